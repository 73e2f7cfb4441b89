/* The guards around the initialisation of a C++ function's static variable. Only a model that has such
 * a variable links this file, which can therefore depend on the C++ library. */
#include "runtime.h"

int __real___cxa_guard_acquire(void *guard);
void __real___cxa_guard_release(void *guard);
void __real___cxa_guard_abort(void *guard);

/* A function's static variable is initialised once, by whichever call comes first, and then shared.
 * So until its guard is released, allocations go to libc's heap and not to the LP's. */
int __wrap___cxa_guard_acquire(void *guard) {
    struct frame *frame = warpline_running ? warpline_running->frame : NULL;
    if (frame && frame->locals.pending_statics == MOST_PENDING_STATICS)
        warpline_fail("it nested the initialisers of more than %d static variables", MOST_PENDING_STATICS);
    int must_initialise = __real___cxa_guard_acquire(guard);
    if (frame && must_initialise)
        frame->static_guards[frame->locals.pending_statics++] = guard;
    return must_initialise;
}

void __wrap___cxa_guard_release(void *guard) {
    struct call *call = warpline_running;
    __real___cxa_guard_release(guard);
    if (call) {
        call->frame->locals.pending_statics--;
        AS_RUNTIME(call, warpline_rust_accept_globals(call));
    }
}

void __wrap___cxa_guard_abort(void *guard) {
    if (warpline_running)
        warpline_running->frame->locals.pending_statics--;
    __real___cxa_guard_abort(guard);
}
