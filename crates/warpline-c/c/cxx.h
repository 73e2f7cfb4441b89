/* What call.c does for a C++ model. */
#pragma once

#include "runtime.h"

/* The headers in include/common define these two in the model itself. */
__attribute__((weak)) bool warpline_catch(void (*handler)(void *), void *argument, char *message, size_t size);
__attribute__((weak)) bool warpline_stream_formats(bool saves);

static inline bool is_cxx_model(void) {
    return warpline_catch || warpline_stream_formats;
}

void warpline_cxx_begin_run(void);
void warpline_cxx_end_run(void);
/* Runs `handler(call)`, and makes a fault of an exception that leaves it. */
void warpline_cxx_call(void (*handler)(void *), struct call *call);
/* Tidies up after a jump out of the model, which ran no destructors and left no catch block. */
void warpline_cxx_abandon(struct frame *frame);
