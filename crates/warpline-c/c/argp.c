/* The functions of <argp.h> that report an error. They print and exit inside libc, where no wrapper sees it. */
#include <argp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "runtime.h"

/* libc has no form of these functions that takes a va_list. The caller frees `text`. */
#define FORMAT_INTO(text)                                   \
    va_list arguments;                                      \
    va_start(arguments, format);                            \
    if (!format || vasprintf(&text, format, arguments) < 0) \
        text = NULL;                                        \
    va_end(arguments)

/* Prints and exits through the wrapped functions. */
static void report(const struct argp_state *state, int status, int number, const char *text) {
    FILE *file = state ? state->err_stream : stderr;
    if (!file || (state && state->flags & ARGP_NO_ERRS))
        return;
    fprintf(file, "%s%s%s%s%s\n", state ? state->name : program_invocation_short_name, text ? ": " : "",
            text ? text : "", number ? ": " : "", number ? strerror(number) : "");
    if (status && !(state && state->flags & ARGP_NO_EXIT))
        exit(status);
}

void __real_argp_failure(const struct argp_state *, int, int, const char *, ...);
void __wrap_argp_failure(const struct argp_state *state, int status, int number, const char *format, ...) {
    char *text;
    FORMAT_INTO(text);
    if (warpline_running)
        report(state, status, number, text);
    else
        __real_argp_failure(state, status, number, text ? "%s" : NULL, text);
    free(text);
}

void __real_argp_error(const struct argp_state *, const char *, ...);
void __wrap_argp_error(const struct argp_state *state, const char *format, ...) {
    char *text;
    FORMAT_INTO(text);
    if (warpline_running)
        report(state, argp_err_exit_status, 0, text);
    else
        __real_argp_error(state, "%s", text ? text : format);
    free(text);
}

void __real_argp_usage(const struct argp_state *);
void __wrap_argp_usage(const struct argp_state *state) {
    if (running_event())
        warpline_fail("it called argp_usage()");
    __real_argp_usage(state);
}

error_t __real_argp_parse(const struct argp *, int, char **, unsigned, int *, void *);
error_t __wrap_argp_parse(const struct argp *parser, int count, char **words, unsigned flags, int *end, void *input) {
    if ((flags & ARGP_SILENT) != ARGP_SILENT)
        WARN_ONCE(running_event(), "an event called argp_parse(), which prints and exits at once, even in "
                                   "an event that is undone; parse in main, or pass ARGP_SILENT");
    return __real_argp_parse(parser, count, words, flags, end, input);
}
