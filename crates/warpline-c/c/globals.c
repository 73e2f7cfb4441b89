/* The model's global and thread-local variables. `warpline cc` links markers before and after them. */
#include <link.h>

#include "cxx.h"

#define MARKERS(section) \
    extern char warpline_##section##_first[] __attribute__((weak)), warpline_##section##_last[] __attribute__((weak));
MARKERS(data) MARKERS(bss) MARKERS(common)

static void visit_sections(const char *sections[][2], int count, range_visitor *visitor, void *context) {
    for (int index = 0; index < count; index++) {
        uintptr_t first = (uintptr_t)sections[index][0], last = (uintptr_t)sections[index][1];
        if (first < last)
            visitor(context, first, last - first);
    }
}

void warpline_visit_globals(range_visitor *visitor, void *context) {
    const char *sections[][2] = {{warpline_data_first, warpline_data_last},
                                 {warpline_bss_first, warpline_bss_last},
                                 {warpline_common_first, warpline_common_last}};
    visit_sections(sections, 3, visitor, context);
}

/* A thread-local reference cannot be null, so these stand in where there are no markers. */
__attribute__((weak)) __thread char warpline_tdata_first, warpline_tdata_last, warpline_tbss_first, warpline_tbss_last;

/* Visits the calling thread's. The standard streams of <iostream> lie among them, and may change. */
void warpline_visit_thread_locals(range_visitor *visitor, void *context) {
    if (!warpline_data_first || warpline_stream_formats)
        return;
    const char *sections[][2] = {{&warpline_tdata_first, &warpline_tdata_last},
                                 {&warpline_tbss_first, &warpline_tbss_last}};
    visit_sections(sections, 2, visitor, context);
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
