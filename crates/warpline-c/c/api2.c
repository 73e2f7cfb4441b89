/* The core of API 2, and the data that regions show to their neighbours. */
#include "api2.h"

/* The type of the event that carries a region's data, followed by its number. */
#define NEIGHBOUR_UPDATE UINT_MAX

void ProcessEvent(unsigned me, simtime_t now, unsigned type, void *content, unsigned size, void *);
bool OnGVT(unsigned me, void *state);

/* An LP's root if the model has abm_settings. Otherwise the root is the model's state. */
struct region {
    void *state, *tracked;
    /* An update as last sent, and then the data of the neighbour in each direction. */
    _Alignas(16) char records[];
};

static bool has_regions(void) {
    return &abm_settings && abm_settings.neighbour_data_size;
}

static char *record(struct region *region, size_t index) {
    return region->records + index * ((abm_settings.neighbour_data_size + sizeof(unsigned) + 15) & -16);
}

static void publish(struct region *region, unsigned me, double now, bool is_first) {
    unsigned size = abm_settings.neighbour_data_size;
    char *update = record(region, 0);
    if (!region->tracked || (!is_first && !memcmp(update, region->tracked, size)))
        return;
    memcpy(update, region->tracked, size);
    memcpy(update + size, &me, sizeof me);
    for (unsigned direction = 0; direction < warpline2_directions(me); direction++) {
        unsigned to = GetReceiver(me, direction, false);
        if (to != DIRECTION_INVALID)
            warpline_send(to, now, NEIGHBOUR_UPDATE, update, size + sizeof me);
    }
}

static void take_update(struct region *region, unsigned me, const char *update) {
    unsigned size = abm_settings.neighbour_data_size, from;
    memcpy(&from, update + size, sizeof from);
    for (unsigned direction = 0; direction < warpline2_directions(me); direction++)
        if (GetReceiver(me, direction, false) == from)
            memcpy(record(region, 1 + direction), update, size);
}

static void dispatch(uint64_t me, double now, unsigned type, const void *content, unsigned size,
                     void *root) {
    struct call *call = warpline_running;
    bool is_first = call->phase == PHASE_INIT;
    if (!has_regions()) {
        ProcessEvent(me, now, is_first ? INIT : type, (void *)content, size, root);
        return;
    }
    if (is_first) {
        size_t record_bytes = abm_settings.neighbour_data_size + sizeof(unsigned) + 15;
        call->root = calloc(1, sizeof(struct region) + (1 + warpline2_directions(me)) * record_bytes);
        if (!call->root)
            warpline_fail("it has no memory for its neighbours' data");
    }
    struct region *region = call->root;
    if (type == NEIGHBOUR_UPDATE) {
        take_update(region, me, content);
    } else {
        ProcessEvent(me, now, is_first ? INIT : type, (void *)content, size, region->state);
        publish(region, me, now, is_first);
    }
}

static bool observe(uint64_t me, void *root) {
    return OnGVT(me, has_regions() ? ((struct region *)root)->state : root);
}

void warpline2_connect(struct program *program) {
    program->dispatch = dispatch;
    program->observe = observe;
}

void ScheduleNewEvent(unsigned receiver, simtime_t time, unsigned type, const void *content,
                      unsigned size) {
    if (type == NEIGHBOUR_UPDATE && has_regions())
        warpline_fail("it sent an event of type %u, which is reserved", type);
    warpline_send(receiver, time, type, content, size);
}

void SetState(void *state) {
    struct call *call = warpline_require("SetState");
    if (call->phase == PHASE_OBSERVE)
        warpline_fail("it called SetState from OnGVT, which may only look");
    *(has_regions() ? &((struct region *)call->root)->state : &call->root) = state;
}

static struct region *running_region(const char *function) {
    if (!has_regions())
        warpline_fail("%s needs abm_settings with a neighbour_data_size", function);
    return warpline_require(function)->root;
}

void TrackNeighbourInfo(void *data) {
    running_region("TrackNeighbourInfo")->tracked = data;
}

int GetNeighbourInfo(direction_t direction, unsigned *neighbour, void **data) {
    struct region *region = running_region("GetNeighbourInfo");
    unsigned found = GetReceiver(warpline_running->lp, direction, false);
    if (found == DIRECTION_INVALID)
        return -1;
    *neighbour = found;
    *data = record(region, 1 + direction);
    return 0;
}
