/* Opening and closing streams, and the one way to write to them. All of it waits for the commit. */
#include <stdio_ext.h>
#include <string.h>

#include "output.h"

enum stream_kind warpline_kind_of(FILE *file) {
    if (file == stdout || file == stderr)
        return file == stdout ? STREAM_OUTPUT : STREAM_ERROR;
    return __fwritable(file) && fileno_unlocked(file) >= 0 ? STREAM_DESCRIPTOR : STREAM_MEMORY;
}

bool warpline_is_held(FILE *file) {
    struct call *call = warpline_running;
    if (!call)
        return false;
    bool is_held = warpline_kind_of(file) != STREAM_MEMORY;
    if (!is_held)
        AS_RUNTIME(call, is_held = warpline_rust_is_handler_file(file));
    return is_held;
}

void warpline_write(FILE *file, const void *bytes, size_t size) {
    struct call *call = warpline_running;
    enum stream_kind kind = warpline_kind_of(file);
    bool is_taken;
    if (!size)
        return;
    probe_range(bytes, size);
    AS_RUNTIME(call, is_taken = warpline_rust_write(call, file, kind, bytes, size));
    if (!is_taken)
        __real_fwrite(bytes, 1, size, file);
}

/* The write callback of a handler's FILE. libc holds the stream's lock, so a failure cannot jump
 * out of here, and is noticed at the call's next request or at its end. */
static ssize_t write_through(void *cookie, const char *bytes, size_t size) {
    struct call *call = warpline_running;
    warpline_running = NULL;
    bool is_written = warpline_rust_write_through(call, cookie, bytes, size);
    warpline_running = call;
    return is_written ? size : 0;
}

/* Makes the handle of a file that a handler opens. It is a real FILE, so that functions without a
 * wrapper accept it, also after the run. */
FILE *warpline_make_file(void *cookie) {
    FILE *file = fopencookie(cookie, "w", (cookie_io_functions_t){.write = write_through});
    if (file)
        setvbuf(file, NULL, _IONBF, 0);
    return file;
}

FILE *__real_fopen(const char *, const char *);

static FILE *open_in_main(const char *path, const char *mode) {
    if (mode[0] != 'w' && mode[0] != 'a')
        return __real_fopen(path, mode);
    FILE *file = warpline_is_secondary_rank() ? __real_fopen("/dev/null", "w+") : __real_fopen(path, mode);
    if (file)
        warpline_rust_opened(file);
    return file;
}

FILE *__wrap_fopen(const char *path, const char *mode) {
    struct call *call = warpline_running;
    if (!call)
        return open_in_main(path, mode);
    probe_range(path, strlen(path) + 1);
    if (strchr(mode, '+') && mode[0] == 'r')
        warpline_fail("it opened %s with mode \"%s\", but a handler cannot update a file", path, mode);
    if (mode[0] != 'w' && mode[0] != 'a')
        return __real_fopen(path, mode);
    bool appends = mode[0] == 'a';
    FILE *file;
    AS_RUNTIME(call, file = warpline_rust_open(call, path, appends));
    return file;
}

FILE *__wrap_fopen64(const char *path, const char *mode) {
    return __wrap_fopen(path, mode);
}

int __real_fclose(FILE *);
int __wrap_fclose(FILE *file) {
    struct call *call = warpline_running;
    enum stream_kind kind = warpline_kind_of(file);
    bool is_taken;
    if (call)
        AS_RUNTIME(call, is_taken = warpline_rust_close(call, file, kind));
    else
        is_taken = kind == STREAM_MEMORY && warpline_rust_close(NULL, file, kind);
    if (is_taken)
        return 0;
    int result = __real_fclose(file);
    if (call)
        warpline_closed_memory_stream(call, file);
    return result;
}

/* The run flushes its streams as events commit. */
int __real_fflush(FILE *);
int __wrap_fflush(FILE *file) {
    return warpline_running && (!file || warpline_kind_of(file) != STREAM_MEMORY) ? 0 : __real_fflush(file);
}

int __wrap_fflush_unlocked(FILE *file) {
    return __wrap_fflush(file);
}

FILE *__real_freopen64(const char *, const char *, FILE *);
FILE *__wrap_freopen64(const char *path, const char *mode, FILE *file) {
    if (warpline_running && (warpline_is_held(file) || mode[0] != 'r' || strchr(mode, '+')))
        warpline_fail("it called freopen() for output, which a handler cannot do; use fclose and fopen");
    return __real_freopen64(path, mode, file);
}

FILE *__wrap_freopen(const char *path, const char *mode, FILE *file) {
    return __wrap_freopen64(path, mode, file);
}

/* The run buffers held streams itself, and a buffer on an LP's heap would roll back under libc.
 * The check must not watch a stream's buffer, since committed output changes it. */
int __real_setvbuf(FILE *, char *, int, size_t);
int __wrap_setvbuf(FILE *file, char *buffer, int mode, size_t size) {
    return warpline_is_held(file) ? 0 : __real_setvbuf(file, unlisted(buffer), mode, size);
}

void __wrap_setbuffer(FILE *file, char *buffer, size_t size) {
    __wrap_setvbuf(file, buffer, buffer ? _IOFBF : _IONBF, size);
}

void __wrap_setbuf(FILE *file, char *buffer) {
    __wrap_setbuffer(file, buffer, BUFSIZ);
}

void __wrap_setlinebuf(FILE *file) {
    __wrap_setvbuf(file, NULL, _IOLBF, 0);
}
