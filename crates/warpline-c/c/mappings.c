/* mmap and the other calls that map memory. A handler's plain mapping is a block of its LP's heap. */
#include <malloc.h>
#include <stdarg.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/shm.h>
#include <unistd.h>

#include "main_mappings.h"

static size_t whole_pages(size_t size) {
    size_t page = getpagesize();
    return (size + page - 1) & -page;
}

/* The check would go on to read memory that is gone, and so would other threads. */
static void refuse_in_event(const char *function, const void *start, size_t size) {
    if (running_event() && warpline_is_main_mapping(start, size))
        warpline_fail("it called %s() on a mapping from `main`, which does not roll back", function);
}

void *__real_mmap64(void *, size_t, int, int, int, off64_t);
void *__wrap_mmap64(void *place, size_t size, int protection, int flags, int descriptor, off64_t offset) {
    struct call *call = allocating_call();
    if (call && size && flags & MAP_ANONYMOUS && protection == (PROT_READ | PROT_WRITE) &&
        !(flags & (MAP_FIXED | MAP_STACK))) {
        void *block = pvalloc(size);
        return block ? block : MAP_FAILED;
    }
    if (flags & MAP_ANONYMOUS || protection & PROT_WRITE)
        WARN_ONCE(call, "a handler called mmap() for memory that does not roll back, so results may "
                        "vary; use malloc");
    if (flags & MAP_FIXED)
        refuse_in_event("mmap", place, size);
    void *start = __real_mmap64(place, size, protection, flags, descriptor, offset);
    /* A stack changes whenever its thread or coroutine runs. */
    if (start != MAP_FAILED && !(flags & MAP_STACK))
        warpline_list_mapping(start, whole_pages(size), protection & PROT_WRITE);
    return start;
}

void *__wrap_mmap(void *place, size_t size, int protection, int flags, int descriptor, off_t offset) {
    return __wrap_mmap64(place, size, protection, flags, descriptor, offset);
}

int __real_munmap(void *, size_t);
int __wrap_munmap(void *start, size_t size) {
    if (is_in_heap(start)) {
        if (warpline_running && malloc_usable_size(start) >= size + getpagesize())
            warpline_fail("it unmapped only a part of a mapping, which a handler cannot do");
        free(start);
        return 0;
    }
    refuse_in_event("munmap", start, size);
    int result = __real_munmap(start, size);
    if (!result)
        warpline_unlist_mapping(start, whole_pages(size));
    return result;
}

void *__real_mremap(void *, size_t, size_t, int, ...);
void *__wrap_mremap(void *start, size_t size, size_t new_size, int flags, ...) {
    va_list arguments;
    va_start(arguments, flags);
    void *place = flags & ~MREMAP_MAYMOVE ? va_arg(arguments, void *) : NULL;
    va_end(arguments);
    refuse_in_event("mremap", start, size);
    void *moved = __real_mremap(start, size, new_size, flags, place);
    if (moved != MAP_FAILED)
        warpline_move_mapping(start, whole_pages(size), moved, whole_pages(new_size));
    return moved;
}

int __real_mprotect(void *, size_t, int);
int __wrap_mprotect(void *start, size_t size, int protection) {
    refuse_in_event("mprotect", start, size);
    int result = __real_mprotect(start, size, protection);
    if (!result)
        warpline_protect_mapping(start, whole_pages(size), protection & PROT_WRITE);
    return result;
}

void *__real_sbrk(intptr_t);
void *__wrap_sbrk(intptr_t change) {
    if (change < 0)
        refuse_in_event("sbrk", (char *)__real_sbrk(0) + change, -change);
    char *end = __real_sbrk(change);
    if (end != (void *)-1 && change > 0)
        warpline_list_mapping(end, change, true);
    else if (end != (void *)-1)
        warpline_unlist_mapping(end + change, -change);
    return end;
}

void *__real_shmat(int, const void *, int);
void *__wrap_shmat(int segment, const void *place, int flags) {
    if (!(flags & SHM_RDONLY))
        WARN_ONCE(running_event(), "an event called shmat() for memory that does not roll back, so "
                                   "results may vary; use malloc");
    void *start = __real_shmat(segment, place, flags);
    struct shmid_ds status;
    if (start != (void *)-1 && warpline_lists_main_blocks && !shmctl(segment, IPC_STAT, &status))
        warpline_list_mapping(start, whole_pages(status.shm_segsz), !(flags & SHM_RDONLY));
    return start;
}

int __real_shmdt(const void *);
int __wrap_shmdt(const void *start) {
    refuse_in_event("shmdt", start, 1);
    int result = __real_shmdt(start);
    if (!result)
        warpline_unlist_whole_mapping(start);
    return result;
}
