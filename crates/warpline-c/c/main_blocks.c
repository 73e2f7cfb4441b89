/* The blocks that the model has from libc's heap, and the frames of main, for the determinism check. */
#include <pthread.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "runtime.h"

void *__real_malloc(size_t);
void __real_free(void *);

struct block {
    uintptr_t start;
    size_t size;
};

bool warpline_lists_main_blocks;
atomic_bool warpline_is_in_run;
static void *tree;
/* It is recursive, since a visitor of the list allocates and frees. */
static pthread_mutex_t lock = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;

/* The model allocates before the run has read its options. */
__attribute__((constructor(101))) static void read_check_variable(void) {
    const char *check = getenv("WARPLINE_CHECK");
    warpline_lists_main_blocks = check && !strcmp(check, "1");
}

static int compare_blocks(const void *first, const void *second) {
    uintptr_t one = ((const struct block *)first)->start, other = ((const struct block *)second)->start;
    return (one > other) - (one < other);
}

void warpline_unlist_main_block(const void *start) {
    struct block key = {(uintptr_t)start, 0};
    pthread_mutex_lock(&lock);
    struct block **node = tfind(&key, &tree, compare_blocks), *block = node ? *node : NULL;
    if (block)
        tdelete(&key, &tree, compare_blocks);
    pthread_mutex_unlock(&lock);
    __real_free(block);
}

void warpline_list_main_block(const void *start, size_t size) {
    /* A static libc's tsearch allocates through the wrappers, and so comes back here. */
    static __thread volatile bool is_inserting;
    /* During a run, what is allocated outside a handler is the runtime's own. */
    if (!start || is_inserting || (warpline_is_in_run && !warpline_running))
        return;
    warpline_unlist_main_block(start);
    struct block *block = __real_malloc(sizeof *block);
    if (!block)
        return;
    *block = (struct block){(uintptr_t)start, size};
    pthread_mutex_lock(&lock);
    is_inserting = true;
    tsearch(block, &tree, compare_blocks);
    is_inserting = false;
    pthread_mutex_unlock(&lock);
}

static range_visitor *walking_visitor;
static void *walking_context;

static void visit_node(const void *node, VISIT when, int depth) {
    const struct block *block = *(struct block *const *)node;
    (void)depth;
    if (when == postorder || when == leaf)
        walking_visitor(walking_context, block->start, block->size);
}

void warpline_visit_main_blocks(range_visitor *visitor, void *context) {
    pthread_mutex_lock(&lock);
    walking_visitor = visitor, walking_context = context;
    twalk(tree, visit_node);
    pthread_mutex_unlock(&lock);
}

extern void *__libc_stack_end;
static uintptr_t run_frame;

void warpline_note_run_frame(const void *frame) {
    /* Far from the first thread's frames is another thread's stack, or one that the model made. */
    enum { FOREIGN = 256 << 20 };
    bool is_on_main_stack = getpid() == syscall(SYS_gettid) && (uintptr_t)__libc_stack_end - (uintptr_t)frame < FOREIGN;
    run_frame = is_on_main_stack ? (uintptr_t)frame : 0;
}

void warpline_visit_main_stack(range_visitor *visitor, void *context) {
    if (run_frame)
        visitor(context, run_frame, (uintptr_t)__libc_stack_end - run_frame);
}
