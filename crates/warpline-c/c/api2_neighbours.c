/* The data that regions show to their neighbours. An update is that data and the sender's number. */
#include "api2.h"

static size_t record_size(void) {
    return (abm_settings.neighbour_data_size + sizeof(unsigned) + 15) & -16;
}

size_t warpline2_record_bytes(unsigned me) {
    bool has_data = &abm_settings && abm_settings.neighbour_data_size;
    return has_data ? (1 + warpline2_directions(me)) * record_size() : 0;
}

static char *record(struct region *region, size_t index) {
    return region->records + index * record_size();
}

void warpline2_publish(struct region *region, unsigned me, double now, bool is_first) {
    if (!region->tracked)
        return;
    unsigned size = abm_settings.neighbour_data_size;
    char *update = record(region, 0);
    if (!is_first && !memcmp(update, region->tracked, size))
        return;
    memcpy(update, region->tracked, size);
    memcpy(update + size, &me, sizeof me);
    for (unsigned direction = 0; direction < warpline2_directions(me); direction++) {
        unsigned to = GetReceiver(me, direction, false);
        if (to != DIRECTION_INVALID)
            warpline_send(to, now, NEIGHBOUR_UPDATE, update, size + sizeof me);
    }
}

void warpline2_take_neighbour_update(struct region *region, unsigned me, const char *update) {
    unsigned size = abm_settings.neighbour_data_size, from;
    memcpy(&from, update + size, sizeof from);
    for (unsigned direction = 0; direction < warpline2_directions(me); direction++)
        if (GetReceiver(me, direction, false) == from)
            memcpy(record(region, 1 + direction), update, size);
}

static struct region *running_region(const char *function) {
    if (!&abm_settings || !abm_settings.neighbour_data_size)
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
