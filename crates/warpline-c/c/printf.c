/* The printf family, plain and fortified. */
#include <printf.h>
#include <stdlib.h>

#include "output.h"

int __real_vfprintf(FILE *, const char *, va_list);
int __real___vfprintf_chk(FILE *, int, const char *, va_list);

void warpline_track_format(const char *format, va_list original) {
    if (!warpline_cross_state || !warpline_running)
        return;
    peek_owner(format);
    size_t count = parse_printf_format(format, 0, NULL);
    int types[count + 1];
    parse_printf_format(format, count, types);
    va_list arguments;
    va_copy(arguments, original);
    for (size_t index = 0; index < count; index++) {
        int type = types[index] & ~PA_FLAG_MASK, flags = types[index] & PA_FLAG_MASK;
        if (flags & PA_FLAG_PTR)
            visit_owner(va_arg(arguments, void *));
        else if (type == PA_STRING || type == PA_WSTRING)
            peek_owner(va_arg(arguments, void *));
        else if (type == PA_DOUBLE && flags & PA_FLAG_LONG_DOUBLE)
            (void)va_arg(arguments, long double);
        else if (type == PA_DOUBLE || type == PA_FLOAT)
            (void)va_arg(arguments, double);
        else if (type == PA_POINTER || flags & (PA_FLAG_LONG | PA_FLAG_LONG_LONG))
            (void)va_arg(arguments, long long);
        else
            (void)va_arg(arguments, int);
    }
    va_end(arguments);
}

int __wrap_vfprintf(FILE *file, const char *format, va_list arguments) {
    if (!warpline_running)
        return __real_vfprintf(file, format, arguments);
    char line[512];
    va_list again;
    va_copy(again, arguments);
    int length = vsnprintf(line, sizeof line, format, arguments);
    if (length >= (int)sizeof line) {
        /* The buffer is on the LP's heap, so it does not leak if the event is abandoned. */
        char *text = malloc((size_t)length + 1);
        if (!text)
            warpline_fail("it has no memory to print %d bytes", length);
        vsnprintf(text, (size_t)length + 1, format, again);
        warpline_write(file, text, length);
        free(text);
    } else if (length > 0) {
        warpline_write(file, line, length);
    }
    va_end(again);
    return length;
}

int __wrap___vfprintf_chk(FILE *file, int level, const char *format, va_list arguments) {
    return warpline_running ? __wrap_vfprintf(file, format, arguments)
                            : __real___vfprintf_chk(file, level, format, arguments);
}

int __wrap_vprintf(const char *format, va_list arguments) {
    return __wrap_vfprintf(stdout, format, arguments);
}

int __wrap___vprintf_chk(int level, const char *format, va_list arguments) {
    return __wrap___vfprintf_chk(stdout, level, format, arguments);
}

int __wrap_vasprintf(char **result, const char *format, va_list arguments) {
    va_list again;
    va_copy(again, arguments);
    int length = vsnprintf(NULL, 0, format, arguments);
    char *text = length < 0 ? NULL : malloc((size_t)length + 1);
    if (text)
        vsnprintf(text, (size_t)length + 1, format, again);
    va_end(again);
    track_access(result);
    *result = text;
    return text ? length : -1;
}

int __wrap___vasprintf_chk(char **result, int level, const char *format, va_list arguments) {
    (void)level;
    return __wrap_vasprintf(result, format, arguments);
}

VARIADIC(printf, __wrap_vfprintf(stdout, format, arguments), )
VARIADIC(fprintf, __wrap_vfprintf(file, format, arguments), FILE *file, )
VARIADIC(asprintf, __wrap_vasprintf(result, format, arguments), char **result, )
VARIADIC(__printf_chk, __wrap___vfprintf_chk(stdout, level, format, arguments), int level, )
VARIADIC(__fprintf_chk, __wrap___vfprintf_chk(file, level, format, arguments), FILE *file, int level, )
VARIADIC(__asprintf_chk, __wrap___vasprintf_chk(result, level, format, arguments), char **result, int level, )
