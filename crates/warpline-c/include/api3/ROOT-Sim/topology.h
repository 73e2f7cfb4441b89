/* Topologies for API 3. One that LPs share must not change during the run. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef uint64_t lp_id_t;
struct topology;

enum topology_geometry {
    TOPOLOGY_HEXAGON = 1, TOPOLOGY_SQUARE, TOPOLOGY_TORUS, TOPOLOGY_RING, TOPOLOGY_BIDRING,
    TOPOLOGY_STAR, TOPOLOGY_FCMESH, TOPOLOGY_GRAPH
};

enum topology_direction {
    DIRECTION_E, DIRECTION_W, DIRECTION_N, DIRECTION_S, DIRECTION_NE, DIRECTION_SW, DIRECTION_NW,
    DIRECTION_SE, DIRECTION_RANDOM
};

#define INVALID_DIRECTION UINT64_MAX

/* Takes a height and a width for the three grids, and otherwise a number of regions. */
#define InitializeTopology(geometry, ...) \
    vInitializeTopology(geometry, WARPLINE_FOURTH(__VA_ARGS__, 3, 2, 1, 0), __VA_ARGS__)
#define WARPLINE_FOURTH(first, second, third, fourth, ...) fourth
struct topology *vInitializeTopology(enum topology_geometry geometry, int count, ...);
void ReleaseTopology(struct topology *topology);

lp_id_t CountRegions(struct topology *topology);
lp_id_t CountDirections(struct topology *topology, lp_id_t from);
/* DIRECTION_RANDOM draws from the running LP's own stream, which rolls back. */
lp_id_t GetReceiver(struct topology *topology, lp_id_t from, enum topology_direction direction);
void GetAllReceivers(struct topology *topology, lp_id_t from, lp_id_t *receivers);
lp_id_t CountSources(struct topology *topology, lp_id_t to);
void GetAllSources(struct topology *topology, lp_id_t to, lp_id_t *sources);
bool IsNeighbor(struct topology *topology, lp_id_t from, lp_id_t to);

/* For TOPOLOGY_GRAPH only. */
bool AddTopologyLink(struct topology *topology, lp_id_t from, lp_id_t to, double probability);
/* Makes the links out of each region equally likely. */
bool NormalizeLinkProbabilities(struct topology *topology);
bool SetTopologyLinkData(struct topology *topology, lp_id_t from, lp_id_t to, void *data);
void *GetTopologyLinkData(struct topology *topology, lp_id_t from, lp_id_t to);

#ifdef __cplusplus
}
#endif
