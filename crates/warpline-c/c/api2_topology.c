/* API 2's topologies, in which every link has the same weight. A graph is complete. */
#include <math.h>

#include "api2.h"
#include "grid.h"

static unsigned regions, edge;
static enum _topology_geometry_t geometry;

const char *warpline2_prepare_topology(void) {
    if (!&topology_settings)
        return NULL;
    geometry = topology_settings.default_geometry;
    if (topology_settings.topology_path)
        return "Warpline does not read ROOT-Sim's topology files; leave topology_path NULL";
    if (geometry < TOPOLOGY_HEXAGON || geometry > TOPOLOGY_GRAPH)
        return "topology_settings needs a default_geometry";
    if (topology_settings.out_of_topology >= n_prc_tot)
        return "--lp must be above the model's out_of_topology";
    regions = n_prc_tot - topology_settings.out_of_topology;
    edge = sqrt(regions);
    bool is_grid = geometry <= TOPOLOGY_SQUARE || geometry == TOPOLOGY_TORUS;
    if (is_grid && edge * edge != regions)
        return "the model's grid needs a square number of regions, such as --lp 16";
    return NULL;
}

unsigned RegionsCount(void) {
    if (!regions)
        warpline_fail("it used the topology, but the model defines no topology_settings");
    return regions;
}

static unsigned checked_region(unsigned region) {
    if (region >= RegionsCount())
        warpline_fail("it asked about region %u, but the topology has %u regions", region, regions);
    return region;
}

unsigned DirectionsCount(void) {
    unsigned others = RegionsCount() - 1;
    switch (geometry) {
    case TOPOLOGY_GRAPH: return others;
    case TOPOLOGY_HEXAGON: return 6;
    case TOPOLOGY_RING: return 1;
    case TOPOLOGY_BIDRING: case TOPOLOGY_STAR: return 2;
    default: return 4;
    }
}

unsigned warpline2_directions(unsigned region) {
    if (region >= RegionsCount())
        return 0;
    if (geometry == TOPOLOGY_STAR)
        return region ? 1 : regions - 1;
    return geometry == TOPOLOGY_GRAPH ? regions : DirectionsCount();
}

/* There are no obstacles, so every neighbour is reachable. */
unsigned GetReceiver(unsigned from, direction_t direction, bool reachable) {
    (void)reachable;
    if (direction >= warpline2_directions(checked_region(from)))
        return DIRECTION_INVALID;
    switch (geometry) {
    case TOPOLOGY_GRAPH: return direction;
    case TOPOLOGY_STAR: return from ? 0 : direction + 1;
    case TOPOLOGY_SQUARE: return grid_step(GRID_SQUARE, edge, edge, from, direction);
    case TOPOLOGY_TORUS: return grid_step(GRID_TORUS, edge, edge, from, direction);
    case TOPOLOGY_HEXAGON:
        return grid_step(GRID_HEXAGON, edge, edge, from, direction + (direction > DIRECTION_W ? 2 : 0));
    default: return grid_step(GRID_TORUS, regions, 1, from, direction);
    }
}

unsigned NeighboursCount(unsigned region) {
    unsigned directions = warpline2_directions(checked_region(region)), count = 0;
    if (geometry == TOPOLOGY_GRAPH)
        return regions - 1;
    while (directions--)
        count += GetReceiver(region, directions, false) != DIRECTION_INVALID;
    return count;
}

unsigned FindReceiver(void) {
    unsigned me = checked_region(warpline_require("FindReceiver")->lp), to = regions > 1 ? DIRECTION_INVALID : me;
    while (to == DIRECTION_INVALID)
        to = GetReceiver(me, Random() * warpline2_directions(me), false);
    return to;
}

static unsigned around(unsigned from, unsigned to, unsigned length) {
    unsigned apart = from > to ? from - to : to - from;
    return apart < length - apart ? apart : length - apart;
}

/* The number of steps between two regions of a grid or a two-way ring. */
static long distance(unsigned from, unsigned to) {
    long down = (long)(to / edge) - from / edge, across = (long)(to % edge) - from % edge;
    switch (geometry) {
    case TOPOLOGY_BIDRING: return around(from, to, regions);
    case TOPOLOGY_SQUARE: return labs(down) + labs(across);
    case TOPOLOGY_TORUS: return around(from / edge, to / edge, edge) + around(from % edge, to % edge, edge);
    default:
        across -= (long)(to / edge / 2) - from / edge / 2;
        return (labs(down) + labs(across) + labs(down + across)) / 2;
    }
}

static unsigned step_toward(unsigned from, unsigned to) {
    if (checked_region(from) == checked_region(to))
        return DIRECTION_INVALID;
    if (geometry == TOPOLOGY_GRAPH || (geometry == TOPOLOGY_STAR && !from))
        return to;
    for (unsigned direction = 0;; direction++) {
        unsigned next = GetReceiver(from, direction, false);
        if (next != DIRECTION_INVALID &&
            (warpline2_directions(from) == 1 || distance(next, to) < distance(from, to)))
            return next;
    }
}

unsigned FindReceiverToward(unsigned to) {
    return step_toward(warpline_require("FindReceiverToward")->lp, to);
}

double ComputeMinTour(unsigned source, unsigned to, unsigned *path) {
    unsigned length = 0;
    track_access(path);
    for (unsigned at = source; (at = step_toward(at, to)) != DIRECTION_INVALID;)
        path[length++] = at;
    return length;
}

double GetValueTopology(unsigned from, unsigned to) {
    checked_region(from);
    checked_region(to);
    return topology_settings.type != TOPOLOGY_OBSTACLES;
}
