/* Opening, writing and closing streams, which takes effect when the event commits. */
#include <errno.h>
#include <stdio_ext.h>
#include <string.h>

#include "output.h"

static enum stream_kind kind_of(FILE *file) {
    if (file == stdout || file == stderr)
        return file == stdout ? STREAM_OUTPUT : STREAM_ERROR;
    return __fwritable(file) && fileno_unlocked(file) >= 0 ? STREAM_DESCRIPTOR : STREAM_MEMORY;
}

void warpline_write(FILE *file, const void *bytes, size_t size) {
    struct call *call = warpline_running;
    enum stream_kind kind = kind_of(file);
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
    enum stream_kind kind = kind_of(file);
    bool is_taken;
    if (call)
        AS_RUNTIME(call, is_taken = warpline_rust_close(call, file, kind));
    else
        is_taken = kind == STREAM_MEMORY && warpline_rust_close(NULL, file, kind);
    return is_taken ? 0 : __real_fclose(file);
}

/* The run flushes its streams as events commit. */
int __real_fflush(FILE *);
int __wrap_fflush(FILE *file) {
    return warpline_running && (!file || kind_of(file) != STREAM_MEMORY) ? 0 : __real_fflush(file);
}

size_t __wrap_fwrite(const void *items, size_t size, size_t count, FILE *file) {
    if (!warpline_running)
        return __real_fwrite(items, size, count, file);
    warpline_write(file, items, size * count);
    return size ? count : 0;
}

int __wrap_fputs(const char *text, FILE *file) {
    size_t length = strlen(text);
    return __wrap_fwrite(text, 1, length, file) == length ? 1 : EOF;
}

int __real_fputc(int, FILE *);
int __wrap_fputc(int character, FILE *file) {
    if (!warpline_running)
        return __real_fputc(character, file);
    unsigned char byte = character;
    warpline_write(file, &byte, 1);
    return byte;
}

int __wrap_putc(int character, FILE *file) {
    return __wrap_fputc(character, file);
}

int __wrap_putchar(int character) {
    return __wrap_fputc(character, stdout);
}

int __real_puts(const char *);
int __wrap_puts(const char *text) {
    if (!warpline_running)
        return __real_puts(text);
    __wrap_fputs(text, stdout);
    return __wrap_fputc('\n', stdout);
}

void __wrap_perror(const char *label) {
    const char *reason = strerror(errno);
    bool has_label = label && *label;
    fprintf(stderr, "%s%s%s\n", has_label ? label : "", has_label ? ": " : "", reason);
}
