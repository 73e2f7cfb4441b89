/* API 3's topologies. */
#include <api3/ROOT-Sim/topology.h>
#include <stdarg.h>
#include <stdlib.h>

#include "grid.h"
#include "runtime.h"

struct link {
    lp_id_t to;
    double probability;
    void *data;
};

struct region {
    struct link *links;
    size_t count;
};

struct topology {
    enum topology_geometry geometry;
    lp_id_t regions, width, height;
    struct region *graph;
};

static bool refuse(const char *problem) {
    fprintf(stderr, "error: %s\n", problem);
    return false;
}

static double uniform(void) {
    return warpline_running ? (warpline_draw() >> 11) * 0x1p-53 : drand48();
}

struct topology *vInitializeTopology(enum topology_geometry geometry, int count, ...) {
    bool is_grid = geometry <= TOPOLOGY_TORUS;
    if (geometry < TOPOLOGY_HEXAGON || geometry > TOPOLOGY_GRAPH || count != 1 + is_grid) {
        refuse("InitializeTopology needs a grid and two sizes, or another geometry and one");
        return NULL;
    }
    va_list sizes;
    va_start(sizes, count);
    lp_id_t height = is_grid ? va_arg(sizes, unsigned) : 1, width = va_arg(sizes, unsigned);
    va_end(sizes);
    if (!width || !height) {
        refuse("a topology needs at least one region");
        return NULL;
    }
    size_t listed = geometry == TOPOLOGY_GRAPH ? width : 0;
    struct topology *topology = calloc(1, sizeof *topology + listed * sizeof(struct region));
    if (topology)
        *topology = (struct topology){geometry, width * height, width, height,
                                      listed ? (struct region *)(topology + 1) : NULL};
    return topology;
}

void ReleaseTopology(struct topology *topology) {
    for (lp_id_t region = 0; topology->graph && region < topology->regions; region++)
        free(topology->graph[region].links);
    free(topology);
}

lp_id_t CountRegions(struct topology *topology) {
    return topology->regions;
}

/* A ring is a torus of one row. */
static lp_id_t step(struct topology *topology, lp_id_t from, unsigned heading) {
    enum grid grid = GRID_TORUS;
    switch (topology->geometry) {
    case TOPOLOGY_HEXAGON: grid = GRID_HEXAGON; break;
    case TOPOLOGY_SQUARE: grid = GRID_SQUARE; break;
    case TOPOLOGY_TORUS: break;
    case TOPOLOGY_RING: heading = heading == EAST ? heading : HEADINGS; break;
    case TOPOLOGY_BIDRING: heading = heading <= WEST ? heading : HEADINGS; break;
    default: return NOWHERE;
    }
    return grid_step(grid, topology->width, topology->height, from, heading);
}

lp_id_t CountDirections(struct topology *topology, lp_id_t from) {
    track_access(topology);
    if (from >= topology->regions)
        return 0;
    if (topology->graph)
        return topology->graph[from].count;
    if (topology->geometry >= TOPOLOGY_STAR)
        return topology->geometry == TOPOLOGY_STAR && from ? 1 : topology->regions - 1;
    lp_id_t count = 0;
    for (unsigned heading = 0; heading < HEADINGS; heading++)
        count += step(topology, from, heading) != NOWHERE;
    return count;
}

/* `index` must be below CountDirections. */
static lp_id_t neighbour(struct topology *topology, lp_id_t from, lp_id_t index) {
    static const enum heading ORDER[] = {EAST,       WEST,       NORTH,      SOUTH,
                                         NORTH_EAST, NORTH_WEST, SOUTH_EAST, SOUTH_WEST};
    if (topology->graph)
        return topology->graph[from].links[index].to;
    if (topology->geometry >= TOPOLOGY_STAR)
        return index + (index >= from);
    for (const enum heading *heading = ORDER;; heading++) {
        lp_id_t to = step(topology, from, *heading);
        if (to != NOWHERE && !index--)
            return to;
    }
}

lp_id_t GetReceiver(struct topology *topology, lp_id_t from, enum topology_direction direction) {
    lp_id_t count = CountDirections(topology, from);
    if (!count)
        return INVALID_DIRECTION;
    if (direction != DIRECTION_RANDOM)
        return step(topology, from, direction);
    if (!topology->graph)
        return neighbour(topology, from, uniform() * count);
    struct link *link = topology->graph[from].links, *last = link + count - 1;
    double total = 0;
    for (lp_id_t index = 0; index < count; index++)
        total += link[index].probability;
    for (double rest = uniform() * total; link < last && rest >= link->probability; link++)
        rest -= link->probability;
    return link->to;
}

void GetAllReceivers(struct topology *topology, lp_id_t from, lp_id_t *receivers) {
    track_access(receivers);
    for (lp_id_t index = 0, count = CountDirections(topology, from); index < count; index++)
        receivers[index] = neighbour(topology, from, index);
}

bool IsNeighbor(struct topology *topology, lp_id_t from, lp_id_t to) {
    if (topology->geometry == TOPOLOGY_FCMESH)
        return from < topology->regions && to < topology->regions;
    for (lp_id_t index = CountDirections(topology, from); index--;)
        if (neighbour(topology, from, index) == to)
            return true;
    return false;
}

lp_id_t CountSources(struct topology *topology, lp_id_t to) {
    lp_id_t count = 0;
    for (lp_id_t from = 0; from < topology->regions; from++)
        count += IsNeighbor(topology, from, to);
    return count;
}

void GetAllSources(struct topology *topology, lp_id_t to, lp_id_t *sources) {
    track_access(sources);
    for (lp_id_t from = 0; from < topology->regions; from++)
        if (IsNeighbor(topology, from, to))
            *sources++ = from;
}

static struct link *find_link(struct topology *topology, lp_id_t from, lp_id_t to) {
    for (lp_id_t index = CountDirections(topology, from); topology->graph && index--;)
        if (topology->graph[from].links[index].to == to)
            return &topology->graph[from].links[index];
    return NULL;
}

bool AddTopologyLink(struct topology *topology, lp_id_t from, lp_id_t to, double probability) {
    if (!topology->graph || from >= topology->regions || to >= topology->regions)
        return refuse("AddTopologyLink needs a TOPOLOGY_GRAPH and two of its regions");
    if (!(probability >= 0 && probability <= 1))
        return refuse("AddTopologyLink needs a probability from 0 to 1");
    struct link *link = find_link(topology, from, to);
    if (!link) {
        struct region *region = &topology->graph[from];
        struct link *links = realloc(region->links, (region->count + 1) * sizeof *links);
        if (!links)
            return refuse("AddTopologyLink is out of memory");
        region->links = links;
        link = &links[region->count++];
        *link = (struct link){.to = to};
    }
    link->probability = probability;
    return true;
}

bool NormalizeLinkProbabilities(struct topology *topology) {
    if (!topology->graph)
        return refuse("NormalizeLinkProbabilities needs a TOPOLOGY_GRAPH");
    for (lp_id_t from = 0; from < topology->regions; from++)
        for (size_t index = 0, count = CountDirections(topology, from); index < count; index++)
            topology->graph[from].links[index].probability = 1.0 / count;
    return true;
}

bool SetTopologyLinkData(struct topology *topology, lp_id_t from, lp_id_t to, void *data) {
    struct link *link = find_link(topology, from, to);
    if (!link)
        return refuse("SetTopologyLinkData needs a link of a TOPOLOGY_GRAPH");
    link->data = data;
    return true;
}

void *GetTopologyLinkData(struct topology *topology, lp_id_t from, lp_id_t to) {
    struct link *link = find_link(topology, from, to);
    return link ? link->data : NULL;
}
