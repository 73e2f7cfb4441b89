/* A hash of the model's global variables. `warpline cc` links markers before and after them. */
#include "runtime.h"

/* More than this would make each OnGVT slow. */
#define MOST_BYTES (4 << 20)

extern char warpline_data_first[] __attribute__((weak)), warpline_data_last[] __attribute__((weak));
extern char warpline_bss_first[] __attribute__((weak)), warpline_bss_last[] __attribute__((weak));

/* The step of FNV-1a. */
static uint64_t absorb(uint64_t hash, const char *first, const char *last) {
    for (uintptr_t at = (uintptr_t)first; at < (uintptr_t)last && at - (uintptr_t)first < MOST_BYTES; at++)
        hash = (hash ^ *(const unsigned char *)at) * 0x100000001b3;
    return hash;
}

uint64_t warpline_hash_globals(void) {
    return absorb(absorb(1, warpline_data_first, warpline_data_last), warpline_bss_first, warpline_bss_last);
}
