/* What the C half and the Rust half of the runtime share. The Rust side is src/call.rs.
 *
 * The linker sends every call of `malloc` to `__wrap_malloc`, and so on, the Rust half's included.
 * A wrapper acts only while model code is running on its thread, which `warpline_running` tells.
 */
#pragma once

#include <float.h>
#include <setjmp.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

enum phase { PHASE_INIT, PHASE_EVENT, PHASE_OBSERVE, PHASE_FINISH };

enum { STACK_GAP_BYTES = 16 << 10, MOST_MEMORY_STREAMS = 16, MOST_PENDING_STATICS = 32, LINE_BYTES = 64 };
/* An event holds this much content in place: see src/event.rs. */
enum { INLINE_BYTES = 3 * sizeof(uintptr_t) };
enum { SHALLOW_STACK_BYTES = 64 << 10 };
#define STACK_CANARY ((uintptr_t)0x8f3a61c500d47b29)

/* The compiler's own jump saves three words in line, at a tenth of the cost of libc's. */
#ifdef __x86_64__
typedef void *jump_target[5];
#define SET_JUMP(target) __builtin_setjmp(target)
#define JUMP(target) __builtin_longjmp(target, 1)
#else
typedef jmp_buf jump_target;
#define SET_JUMP(target) _setjmp(target)
#define JUMP(target) _longjmp(target, 1)
#endif

/* A stream from open_memstream, and where it leaves its buffer and the length in units. */
struct memory_stream {
    FILE *file;
    void **buffer;
    size_t *length, unit;
};

/* What one call keeps on the stack, just above the model's frames. */
struct frame {
    /* A handler that overruns a local array writes upwards. This absorbs a short overrun, and the
     * canary shows a longer one. */
    char gap[STACK_GAP_BYTES];
    uintptr_t canary;
    jump_target exit;
    /* Each call starts with these at zero. */
    struct call_locals {
        char *next_token; /* the position of strtok */
        uint64_t next_agent; /* the least id that IterAgents has yet to give */
        uintptr_t last_line; /* the line of another LP's heap that it read last */
        unsigned open_memory_streams;
        unsigned pending_statics; /* the C++ static variables that it is initialising */
    } locals;
    struct memory_stream memory_streams[MOST_MEMORY_STREAMS];
    void *static_guards[MOST_PENDING_STATICS];
    const struct program *program;
};

/* One call into the model. The Rust half keeps more behind these fields. */
struct call {
    struct frame *frame;
    uintptr_t frame_complement; /* ~frame, unless the stack has been overwritten */
    void *root;
    const void *content;
    double now;
    void *fault_address;
    uint32_t lp;
    uint32_t last_visited; /* the other LP whose memory it wrote last, or else its own */
    unsigned type, size;
    enum phase phase;
    int signal;
    bool failed, done;
    size_t room; /* how many more sends may go without a request; 0 outside an event */
};

struct program {
    void (*dispatch)(uint64_t lp, double now, unsigned type, const void *content, unsigned size,
                     void *root);
    bool (*is_done)(uint64_t lp, const void *root); /* API 3 */
    bool (*observe)(uint64_t lp, void *root);       /* API 2 */
    const char *statistics;
    const char *topology; /* the file that API 2 has read its topology from */
    double until;
    double lookahead; /* the Rust half sets it */
    uint64_t seed, events_per_observation;
    uint32_t lps, threads, checkpoint;
    bool serial, quiet, cross_state, is_on_cluster;
};

/* Where the heaps are: see src/heap/space.rs. */
struct space {
    uintptr_t base, bytes, slot_bits;
    unsigned layout; /* always tiered under --cross-state */
};

extern __thread struct call *warpline_running;
extern struct space warpline_space;
extern bool warpline_cross_state;

int warpline_run(struct program *program);
void warpline_catch_signals(void);
void warpline_give_signal_stack(void);
/* Ends the running call with a fault, or else the process. */
_Noreturn void warpline_fail(const char *format, ...) __attribute__((format(printf, 1, 2)));
void warpline_probe_stack(void);
/* Whether eight bytes at `address` can be read without a signal. */
bool warpline_is_readable(const void *address);
/* Ends the process with a message, since the stack that would contain the fault is destroyed. */
_Noreturn void warpline_exit_smashed(void);
/* Whether a launcher started this process as a rank. */
bool warpline_is_on_cluster(void);
void warpline_send(uint64_t to, double time, unsigned type, const void *content, unsigned size);
uint64_t warpline_draw(void);
void warpline_visit(struct call *call, uint32_t lp);
void warpline_peek(struct call *call, uint32_t lp, const void *address, size_t size);

typedef void range_visitor(void *context, uintptr_t start, size_t size);
/* Under the check, main_blocks.c lists the model's blocks on libc's heap. */
extern bool warpline_lists_main_blocks;
extern atomic_bool warpline_is_in_run;
void warpline_list_main_block(const void *start, size_t size);
void warpline_unlist_main_block(const void *start);
/* The stack from `frame` up belongs to the callers of the run. */
void warpline_note_run_frame(const void *frame);

/* These two return the block that they are given. */
static inline void *listed(void *block, size_t size) {
    if (warpline_lists_main_blocks)
        warpline_list_main_block(block, size);
    return block;
}

static inline void *unlisted(void *block) {
    if (warpline_lists_main_blocks && block)
        warpline_unlist_main_block(block);
    return block;
}

/* These two are passed in one register. */
struct type_and_size {
    unsigned type, size;
};

/* The Rust half. None of it unwinds: it sets `failed` instead. */
int warpline_rust_run(const struct program *);
void warpline_rust_interrupt(void);
void warpline_rust_stop(struct call *);
void warpline_rust_fail(struct call *, const char *message);
void warpline_rust_send(struct call *, uint64_t to, double time, unsigned type, const void *, size_t);
/* For a legal send of at most INLINE_BYTES, while the call has room. It cannot fail. */
void warpline_rust_send_inline(struct call *, uint32_t to, double time, struct type_and_size, uintptr_t, uintptr_t,
                               uintptr_t);
uint64_t warpline_rust_draw(struct call *);
void warpline_rust_visit(struct call *, uint32_t lp);
void warpline_rust_peek(struct call *, uint32_t lp, const void *address, size_t size);
void *warpline_rust_allocate(struct call *, size_t size, size_t alignment);
size_t warpline_rust_capacity(struct call *, void *block);
void warpline_rust_free(struct call *, void *block);
void warpline_rust_accept_globals(struct call *);
void warpline_rust_warn(const char *message);

/* Returns the running call. If there is none, fails with a message that names `function`. */
static inline struct call *warpline_require(const char *function) {
    if (!warpline_running)
        warpline_fail("%s was called outside an event handler", function);
    return warpline_running;
}

static inline bool is_stack_intact(const struct call *call) {
    return call->frame_complement == ~(uintptr_t)call->frame && call->frame->canary == STACK_CANARY;
}

/* Whether the model is near the call's entry, where the stack has room for the Rust half. */
static inline bool is_stack_shallow(const struct call *call) {
    char here;
    return (uintptr_t)call->frame - (uintptr_t)&here < SHALLOW_STACK_BYTES;
}

/* Makes a stack overflow happen here and not in Rust, whose frames longjmp must not skip. There is
 * no need near the call's entry, nor very far from it, which means a stack that the model made. */
static inline void reserve_stack(const struct call *call) {
    enum { FOREIGN = 256 << 20 };
    char here;
    if (__builtin_expect(!is_stack_intact(call), false))
        warpline_exit_smashed();
    if (__builtin_expect((uintptr_t)call->frame - (uintptr_t)&here - SHALLOW_STACK_BYTES < FOREIGN, false))
        warpline_probe_stack();
}

/* Runs a statement as the runtime, and leaves the model if it failed. The wrappers are off
 * meanwhile. The engine may run other handlers on this thread, so the call is kept in a local. */
#define AS_RUNTIME(call, statement)           \
    do {                                      \
        reserve_stack(call);                  \
        warpline_running = NULL;              \
        statement;                            \
        warpline_running = (call);            \
        if ((call)->failed)                   \
            JUMP((call)->frame->exit);         \
    } while (0)

/* Warns at most once in the process, if the call `running` is not NULL. */
#define WARN_ONCE(running, message)                                    \
    do {                                                               \
        static atomic_flag has_warned = ATOMIC_FLAG_INIT;              \
        struct call *warned = (running);                               \
        if (warned && !atomic_flag_test_and_set(&has_warned))          \
            AS_RUNTIME(warned, warpline_rust_warn(message));           \
    } while (0)

/* Returns the running call if it is an event, the only kind of call that can be undone. */
static inline struct call *running_event(void) {
    struct call *call = warpline_running;
    return call && call->phase == PHASE_EVENT ? call : NULL;
}

/* Returns the call whose heap serves allocations, or NULL for libc's. OnGVT uses libc's: it runs
 * between events, so a rollback could not replay its changes to an LP's heap. So does the
 * initialiser of a C++ static variable, which all LPs share. */
static inline struct call *allocating_call(void) {
    struct call *call = warpline_running;
    return call && call->phase != PHASE_OBSERVE && !call->frame->locals.pending_statics ? call : NULL;
}

static inline bool is_in_heap(const void *address) {
    return (uintptr_t)address - warpline_space.base < warpline_space.bytes;
}

/* Whether `address` is in the heap of an LP, `*lp`, that the running call may not be free to use yet. */
static inline bool is_foreign(const void *address, uint32_t *lp) {
    uintptr_t offset = (uintptr_t)address - warpline_space.base;
    struct call *call = warpline_running;
    if (offset >= warpline_space.bytes || !call || !(offset >> warpline_space.slot_bits))
        return false;
    unsigned tier = 63 - __builtin_clzll(offset >> warpline_space.slot_bits);
    *lp = (offset >> tier) - ((uintptr_t)1 << warpline_space.slot_bits);
    return *lp != call->lp && *lp != call->last_visited;
}

/* Comes before a write to `address`. Visits the LP whose heap has it, if that is another. */
static inline void visit_owner(const void *address) {
    uint32_t lp;
    if (is_foreign(address, &lp))
        warpline_visit(warpline_running, lp);
}

/* Comes before a read by libc or the runtime. Peeks at the LP whose heap has `address`. */
static inline void peek_owner(const void *address) {
    uint32_t lp;
    if (is_foreign(address, &lp))
        warpline_peek(warpline_running, lp, address, 0);
}

/* These two stand for the compiler's hooks where the runtime itself follows one of the model's pointers. */
static inline void track_access(const void *address) {
    if (warpline_cross_state)
        visit_owner(address);
}

static inline void track_read(const void *address) {
    if (warpline_cross_state)
        peek_owner(address);
}

/* Touches each page, so that a bad pointer is the model's fault and never reaches Rust. */
static inline void probe_range(const void *bytes, size_t size) {
    if (!size)
        return;
    track_read(bytes);
    for (size_t at = 0; at < size; at += 4096)
        (void)((const volatile char *)bytes)[at];
    (void)((const volatile char *)bytes)[size - 1];
}
