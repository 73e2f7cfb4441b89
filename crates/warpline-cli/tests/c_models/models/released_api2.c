/* Names all that the released header of API 2 declares, except the functions that it refuses. */
#include <ROOT-Sim.h>

#include "released.h"

CONSTANT(INIT, 0);
CONSTANT(TOPOLOGY_GEOMETRY_OFFSET, 1000);
CONSTANT(TOPOLOGY_HEXAGON, 1000);
CONSTANT(TOPOLOGY_SQUARE, 1001);
CONSTANT(TOPOLOGY_RING, 1002);
CONSTANT(TOPOLOGY_BIDRING, 1003);
CONSTANT(TOPOLOGY_TORUS, 1004);
CONSTANT(TOPOLOGY_STAR, 1005);
CONSTANT(TOPOLOGY_GRAPH, 1006);
CONSTANT(TOPOLOGY_OBSTACLES, 0);
CONSTANT(TOPOLOGY_COSTS, 1);
CONSTANT(TOPOLOGY_PROBABILITIES, 2);
CONSTANT(DIRECTION_E, 0);
CONSTANT(DIRECTION_W, 1);
CONSTANT(DIRECTION_N, 2);
CONSTANT(DIRECTION_S, 3);
CONSTANT(DIRECTION_NE, 2);
CONSTANT(DIRECTION_SW, 3);
CONSTANT(DIRECTION_NW, 4);
CONSTANT(DIRECTION_SE, 5);
CONSTANT(DIRECTION_INVALID, UINT_MAX);
CONSTANT(sizeof(agent_t), 8);

FIELD(struct _topology_settings_t, const char *, topology_path);
FIELD(struct _topology_settings_t, enum _topology_type_t, type);
FIELD(struct _topology_settings_t, enum _topology_geometry_t, default_geometry);
FIELD(struct _topology_settings_t, unsigned, out_of_topology);
FIELD(struct _topology_settings_t, bool, write_enabled);
FIELD(struct _abm_settings_t, unsigned, neighbour_data_size);
FIELD(struct _abm_settings_t, unsigned, traverse_handler);
FIELD(struct _abm_settings_t, bool, keep_history);

void ProcessEvent(unsigned me, simtime_t now, unsigned type, void *content, unsigned size,
                  void *state) {
    (void)content, (void)size, (void)state;
    FUNCTION(void, ScheduleNewEvent, unsigned, simtime_t, unsigned, const void *, unsigned);
    FUNCTION(void, SetState, void *);
    FUNCTION(double, Random, void);
    FUNCTION(int, RandomRange, int, int);
    FUNCTION(int, RandomRangeNonUniform, int, int, int);
    FUNCTION(double, Expent, double);
    FUNCTION(double, Normal, void);
    FUNCTION(double, Gamma, int);
    FUNCTION(double, Poisson, void);
    FUNCTION(int, Zipf, double, int);
    FUNCTION(unsigned, RegionsCount, void);
    FUNCTION(unsigned, DirectionsCount, void);
    FUNCTION(unsigned, NeighboursCount, unsigned);
    FUNCTION(unsigned, GetReceiver, unsigned, direction_t, bool);
    FUNCTION(unsigned, FindReceiver, void);
    FUNCTION(unsigned, FindReceiverToward, unsigned);
    FUNCTION(double, ComputeMinTour, unsigned, unsigned, unsigned *);
    FUNCTION(double, GetValueTopology, unsigned, unsigned);
    FUNCTION(void, TrackNeighbourInfo, void *);
    FUNCTION(int, GetNeighbourInfo, direction_t, unsigned *, void **);

    if (me == 0 && type == INIT && now < INFTY)
        printf("%u LPs\n", n_prc_tot);
}

bool OnGVT(unsigned me, void *state) {
    (void)me, (void)state;
    return true;
}
