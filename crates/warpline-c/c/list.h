/* A growing array on the running LP's heap. */
#pragma once

#include <stdlib.h>
#include <string.h>

#include "runtime.h"

#define LIST(type)                \
    struct {                      \
        type *items;              \
        unsigned count, capacity; \
    }

/* Puts `item` at `index`, and moves those after it up. */
#define LIST_INSERT(list, index, item)                                                            \
    do {                                                                                          \
        unsigned place = (index);                                                                 \
        if ((list).count == (list).capacity) {                                                    \
            (list).capacity = 2 * (list).capacity + 1;                                            \
            (list).items = allocated(realloc((list).items, (list).capacity * sizeof *(list).items)); \
        }                                                                                         \
        memmove((list).items + place + 1, (list).items + place,                                   \
                ((list).count++ - place) * sizeof *(list).items);                                 \
        (list).items[place] = (item);                                                             \
    } while (0)

#define LIST_REMOVE(list, index)                                \
    do {                                                        \
        unsigned place = (index);                               \
        memmove((list).items + place, (list).items + place + 1, \
                (--(list).count - place) * sizeof *(list).items); \
    } while (0)

/* Returns `block`, and fails if an allocation gave NULL for it. */
static inline void *allocated(void *block) {
    if (!block)
        warpline_fail("it has run out of memory");
    return block;
}
