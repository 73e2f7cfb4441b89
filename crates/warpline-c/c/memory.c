/* malloc and its family, on the running LP's heap. */
#include <errno.h>
#include <malloc.h>
#include <string.h>

#include "runtime.h"

#define ALIGNMENT 16

void *__real_malloc(size_t);
void *__real_calloc(size_t, size_t);
void *__real_realloc(void *, size_t);
void __real_free(void *);
int __real_posix_memalign(void **, size_t, size_t);
void *__real_aligned_alloc(size_t, size_t);

/* Returns the call whose heap serves allocations, or NULL for libc's. OnGVT uses libc's: it runs
 * between events, so a rollback could not replay its changes to an LP's heap. */
static struct call *allocating_call(void) {
    struct call *call = warpline_running;
    return call && call->phase != PHASE_OBSERVE ? call : NULL;
}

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
    return call ? allocate(call, size, ALIGNMENT) : __real_malloc(size);
}

void *__wrap_calloc(size_t count, size_t size) {
    struct call *call = allocating_call();
    if (!call)
        return __real_calloc(count, size);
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
        __real_free(block);
    }
}

void *__wrap_realloc(void *block, size_t size) {
    struct call *call = warpline_running;
    if (!is_in_heap(block) && !allocating_call())
        return __real_realloc(block, size);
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
        capacity = malloc_usable_size(block);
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
    return call ? allocate(call, size, alignment) : __real_aligned_alloc(alignment, size);
}

int __wrap_posix_memalign(void **result, size_t alignment, size_t size) {
    struct call *call = allocating_call();
    if (!call)
        return __real_posix_memalign(result, alignment, size);
    if (alignment < sizeof(void *) || alignment & (alignment - 1))
        return EINVAL;
    void *block = allocate(call, size, alignment);
    if (!block)
        return ENOMEM;
    track_access(result);
    *result = block;
    return 0;
}

char *__wrap_strndup(const char *text, size_t most) {
    size_t length = strnlen(text, most);
    char *copy = __wrap_malloc(length + 1);
    if (copy) {
        memcpy(copy, text, length);
        copy[length] = 0;
    }
    return copy;
}

char *__wrap_strdup(const char *text) {
    return __wrap_strndup(text, strlen(text));
}

/* Reads into a buffer of libc's and copies the line, since libc cannot realloc an LP's block. */
ssize_t __real_getdelim(char **, size_t *, int, FILE *);
ssize_t __wrap_getdelim(char **line, size_t *capacity, int end, FILE *file) {
    track_access(line);
    track_access(capacity);
    /* An event cannot free a block of libc's, so it must not be given one. */
    bool is_event = warpline_running && warpline_running->phase == PHASE_EVENT;
    if (!(*line ? is_in_heap(*line) : is_event))
        return __real_getdelim(line, capacity, end, file);
    char *text = NULL;
    ssize_t length = __real_getdelim(&text, &(size_t){0}, end, file);
    if (length >= 0 && (!*line || *capacity <= (size_t)length)) {
        char *larger = __wrap_realloc(*line, length + 1);
        if (larger)
            *line = larger, *capacity = length + 1;
        else
            length = -1;
    }
    if (length >= 0)
        memcpy(*line, text, length + 1);
    __real_free(text);
    return length;
}

ssize_t __wrap___getdelim(char **line, size_t *capacity, int end, FILE *file) {
    return __wrap_getdelim(line, capacity, end, file);
}

ssize_t __wrap_getline(char **line, size_t *capacity, FILE *file) {
    return __wrap_getdelim(line, capacity, '\n', file);
}
