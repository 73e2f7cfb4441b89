/* The mappings that the model has made outside events, for the determinism check. */
#include <pthread.h>
#include <unistd.h>

#include "main_mappings.h"

void *__real_malloc(size_t);
void __real_free(void *);

/* A mapping, or a part of one that munmap or mprotect has split. No two overlap. */
struct part {
    struct part *next;
    uintptr_t start, end;
    uintptr_t origin; /* where the whole mapping started */
    bool is_writable;
};

static struct part *parts;
/* It is recursive, since a visitor of the list allocates, which may map memory. */
static pthread_mutex_t lock = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;

/* Locks the list and returns true, if the caller may change it. During a run, what is mapped outside a
 * handler is the runtime's own. */
static bool begin_change(void) {
    if (!warpline_lists_main_blocks || running_event() || (warpline_is_in_run && !warpline_running))
        return false;
    pthread_mutex_lock(&lock);
    return true;
}

static void add(struct part part) {
    struct part *added = __real_malloc(sizeof *added);
    if (!added) {
        pthread_mutex_unlock(&lock);
        warpline_fail("the check has no memory to list a mapping");
    }
    *added = part;
    added->next = parts, parts = added;
}

static struct part *find_overlap(uintptr_t start, uintptr_t end) {
    struct part *part = parts;
    while (part && !(part->start < end && start < part->end))
        part = part->next;
    return part;
}

static void split_at(uintptr_t address) {
    struct part *part = find_overlap(address, address);
    if (part) {
        add((struct part){NULL, address, part->end, part->origin, part->is_writable});
        part->end = address;
    }
}

static void remove_range(uintptr_t start, uintptr_t end) {
    split_at(start), split_at(end);
    for (struct part **link = &parts, *part; (part = *link);) {
        if (start <= part->start && part->end <= end) {
            *link = part->next;
            __real_free(part);
        } else {
            link = &part->next;
        }
    }
}

static void replace_range(uintptr_t start, size_t size, bool is_writable) {
    remove_range(start, start + size);
    add((struct part){NULL, start, start + size, start, is_writable});
}

void warpline_list_mapping(const void *start, size_t size, bool is_writable) {
    if (!begin_change())
        return;
    replace_range((uintptr_t)start, size, is_writable);
    pthread_mutex_unlock(&lock);
}

void warpline_unlist_mapping(const void *start, size_t size) {
    if (!begin_change())
        return;
    remove_range((uintptr_t)start, (uintptr_t)start + size);
    pthread_mutex_unlock(&lock);
}

void warpline_unlist_whole_mapping(const void *start) {
    if (!begin_change())
        return;
    for (struct part *part = parts; part;) {
        if (part->origin == (uintptr_t)start) {
            remove_range(part->start, part->end);
            part = parts;
        } else {
            part = part->next;
        }
    }
    pthread_mutex_unlock(&lock);
}

void warpline_move_mapping(const void *start, size_t size, const void *new_start, size_t new_size) {
    if (!begin_change())
        return;
    struct part *part = find_overlap((uintptr_t)start, (uintptr_t)start + 1);
    if (part) {
        bool is_writable = part->is_writable;
        remove_range((uintptr_t)start, (uintptr_t)start + size);
        replace_range((uintptr_t)new_start, new_size, is_writable);
    }
    pthread_mutex_unlock(&lock);
}

void warpline_protect_mapping(const void *address, size_t size, bool is_writable) {
    if (!begin_change())
        return;
    uintptr_t start = (uintptr_t)address, end = start + size;
    split_at(start), split_at(end);
    for (struct part *part = parts; part; part = part->next)
        if (start <= part->start && part->end <= end)
            part->is_writable = is_writable;
    pthread_mutex_unlock(&lock);
}

bool warpline_is_main_mapping(const void *start, size_t size) {
    if (!warpline_lists_main_blocks)
        return false;
    pthread_mutex_lock(&lock);
    bool is_listed = find_overlap((uintptr_t)start, (uintptr_t)start + size);
    pthread_mutex_unlock(&lock);
    return is_listed;
}

/* A mapping may reach past the end of its file, where a read raises SIGBUS. */
static size_t readable_bytes(const struct part *part) {
    size_t page = getpagesize(), size = part->end - part->start;
    size_t readable = 0, most = (size + page - 1) / page;
    while (readable < most) {
        size_t middle = (readable + most) / 2;
        if (warpline_is_readable((void *)((part->start & -page) + middle * page)))
            readable = middle + 1;
        else
            most = middle;
    }
    return readable * page < size ? readable * page : size;
}

void warpline_visit_main_mappings(range_visitor *visitor, void *context) {
    pthread_mutex_lock(&lock);
    for (const struct part *part = parts; part; part = part->next)
        if (part->is_writable)
            visitor(context, part->start, readable_bytes(part));
    pthread_mutex_unlock(&lock);
}
