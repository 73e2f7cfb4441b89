/* A hash of the model's global variables. `warpline cc` links markers before and after them. */
#include "runtime.h"

/* Only this much of each section is hashed, since that happens at every round of OnGVT. */
#define MOST_BYTES (4 << 20)

#define MARKERS(section) \
    extern char warpline_##section##_first[] __attribute__((weak)), warpline_##section##_last[] __attribute__((weak));
MARKERS(data) MARKERS(bss) MARKERS(common)

/* The step of FNV-1a. */
static uint64_t hash_range(uint64_t hash, const char *first, const char *last) {
    for (uintptr_t at = (uintptr_t)first; at < (uintptr_t)last && at - (uintptr_t)first < MOST_BYTES; at++)
        hash = (hash ^ *(const unsigned char *)at) * 0x100000001b3;
    return hash;
}

uint64_t warpline_hash_globals(void) {
    uint64_t hash = hash_range(1, warpline_data_first, warpline_data_last);
    hash = hash_range(hash, warpline_bss_first, warpline_bss_last);
    return hash_range(hash, warpline_common_first, warpline_common_last);
}
