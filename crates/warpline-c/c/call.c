/* Entering and leaving the model. */
#include <string.h>

#include "cxx.h"

__thread struct call *warpline_running;
struct space warpline_space;
bool warpline_cross_state;

static __thread bool has_signal_stack;

int warpline_run(struct program *program) {
    if (warpline_running)
        warpline_fail("it started a run inside a run");
    warpline_catch_signals();
    /* What main has printed comes first. */
    fflush(NULL);
    program->cross_state = warpline_cross_state;
    program->is_on_cluster = warpline_is_on_cluster();
    warpline_cxx_begin_run();
    warpline_note_run_frame(program); /* It is a local variable of the caller. */
    warpline_is_in_run = true;
    int status = warpline_rust_run(program);
    warpline_is_in_run = false;
    warpline_cxx_end_run();
    return status;
}

static inline void dispatch(const struct program *program, struct call *call) {
    if (call->phase == PHASE_OBSERVE) {
        call->done = program->observe(call->lp, call->root);
        return;
    }
    program->dispatch(call->lp, call->now, call->type, call->content, call->size, call->root);
    if (call->phase == PHASE_EVENT && !call->done && program->is_done)
        call->done = program->is_done(call->lp, call->root);
}

static void dispatch_cxx(void *argument) {
    struct call *call = argument;
    dispatch(call->frame->program, call);
}

/* A failure jumps back to here, over the model's frames and never over Rust's. */
void warpline_enter(const struct program *program, struct call *call) {
    if (!has_signal_stack) {
        has_signal_stack = true;
        warpline_give_signal_stack();
    }
    /* Saves all of the caller's registers above the gap, out of reach of a short overrun. */
    __builtin_unwind_init();
    /* The compiler may spill values below a local variable, where an overrun would reach them first. A block
     * whose size it cannot know lies below them all. */
    size_t size = sizeof(struct frame);
    __asm__("" : "+r"(size));
    struct frame *frame = __builtin_alloca(size);
    frame->canary = STACK_CANARY;
    frame->locals = (struct call_locals){0};
    frame->program = program;
    call->frame = frame;
    call->frame_complement = ~(uintptr_t)frame;
    if (!SET_JUMP(frame->exit)) {
        warpline_running = call;
        if (is_cxx_model())
            warpline_cxx_call(dispatch_cxx, call);
        else
            dispatch(program, call);
        if (frame->canary != STACK_CANARY)
            warpline_exit_smashed();
        if (frame->locals.open_memory_streams)
            warpline_fail("it left a stream from open_memstream open, which cannot roll back; close it "
                          "in the same handler");
    } else {
        warpline_running = NULL;
        warpline_cxx_abandon(frame);
    }
    warpline_running = NULL;
}

__attribute__((noinline)) static void send_by_request(uint64_t to, double time, unsigned type, const void *content,
                                                      unsigned size) {
    struct call *call = warpline_require("ScheduleNewEvent");
    if (size && !content)
        warpline_fail("it gave ScheduleNewEvent a size of %u and no content", size);
    probe_range(content, size);
    AS_RUNTIME(call, warpline_rust_send(call, to, time, type, size ? content : "", size));
}

/* The word with this `index` in `content`, padded with zeros. */
static inline uintptr_t word_of(const unsigned char *content, unsigned size, unsigned index) {
    uintptr_t word = 0;
    size_t start = index * sizeof word;
    if (start + sizeof word <= size)
        memcpy(&word, content + start, sizeof word);
    else
        for (size_t at = start; at < size; at++) {
            size_t byte = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? at - start : start + sizeof word - 1 - at;
            word |= (uintptr_t)content[at] << 8 * byte;
        }
    return word;
}

/* It stays out of line, since its registers would slow the sends that have no content. */
__attribute__((noinline)) static void send_content(struct call *call, uint32_t to, double time, unsigned type,
                                                   const void *content, unsigned size) {
    warpline_rust_send_inline(call, to, time, (struct type_and_size){type, size}, word_of(content, size, 0),
                              word_of(content, size, 1), word_of(content, size, 2));
}

/* Most sends are small and legal. The engine takes those with no allocation and no unwinding, which spares
 * them the cost of a request. */
void warpline_send(uint64_t to, double time, unsigned type, const void *content, unsigned size) {
    struct call *call = warpline_running;
    if (!call || !call->room || !is_stack_intact(call) || !is_stack_shallow(call))
        return send_by_request(to, time, type, content, size);
    const struct program *program = call->frame->program;
    double earliest = to == call->lp ? call->now : call->now + program->lookahead;
    bool is_legal = to < program->lps && time >= earliest && time <= DBL_MAX;
    if (!is_legal || (size && (size > INLINE_BYTES || !content || warpline_cross_state)))
        return send_by_request(to, time, type, content, size);
    call->room--;
    /* Adding 0 turns -0 into 0. */
    if (size)
        send_content(call, to, time + 0.0, type, content, size);
    else
        warpline_rust_send_inline(call, to, time + 0.0, (struct type_and_size){type, 0}, 0, 0, 0);
}

uint64_t warpline_draw(void) {
    struct call *call = warpline_require("a random-number function");
    uint64_t bits;
    AS_RUNTIME(call, bits = warpline_rust_draw(call));
    return bits;
}

void warpline_visit(struct call *call, uint32_t lp) {
    AS_RUNTIME(call, warpline_rust_visit(call, lp));
    call->last_visited = lp;
}

void warpline_peek(struct call *call, uint32_t lp, const void *address, size_t size) {
    AS_RUNTIME(call, warpline_rust_peek(call, lp, address, size));
    if (size)
        call->frame->locals.last_line = (uintptr_t)address & -LINE_BYTES;
}
