/* The model's global variables. `warpline cc` links markers before and after them. */
#include <link.h>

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

void warpline_visit_globals(range_visitor *visitor, void *context) {
    const char *sections[][2] = {{warpline_data_first, warpline_data_last},
                                 {warpline_bss_first, warpline_bss_last},
                                 {warpline_common_first, warpline_common_last}};
    for (int index = 0; index < 3; index++) {
        uintptr_t first = (uintptr_t)sections[index][0], last = (uintptr_t)sections[index][1];
        if (first < last)
            visitor(context, first, last - first);
    }
}

/* The executable is the first object in the list. */
static int note_first_address(struct dl_phdr_info *object, size_t size, void *address) {
    (void)size;
    *(uintptr_t *)address = object->dlpi_addr;
    return 1;
}

/* What the loader has added to the addresses in the executable's symbol table. */
uintptr_t warpline_load_address(void) {
    uintptr_t address = 0;
    dl_iterate_phdr(note_first_address, &address);
    return address;
}
