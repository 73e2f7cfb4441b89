/* <err.h> and <error.h>, which print and exit inside libc, where no wrapper sees it.
 *
 * These are weak definitions and not wrappers, since many models use the same names for their own
 * functions and variables. They print and exit through the wrapped functions.
 */
#include <errno.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "runtime.h"

#define WEAK __attribute__((weak))
#define WITH_ARGUMENTS(statement) \
    va_list arguments;            \
    va_start(arguments, format);  \
    statement;                    \
    va_end(arguments)

extern void (*error_print_progname)(void);
extern unsigned error_message_count;

static void warn_with(const char *reason, const char *format, va_list arguments) {
    fprintf(stderr, "%s: ", program_invocation_short_name);
    if (format)
        vfprintf(stderr, format, arguments);
    fprintf(stderr, "%s%s\n", format && reason ? ": " : "", reason ? reason : "");
}

WEAK void vwarn(const char *format, va_list arguments) { warn_with(strerror(errno), format, arguments); }
WEAK void vwarnx(const char *format, va_list arguments) { warn_with(NULL, format, arguments); }
WEAK void warn(const char *format, ...) { WITH_ARGUMENTS(warn_with(strerror(errno), format, arguments)); }
WEAK void warnx(const char *format, ...) { WITH_ARGUMENTS(warn_with(NULL, format, arguments)); }

WEAK void verr(int status, const char *format, va_list arguments) {
    warn_with(strerror(errno), format, arguments);
    exit(status);
}

WEAK void verrx(int status, const char *format, va_list arguments) {
    warn_with(NULL, format, arguments);
    exit(status);
}

WEAK void err(int status, const char *format, ...) {
    WITH_ARGUMENTS(warn_with(strerror(errno), format, arguments));
    exit(status);
}

WEAK void errx(int status, const char *format, ...) {
    WITH_ARGUMENTS(warn_with(NULL, format, arguments));
    exit(status);
}

static void report(int status, int number, const char *file, unsigned line, const char *format,
                   va_list arguments) {
    fflush(stdout);
    if (error_print_progname)
        error_print_progname();
    else
        fprintf(stderr, "%s:%s", program_invocation_name, file ? "" : " ");
    if (file)
        fprintf(stderr, "%s:%u: ", file, line);
    vfprintf(stderr, format, arguments);
    fprintf(stderr, "%s%s\n", number ? ": " : "", number ? strerror(number) : "");
    /* The count could not be rolled back. */
    if (!running_event())
        error_message_count++;
    if (status)
        exit(status);
}

WEAK void error(int status, int number, const char *format, ...) {
    WITH_ARGUMENTS(report(status, number, NULL, 0, format, arguments));
}

WEAK void error_at_line(int status, int number, const char *file, unsigned line, const char *format, ...) {
    WITH_ARGUMENTS(report(status, number, file, line, format, arguments));
}
