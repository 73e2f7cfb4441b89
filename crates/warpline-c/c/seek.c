/* The position of a stream. One whose output waits for the commit has none yet. */
#include <stdio_ext.h>

#include "output.h"

int __real_fseeko64(FILE *, off64_t, int);
int __wrap_fseeko64(FILE *file, off64_t offset, int origin) {
    if (!warpline_is_held(file))
        return __real_fseeko64(file, offset, origin);
    if (warpline_kind_of(file) != STREAM_DESCRIPTOR || __freadable(file))
        warpline_fail("it moved the position of an output stream; a handler can do that only in a file "
                      "that main opened for writing alone");
    struct call *call = warpline_running;
    AS_RUNTIME(call, warpline_rust_seek(call, file, offset, origin));
    return 0;
}

int __wrap_fseeko(FILE *file, off_t offset, int origin) { return __wrap_fseeko64(file, offset, origin); }
int __wrap_fseek(FILE *file, long offset, int origin) { return __wrap_fseeko64(file, offset, origin); }

void __real_rewind(FILE *);
void __wrap_rewind(FILE *file) {
    if (warpline_is_held(file))
        __wrap_fseeko64(file, 0, SEEK_SET);
    else
        __real_rewind(file);
}

#define REFUSE_IF_HELD(type, name, parameters, arguments)                                      \
    type __real_##name parameters;                                                             \
    type __wrap_##name parameters {                                                            \
        if (warpline_is_held(file))                                                            \
            warpline_fail("it called " #name "() on an output stream, whose position is not "  \
                          "known until the event commits; count the bytes in the LP's state"); \
        return __real_##name arguments;                                                        \
    }
REFUSE_IF_HELD(long, ftell, (FILE *file), (file))
REFUSE_IF_HELD(off_t, ftello, (FILE *file), (file))
REFUSE_IF_HELD(off64_t, ftello64, (FILE *file), (file))
REFUSE_IF_HELD(int, fgetpos, (FILE *file, void *position), (file, position))
REFUSE_IF_HELD(int, fgetpos64, (FILE *file, void *position), (file, position))
REFUSE_IF_HELD(int, fsetpos, (FILE *file, void *position), (file, position))
REFUSE_IF_HELD(int, fsetpos64, (FILE *file, void *position), (file, position))
