/* Choosing a neighbour or a path in API 2's topologies, by their obstacles, costs or weights. */
#include <math.h>

#include "api2.h"

void *__real_malloc(size_t);
void __real_free(void *);

/* The best path to a region that Dijkstra's algorithm has found so far. */
struct label {
    double cost;
    unsigned steps, previous;
    unsigned position; /* in the queue, counted from 1, or 0 if it is not there */
};

struct search {
    struct label *labels;
    unsigned *queue, queued; /* a binary heap of regions, from index 1 */
};

/* Preferring fewer steps keeps an agent from circling on links that cost nothing. */
static bool is_better(const struct label *label, const struct label *other) {
    return label->cost != other->cost ? label->cost < other->cost : label->steps < other->steps;
}

static void put(struct search *search, size_t position, unsigned region) {
    search->queue[position] = region;
    search->labels[region].position = position;
}

/* Queues a region whose label has improved, or moves it up. */
static void promote(struct search *search, unsigned region) {
    const struct label *label = &search->labels[region];
    size_t position = label->position ? label->position : ++search->queued;
    for (; position > 1 && is_better(label, &search->labels[search->queue[position / 2]]); position /= 2)
        put(search, position, search->queue[position / 2]);
    put(search, position, region);
}

static unsigned take_best(struct search *search) {
    const struct label *labels = search->labels;
    unsigned *queue = search->queue, best = queue[1], last = queue[search->queued--];
    size_t position = 1;
    for (size_t child; (child = 2 * position) <= search->queued; position = child) {
        child += child < search->queued && is_better(&labels[queue[child + 1]], &labels[queue[child]]);
        if (!is_better(&labels[queue[child]], &labels[last]))
            break;
        put(search, position, queue[child]);
    }
    put(search, position, last);
    search->labels[best].position = 0;
    return best;
}

/* Returns the cost of a cheapest path, or -1. Stores its first `room` steps. */
static double cheapest_path(unsigned source, unsigned goal, unsigned *path, unsigned room) {
    size_t regions = RegionsCount();
    /* This memory is libc's, so that it does not enlarge the LP's heap. */
    struct label *labels = allocated(__real_malloc((regions + 1) * (sizeof *labels + sizeof(unsigned))));
    struct search search = {labels, (unsigned *)(labels + regions), 0};
    for (size_t region = 0; region < regions; region++)
        labels[region] = (struct label){.cost = region == source ? 0 : INFINITY};
    promote(&search, source);
    for (unsigned from; search.queued && (from = take_best(&search)) != goal;) {
        for (unsigned direction = 0, count = warpline2_directions(from); direction < count; direction++) {
            double cost = labels[from].cost + warpline2_step_cost(from, direction);
            if (isinf(cost))
                continue;
            unsigned to = warpline2_neighbour(from, direction);
            struct label found = {cost, labels[from].steps + 1, from, labels[to].position};
            if (is_better(&found, &labels[to])) {
                labels[to] = found;
                promote(&search, to);
            }
        }
    }
    double cost = labels[goal].cost;
    for (unsigned at = goal; labels[at].steps; at = labels[at].previous)
        if (labels[at].steps <= room)
            path[labels[at].steps - 1] = at;
    __real_free(labels);
    return isinf(cost) ? -1 : cost;
}

double ComputeMinTour(unsigned source, unsigned to, unsigned *path) {
    warpline2_checked_region(source);
    warpline2_checked_region(to);
    track_access(path);
    if (warpline2_has_values())
        return cheapest_path(source, to, path, UINT_MAX);
    unsigned length = 0;
    for (unsigned at = source; (at = warpline2_step_toward(at, to)) != DIRECTION_INVALID;)
        path[length++] = at;
    return length;
}

unsigned FindReceiverToward(unsigned to) {
    unsigned me = warpline2_checked_region(warpline_require("FindReceiverToward")->lp);
    if (!warpline2_has_values())
        return warpline2_step_toward(me, to);
    unsigned first = DIRECTION_INVALID;
    cheapest_path(me, warpline2_checked_region(to), &first, 1);
    return first;
}

unsigned GetReceiver(unsigned from, direction_t direction, bool reachable) {
    unsigned to = warpline2_neighbour(from, direction);
    if (!reachable || to == DIRECTION_INVALID || !isinf(warpline2_step_cost(from, direction)))
        return to;
    /* Only with costs does a detour make up for a closed link. */
    bool has_detour = topology_settings.type == TOPOLOGY_COSTS && cheapest_path(from, to, NULL, 0) >= 0;
    return has_detour ? to : DIRECTION_INVALID;
}

/* Column 0 is staying in `me`, and the others are its directions. */
static double weight_of(unsigned me, unsigned column) {
    if (column && isinf(warpline2_step_cost(me, column - 1)))
        return 0;
    return topology_settings.type == TOPOLOGY_PROBABILITIES ? warpline2_value(me, column) : column > 0;
}

static unsigned weighted_receiver(unsigned me) {
    if (topology_settings.type == TOPOLOGY_OBSTACLES && warpline2_value(me, 0))
        return DIRECTION_INVALID;
    unsigned columns = warpline2_directions(me) + 1, chosen = 0;
    double total = 0;
    for (unsigned column = 0; column < columns; column++)
        total += weight_of(me, column);
    if (!total)
        return topology_settings.type == TOPOLOGY_PROBABILITIES ? DIRECTION_INVALID : me;
    double rest = Random() * total;
    for (unsigned column = 0; column < columns && rest >= 0; column++) {
        double weight = weight_of(me, column);
        if (weight)
            chosen = column, rest -= weight;
    }
    return chosen ? warpline2_neighbour(me, chosen - 1) : me;
}

unsigned FindReceiver(void) {
    unsigned me = warpline2_checked_region(warpline_require("FindReceiver")->lp);
    if (warpline2_has_values())
        return weighted_receiver(me);
    unsigned to = RegionsCount() > 1 ? DIRECTION_INVALID : me;
    while (to == DIRECTION_INVALID)
        to = warpline2_neighbour(me, Random() * warpline2_directions(me));
    return to;
}
