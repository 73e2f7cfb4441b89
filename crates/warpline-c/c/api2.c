/* The core of API 2: passing each event to the model or to the library that it is for. */
#include "api2.h"

void ProcessEvent(unsigned me, simtime_t now, unsigned type, void *content, unsigned size, void *);
bool OnGVT(unsigned me, void *state);

char **warpline2_init_content;
unsigned warpline2_init_size;

void warpline2_process(unsigned type, void *content, unsigned size) {
    struct call *call = warpline_running;
    call->frame->locals.next_agent = 0;
    ProcessEvent(call->lp, call->now, type, content, size, ((struct region *)call->root)->state);
}

static void dispatch(uint64_t me, double now, unsigned type, const void *content, unsigned size,
                     void *root) {
    struct call *call = warpline_running;
    bool is_first = call->phase == PHASE_INIT;
    if (is_first)
        type = INIT, content = warpline2_init_content, size = warpline2_init_size;
    if (!has_regions()) {
        ProcessEvent(me, now, type, (void *)content, size, root);
        return;
    }
    if (is_first)
        call->root = allocated(calloc(1, sizeof(struct region) + warpline2_record_bytes(me)));
    struct region *region = call->root;
    switch (type) {
    case NEIGHBOUR_UPDATE: warpline2_take_neighbour_update(region, me, content); return;
    case TOPOLOGY_UPDATE: warpline2_take_topology_update(region, content); return;
    case AGENT_ARRIVAL: warpline2_take_arrival(region, content); break;
    case AGENT_DEPARTURE: warpline2_take_departure(region, content); break;
    default: warpline2_process(type, (void *)content, size);
    }
    warpline2_publish(region, me, now, is_first);
}

static bool observe(uint64_t me, void *root) {
    return OnGVT(me, has_regions() ? ((struct region *)root)->state : root);
}

void warpline2_connect(struct program *program) {
    program->dispatch = dispatch;
    program->observe = observe;
    program->topology = &topology_settings ? topology_settings.topology_path : NULL;
}

void ScheduleNewEvent(unsigned receiver, simtime_t time, unsigned type, const void *content,
                      unsigned size) {
    if (type >= FIRST_RESERVED_TYPE && has_regions())
        warpline_fail("it sent an event of type %u, which is reserved", type);
    warpline_send(receiver, time, type, content, size);
}

void SetState(void *state) {
    struct call *call = warpline_require("SetState");
    if (call->phase == PHASE_OBSERVE)
        warpline_fail("it called SetState from OnGVT, which may only look");
    *(has_regions() ? &((struct region *)call->root)->state : &call->root) = state;
}

struct region *warpline2_region_to_change(const char *function) {
    struct call *call = warpline_require(function);
    if (call->phase == PHASE_OBSERVE)
        warpline_fail("it called %s from OnGVT, which may only look", function);
    return call->root;
}
