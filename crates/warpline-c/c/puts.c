/* Unformatted output to streams. */
#include <errno.h>
#include <string.h>

#include "output.h"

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

void __wrap_psignal(int number, const char *label) {
    bool has_label = label && *label;
    fprintf(stderr, "%s%s%s\n", has_label ? label : "", has_label ? ": " : "", strsignal(number));
}

int __wrap_putw(int word, FILE *file) {
    return __wrap_fwrite(&word, sizeof word, 1, file) ? 0 : EOF;
}

/* A stream's lock is recursive, so taking it for a caller that already has it does no harm. */
size_t __wrap_fwrite_unlocked(const void *items, size_t size, size_t count, FILE *file) {
    return __wrap_fwrite(items, size, count, file);
}

int __wrap_fputs_unlocked(const char *text, FILE *file) { return __wrap_fputs(text, file); }
int __wrap_fputc_unlocked(int character, FILE *file) { return __wrap_fputc(character, file); }
int __wrap_putc_unlocked(int character, FILE *file) { return __wrap_fputc(character, file); }
int __wrap__IO_putc(int character, FILE *file) { return __wrap_fputc(character, file); }
int __wrap_putchar_unlocked(int character) { return __wrap_fputc(character, stdout); }

/* A call's output is never interleaved with another's, and an abandoned call would keep the lock. */
void __real_flockfile(FILE *);
void __wrap_flockfile(FILE *file) {
    if (!warpline_is_held(file))
        __real_flockfile(file);
}

int __real_ftrylockfile(FILE *);
int __wrap_ftrylockfile(FILE *file) {
    return warpline_is_held(file) ? 0 : __real_ftrylockfile(file);
}

void __real_funlockfile(FILE *);
void __wrap_funlockfile(FILE *file) {
    if (!warpline_is_held(file))
        __real_funlockfile(file);
}
