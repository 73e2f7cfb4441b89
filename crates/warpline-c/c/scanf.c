/* The scanf family, whose %m allocates for the caller. glibc has each function under three names,
 * and its headers choose one by the version of C. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <wchar.h>

#include "output.h"

/* One conversion that stores a result. */
struct conversion {
    unsigned argument; /* counted from 1 */
    size_t width;
    bool allocates, is_wide;
    char letter;
};

static size_t read_number(const char **text) {
    size_t number = 0;
    while (isdigit((unsigned char)**text))
        number = number * 10 + (*(*text)++ - '0');
    return number;
}

/* Replaces `conversion` by the one after it, and returns the rest of the format, or NULL at its end. */
static const char *next_conversion(const char *format, struct conversion *conversion) {
    while ((format = strchr(format, '%'))) {
        struct conversion next = {.argument = conversion->argument + 1};
        bool stores = true;
        format++;
        next.width = read_number(&format);
        if (*format == '$')
            next.argument = next.width, next.width = 0, format++;
        for (; *format && strchr("*'I", *format); format++)
            stores &= *format != '*';
        next.width += read_number(&format);
        for (; *format && strchr("mhlLqjzt", *format); format++)
            next.allocates |= *format == 'm', next.is_wide |= *format == 'l';
        next.letter = *format++;
        if (next.letter == '[') {
            format += *format == '^';
            format = *format ? strchr(format + 1, ']') : NULL;
        }
        if (!next.letter || !format)
            return NULL;
        if (stores && next.letter != '%') {
            *conversion = next;
            return format;
        }
    }
    return NULL;
}

static void *nth_argument(va_list original, unsigned number) {
    va_list arguments;
    va_copy(arguments, original);
    void *argument = NULL;
    while (number--)
        argument = va_arg(arguments, void *);
    va_end(arguments);
    return argument;
}

static void track_targets(const char *format, va_list arguments) {
    peek_owner(format);
    for (struct conversion conversion = {0}; (format = next_conversion(format, &conversion));)
        visit_owner(nth_argument(arguments, conversion.argument));
}

/* Moves the buffers of the first `stored` results to the LP's heap. */
static void adopt_results(const char *format, va_list arguments, int stored) {
    struct conversion conversion = {0};
    while (stored > 0 && (format = next_conversion(format, &conversion))) {
        stored -= conversion.letter != 'n';
        if (!conversion.allocates)
            continue;
        void **result = nth_argument(arguments, conversion.argument);
        bool is_wide = conversion.is_wide || isupper((unsigned char)conversion.letter);
        size_t length = tolower((unsigned char)conversion.letter) == 'c'
                            ? conversion.width + !conversion.width
                            : 1 + (is_wide ? wcslen(*result) : strlen(*result));
        *result = warpline_adopt(*result, length * (is_wide ? sizeof(wchar_t) : 1));
    }
}

typedef int scanner(void *source, const char *format, va_list arguments);

static int scan(scanner *real, void *source, const char *format, va_list arguments) {
    if (!warpline_running)
        return real(source, format, arguments);
    if (warpline_cross_state) {
        peek_owner(source);
        track_targets(format, arguments);
    }
    va_list again;
    va_copy(again, arguments);
    int stored = real(source, format, arguments);
    adopt_results(format, again, stored);
    va_end(again);
    return stored;
}

scanner __real_vsscanf, __real_vfscanf, __real___isoc99_vsscanf, __real___isoc99_vfscanf;
/* These are null before glibc 2.38, and in a static link. They differ from C99's only by binary input. */
__attribute__((weak)) scanner __real___isoc23_vsscanf, __real___isoc23_vfscanf;

static scanner *either(scanner *wanted, scanner *substitute) {
    return wanted ? wanted : substitute;
}

#define FAMILY(prefix)                                                                                \
    int __wrap_##prefix##vsscanf(void *text, const char *format, va_list arguments) {                 \
        return scan(either(__real_##prefix##vsscanf, __real___isoc99_vsscanf), text, format, arguments); \
    }                                                                                                 \
    int __wrap_##prefix##vfscanf(void *file, const char *format, va_list arguments) {                 \
        return scan(either(__real_##prefix##vfscanf, __real___isoc99_vfscanf), file, format, arguments); \
    }                                                                                                 \
    int __wrap_##prefix##vscanf(const char *format, va_list arguments) {                              \
        return __wrap_##prefix##vfscanf(stdin, format, arguments);                                    \
    }                                                                                                 \
    VARIADIC(prefix##sscanf, __wrap_##prefix##vsscanf(text, format, arguments), void *text, )         \
    VARIADIC(prefix##fscanf, __wrap_##prefix##vfscanf(file, format, arguments), void *file, )         \
    VARIADIC(prefix##scanf, __wrap_##prefix##vfscanf(stdin, format, arguments), )
FAMILY()
FAMILY(__isoc99_)
FAMILY(__isoc23_)
