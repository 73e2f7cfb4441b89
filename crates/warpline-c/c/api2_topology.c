/* The geometries of API 2's topologies: which regions are neighbours. A graph is complete. */
#include <math.h>

#include "api2.h"
#include "grid.h"

static unsigned regions, edge;
enum _topology_geometry_t warpline2_geometry;

const char *warpline2_prepare_topology(void) {
    if (!&topology_settings)
        return NULL;
    warpline2_geometry = topology_settings.default_geometry;
    if (topology_settings.type > TOPOLOGY_PROBABILITIES)
        return "topology_settings has an unknown type";
    if (topology_settings.out_of_topology >= n_prc_tot)
        return "--lp must be above the model's out_of_topology";
    regions = n_prc_tot - topology_settings.out_of_topology;
    edge = sqrt(regions);
    if (topology_settings.topology_path)
        warpline2_read_topology(topology_settings.topology_path);
    if (warpline2_geometry < TOPOLOGY_HEXAGON || warpline2_geometry > TOPOLOGY_GRAPH)
        return "topology_settings needs a default_geometry or a topology_path";
    if (is_grid_geometry() && edge * edge != regions)
        return "the model's grid needs a square number of regions, such as --lp 16";
    return NULL;
}

unsigned RegionsCount(void) {
    if (!regions)
        warpline_fail("it used the topology, but the model defines no topology_settings");
    return regions;
}

unsigned warpline2_checked_region(unsigned region) {
    if (region >= RegionsCount())
        warpline_fail("it asked about region %u, but the topology has %u regions", region, regions);
    return region;
}

unsigned DirectionsCount(void) {
    unsigned others = RegionsCount() - 1;
    switch (warpline2_geometry) {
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
    if (warpline2_geometry == TOPOLOGY_STAR)
        return region ? 1 : regions - 1;
    return warpline2_geometry == TOPOLOGY_GRAPH ? regions : DirectionsCount();
}

unsigned warpline2_neighbour(unsigned from, unsigned direction) {
    if (direction >= warpline2_directions(warpline2_checked_region(from)))
        return DIRECTION_INVALID;
    switch (warpline2_geometry) {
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
    unsigned directions = warpline2_directions(warpline2_checked_region(region)), count = 0;
    if (warpline2_geometry == TOPOLOGY_GRAPH)
        return regions - 1;
    while (directions--)
        count += warpline2_neighbour(region, directions) != DIRECTION_INVALID;
    return count;
}

static unsigned around(unsigned from, unsigned to, unsigned length) {
    unsigned apart = from > to ? from - to : to - from;
    return apart < length - apart ? apart : length - apart;
}

/* The number of steps between two regions of a grid or a two-way ring. */
static long distance(unsigned from, unsigned to) {
    long down = (long)(to / edge) - from / edge, across = (long)(to % edge) - from % edge;
    switch (warpline2_geometry) {
    case TOPOLOGY_BIDRING: return around(from, to, regions);
    case TOPOLOGY_SQUARE: return labs(down) + labs(across);
    case TOPOLOGY_TORUS: return around(from / edge, to / edge, edge) + around(from % edge, to % edge, edge);
    default:
        across -= (long)(to / edge / 2) - from / edge / 2;
        return (labs(down) + labs(across) + labs(down + across)) / 2;
    }
}

unsigned warpline2_step_toward(unsigned from, unsigned to) {
    if (warpline2_checked_region(from) == warpline2_checked_region(to))
        return DIRECTION_INVALID;
    if (warpline2_geometry == TOPOLOGY_GRAPH || (warpline2_geometry == TOPOLOGY_STAR && !from))
        return to;
    for (unsigned direction = 0;; direction++) {
        unsigned next = warpline2_neighbour(from, direction);
        if (next != DIRECTION_INVALID &&
            (warpline2_directions(from) == 1 || distance(next, to) < distance(from, to)))
            return next;
    }
}
