/* Calls into a C++ model: exceptions and the standard streams.
 *
 * Every C++ symbol here is weak, and null in a C model.
 */
#include <stdlib.h>

#include "cxx.h"

#define WEAK __attribute__((weak))

/* The Itanium ABI's record of the exceptions that a thread is handling. */
struct exceptions {
    void *caught;
    unsigned uncaught;
};
WEAK struct exceptions *__cxa_get_globals(void);

typedef void terminate_handler(void);
WEAK terminate_handler *set_terminate(terminate_handler *) __asm__("_ZSt13set_terminatePFvvE");
static terminate_handler *earlier_terminate;

WEAK void __real___cxa_guard_abort(void *guard);

extern const char warpline_has_operator_new;

/* The library's own handler would print at once. */
static void on_terminate(void) {
    if (warpline_running)
        warpline_fail("it called std::terminate(), as when an exception leaves a noexcept function");
    if (earlier_terminate)
        earlier_terminate();
    abort();
}

void warpline_cxx_begin_run(void) {
    (void)*(const volatile char *)&warpline_has_operator_new;
    if (set_terminate)
        earlier_terminate = set_terminate(on_terminate);
    if (warpline_stream_formats && !warpline_stream_formats(true))
        warpline_fail("main gave std::cout, std::cerr or std::clog another buffer, whose output cannot "
                      "be held; redirect stdout or stderr with freopen instead");
}

void warpline_cxx_end_run(void) {
    if (set_terminate)
        set_terminate(earlier_terminate);
    if (warpline_stream_formats)
        warpline_stream_formats(false);
}

void warpline_cxx_call(void (*handler)(void *), struct call *call) {
    if (warpline_stream_formats)
        warpline_stream_formats(false);
    char message[900];
    if (!warpline_catch)
        handler(call);
    else if (warpline_catch(handler, call, message, sizeof message))
        warpline_fail("it threw %s", message);
}

void warpline_cxx_abandon(struct frame *frame) {
    /* Other threads may be waiting for these variables. */
    while (frame->locals.pending_statics)
        __real___cxa_guard_abort(frame->static_guards[--frame->locals.pending_statics]);
    if (__cxa_get_globals)
        *__cxa_get_globals() = (struct exceptions){0};
}

_Noreturn void __wrap___cxa_pure_virtual(void) {
    warpline_fail("it called a pure virtual function");
}
