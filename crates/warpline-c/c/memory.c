/* malloc and its family, on the running LP's heap. */
#include <errno.h>
#include <malloc.h>
#include <string.h>
#include <unistd.h>

#include "runtime.h"

#define ALIGNMENT 16

void *__real_malloc(size_t);
void *__real_calloc(size_t, size_t);
void *__real_realloc(void *, size_t);
void __real_free(void *);
int __real_posix_memalign(void **, size_t, size_t);
void *__real_aligned_alloc(size_t, size_t);
void *__real_memalign(size_t, size_t);
size_t __real_malloc_usable_size(void *);

/* The block is zeroed, so that nothing shows through from an event that was undone. */
static void *allocate(struct call *call, size_t size, size_t alignment) {
    void *block;
    AS_RUNTIME(call, block = warpline_rust_allocate(call, size, alignment));
    if (!block)
        errno = ENOMEM;
    return block;
}

void *__wrap_malloc(size_t size) {
    struct call *call = allocating_call();
    return call ? allocate(call, size, ALIGNMENT) : listed(__real_malloc(size), size);
}

void *__wrap_calloc(size_t count, size_t size) {
    struct call *call = allocating_call();
    if (!call)
        return listed(__real_calloc(count, size), count * size);
    size_t total;
    return allocate(call, __builtin_mul_overflow(count, size, &total) ? SIZE_MAX : total, ALIGNMENT);
}

void __wrap_free(void *block) {
    struct call *call = warpline_running;
    if (is_in_heap(block)) {
        if (call)
            AS_RUNTIME(call, warpline_rust_free(call, block));
    } else if (!call || call->phase != PHASE_EVENT) {
        /* An event may run again, so a block of libc's that it frees has to stay. */
        __real_free(unlisted(block));
    }
}

void *__wrap_realloc(void *block, size_t size) {
    struct call *call = warpline_running;
    if (!is_in_heap(block) && !allocating_call())
        return listed(__real_realloc(unlisted(block), size), size);
    if (!block)
        return __wrap_malloc(size);
    if (!size) {
        __wrap_free(block);
        return NULL;
    }
    size_t capacity;
    if (is_in_heap(block)) {
        call = warpline_require("realloc of an LP's memory");
        AS_RUNTIME(call, capacity = warpline_rust_capacity(call, block));
        if (size <= capacity && capacity / 2 <= size + ALIGNMENT)
            return block;
    } else {
        capacity = __real_malloc_usable_size(block);
    }
    /* Room to grow keeps a series of small steps linear. */
    size_t roomy = capacity + capacity / 4;
    void *moved = __wrap_malloc(size > capacity && size < roomy ? roomy : size);
    if (moved) {
        memcpy(moved, block, size < capacity ? size : capacity);
        __wrap_free(block);
    }
    return moved;
}

void *__wrap_reallocarray(void *block, size_t count, size_t size) {
    size_t total;
    return __wrap_realloc(block, __builtin_mul_overflow(count, size, &total) ? SIZE_MAX : total);
}

void *__wrap_aligned_alloc(size_t alignment, size_t size) {
    struct call *call = allocating_call();
    return call ? allocate(call, size, alignment) : listed(__real_aligned_alloc(alignment, size), size);
}

int __wrap_posix_memalign(void **result, size_t alignment, size_t size) {
    struct call *call = allocating_call();
    if (!call) {
        int error = __real_posix_memalign(result, alignment, size);
        if (!error)
            listed(*result, size);
        return error;
    }
    if (alignment < sizeof(void *) || alignment & (alignment - 1))
        return EINVAL;
    void *block = allocate(call, size, alignment);
    if (!block)
        return ENOMEM;
    track_access(result);
    *result = block;
    return 0;
}

void *__wrap_memalign(size_t alignment, size_t size) {
    struct call *call = allocating_call();
    return call ? allocate(call, size, alignment) : listed(__real_memalign(alignment, size), size);
}

void *__wrap_valloc(size_t size) {
    return __wrap_memalign(getpagesize(), size);
}

void *__wrap_pvalloc(size_t size) {
    size_t page = getpagesize();
    return __wrap_memalign(page, size > SIZE_MAX - page ? SIZE_MAX : (size + page - 1) & -page);
}

size_t __wrap_malloc_usable_size(void *block) {
    if (!is_in_heap(block))
        return __real_malloc_usable_size(block);
    struct call *call = warpline_require("malloc_usable_size of an LP's memory");
    size_t capacity;
    AS_RUNTIME(call, capacity = warpline_rust_capacity(call, block));
    return capacity;
}

void __wrap_free_sized(void *block, size_t size) {
    (void)size;
    __wrap_free(block);
}

void __wrap_free_aligned_sized(void *block, size_t alignment, size_t size) {
    (void)alignment, (void)size;
    __wrap_free(block);
}
