/* Warnings about libc's generators, whose state does not roll back. */
#include <stdatomic.h>

#include "runtime.h"

#define WARN_OF(type, name)                                                                    \
    type __real_##name(void);                                                                  \
    type __wrap_##name(void) {                                                                 \
        static atomic_flag has_warned = ATOMIC_FLAG_INIT;                                      \
        struct call *call = warpline_running;                                                  \
        if (call && call->phase <= PHASE_EVENT && !atomic_flag_test_and_set(&has_warned))      \
            AS_RUNTIME(call, warpline_rust_warn("a handler called " #name "(), which does not " \
                                                "roll back, so results may vary; use Random")); \
        return __real_##name();                                                                \
    }
WARN_OF(int, rand)
WARN_OF(long, random)
WARN_OF(long, lrand48)
WARN_OF(double, drand48)
