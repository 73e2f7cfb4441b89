/* The obstacles, costs and weights of API 2's topologies.
 *
 * All LPs share the table from the file, which never changes. Each LP keeps its own list of the values
 * that have been set since, and SetValueTopology sends every other LP an event with the new one.
 */
#include <math.h>

#include "api2.h"

/* A value that was set. The last three fields order the changes of one slot, so that all LPs agree on
 * the winner among those made at the same time, whatever the order in which they learn of them. */
struct change {
    uint64_t slot;
    double value;
    simtime_t time;
    unsigned version; /* one more than that of the change which its author saw before it */
    unsigned author;
};

double *warpline2_file_values;

size_t warpline2_first_slot(unsigned region) {
    if (topology_settings.type == TOPOLOGY_OBSTACLES)
        return region;
    if (warpline2_geometry == TOPOLOGY_STAR)
        return region ? RegionsCount() + 2 * (size_t)(region - 1) : 0;
    return region * (warpline2_directions(0) + (size_t)1);
}

/* The running LP's region if it has any changes, or NULL. */
static const struct region *changed_region(void) {
    bool may_have = topology_settings.write_enabled && warpline_running;
    const struct region *region = may_have ? warpline_running->root : NULL;
    return region && region->changes.count ? region : NULL;
}

bool warpline2_has_values(void) {
    return warpline2_file_values || changed_region();
}

/* Returns the change of `slot` or NULL, and in any case stores the index at which it belongs. */
static struct change *find_change(const struct region *region, size_t slot, unsigned *index) {
    unsigned low = 0, high = region->changes.count;
    while (low < high) {
        unsigned middle = low + (high - low) / 2;
        if (region->changes.items[middle].slot < slot)
            low = middle + 1;
        else
            high = middle;
    }
    *index = low;
    bool is_found = low < region->changes.count && region->changes.items[low].slot == slot;
    return is_found ? &region->changes.items[low] : NULL;
}

double warpline2_value(unsigned region, unsigned column) {
    size_t slot = warpline2_first_slot(region) + column;
    const struct region *own = changed_region();
    const struct change *change = own ? find_change(own, slot, &(unsigned){0}) : NULL;
    if (change)
        return change->value;
    /* By default there are no obstacles, staying has no weight, and each link has the value 1. */
    return warpline2_file_values ? warpline2_file_values[slot] : column > 0;
}

double warpline2_step_cost(unsigned from, unsigned direction) {
    unsigned to = warpline2_neighbour(from, direction);
    if (to == DIRECTION_INVALID)
        return INFINITY;
    switch (topology_settings.type) {
    case TOPOLOGY_OBSTACLES: return warpline2_value(to, 0) ? INFINITY : 1;
    case TOPOLOGY_COSTS: return warpline2_value(from, 1 + direction);
    default: return warpline2_value(from, 1 + direction) ? 1 : INFINITY;
    }
}

/* Returns the first column from `column` on that holds a value for `from` and `to`, or UINT_MAX. There
 * may be several, since two directions of a small torus or ring lead to the same region. */
static unsigned next_column(unsigned from, unsigned to, unsigned column) {
    if (topology_settings.type == TOPOLOGY_OBSTACLES)
        return column ? UINT_MAX : 0;
    if (warpline2_geometry == TOPOLOGY_GRAPH)
        return column <= to + 1 ? to + 1 : UINT_MAX;
    if (!column && from == to && topology_settings.type == TOPOLOGY_PROBABILITIES)
        return 0;
    for (column += !column; column <= warpline2_directions(from); column++)
        if (warpline2_neighbour(from, column - 1) == to)
            return column;
    return UINT_MAX;
}

double GetValueTopology(unsigned from, unsigned to) {
    unsigned column = next_column(warpline2_checked_region(from), warpline2_checked_region(to), 0);
    if (!warpline2_file_values && !topology_settings.write_enabled)
        return topology_settings.type != TOPOLOGY_OBSTACLES;
    if (column == UINT_MAX)
        return topology_settings.type == TOPOLOGY_COSTS ? INFINITY : 0;
    return warpline2_value(from, column);
}

static bool is_later(const struct change *change, const struct change *other) {
    if (change->time != other->time)
        return change->time > other->time;
    return change->version != other->version ? change->version > other->version
                                             : change->author > other->author;
}

void warpline2_take_topology_update(struct region *region, const struct change *change) {
    unsigned index;
    struct change *known = find_change(region, change->slot, &index);
    if (!known)
        LIST_INSERT(region->changes, index, *change);
    else if (is_later(change, known))
        *known = *change;
}

static void set_column(struct region *region, unsigned from, unsigned column, double value) {
    if (warpline2_value(from, column) == value)
        return;
    struct call *call = warpline_running;
    size_t slot = warpline2_first_slot(from) + column;
    const struct change *known = find_change(region, slot, &(unsigned){0});
    struct change change = {slot, value, call->now, known ? known->version + 1 : 0, call->lp};
    warpline2_take_topology_update(region, &change);
    for (unsigned lp = 0; lp < n_prc_tot; lp++)
        if (lp != call->lp)
            warpline_send(lp, call->now, TOPOLOGY_UPDATE, &change, sizeof change);
}

void SetValueTopology(unsigned from, unsigned to, double value) {
    unsigned column = next_column(warpline2_checked_region(from), warpline2_checked_region(to), 0);
    if (!topology_settings.write_enabled)
        warpline_fail("SetValueTopology needs write_enabled in topology_settings");
    struct region *region = warpline2_region_to_change("SetValueTopology");
    if (!(value >= 0) || (isinf(value) && topology_settings.type == TOPOLOGY_PROBABILITIES))
        warpline_fail("it gave SetValueTopology the value %g, which is no cost or weight", value);
    if (column == UINT_MAX)
        warpline_fail("it called SetValueTopology for regions %u and %u, which are not neighbours", from, to);
    for (; column != UINT_MAX; column = next_column(from, to, column + 1))
        set_column(region, from, column, topology_settings.type == TOPOLOGY_OBSTACLES ? value > 0 : value);
}
