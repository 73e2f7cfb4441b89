/* open and its kin. They act at once, so an event that opens a file for writing draws a warning. */
#include <fcntl.h>
#include <stdarg.h>

#include "runtime.h"

int __real_openat64(int, const char *, int, ...);

static int open_at(int directory, const char *path, int flags, mode_t mode) {
    if ((flags & O_ACCMODE) != O_RDONLY || flags & (O_CREAT | O_TRUNC))
        WARN_ONCE(running_event(), "an event called open() for writing, which cannot be undone, so that "
                                   "an undone event may create or empty a file; use fopen");
    return __real_openat64(directory, path, flags, mode);
}

static bool needs_mode(int flags) {
    return flags & O_CREAT || (flags & O_TMPFILE) == O_TMPFILE;
}

#define DEFINE_OPEN(name, directory, ...)                                \
    int name(__VA_ARGS__ const char *path, int flags, ...) {             \
        va_list arguments;                                               \
        va_start(arguments, flags);                                      \
        mode_t mode = needs_mode(flags) ? va_arg(arguments, mode_t) : 0; \
        va_end(arguments);                                               \
        return open_at(directory, path, flags, mode);                    \
    }
/* This is a weak definition and not a wrapper, since a model may have an `open` of its own. */
__attribute__((weak)) DEFINE_OPEN(open, AT_FDCWD, )
DEFINE_OPEN(__wrap_open64, AT_FDCWD, )
DEFINE_OPEN(__wrap_openat, directory, int directory, )
DEFINE_OPEN(__wrap_openat64, directory, int directory, )

/* A fortified call with no mode comes here. */
int __wrap___openat_2(int directory, const char *path, int flags) {
    if (needs_mode(flags))
        warpline_fail("open() needs a mode to create %s", path);
    return open_at(directory, path, flags, 0);
}

int __wrap___openat64_2(int directory, const char *path, int flags) { return __wrap___openat_2(directory, path, flags); }
int __wrap___open_2(const char *path, int flags) { return __wrap___openat_2(AT_FDCWD, path, flags); }
int __wrap___open64_2(const char *path, int flags) { return __wrap___openat_2(AT_FDCWD, path, flags); }
