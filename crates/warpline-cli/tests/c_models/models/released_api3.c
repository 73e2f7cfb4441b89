/* Names all that the released headers of API 3 declare. */
#include <ROOT-Sim.h>
#include <ROOT-Sim/random.h>
#include <ROOT-Sim/topology.h>

#include "released.h"

CONSTANT(LP_INIT, 65534);
CONSTANT(LP_FINI, 65535);
CONSTANT(LOG_TRACE, 0);
CONSTANT(LOG_DEBUG, 1);
CONSTANT(LOG_INFO, 2);
CONSTANT(LOG_WARN, 3);
CONSTANT(LOG_ERROR, 4);
CONSTANT(LOG_FATAL, 5);
CONSTANT(LOG_SILENT, 6);
CONSTANT(TOPOLOGY_HEXAGON, 1);
CONSTANT(TOPOLOGY_SQUARE, 2);
CONSTANT(TOPOLOGY_TORUS, 3);
CONSTANT(TOPOLOGY_RING, 4);
CONSTANT(TOPOLOGY_BIDRING, 5);
CONSTANT(TOPOLOGY_STAR, 6);
CONSTANT(TOPOLOGY_FCMESH, 7);
CONSTANT(TOPOLOGY_GRAPH, 8);
CONSTANT(DIRECTION_E, 0);
CONSTANT(DIRECTION_W, 1);
CONSTANT(DIRECTION_N, 2);
CONSTANT(DIRECTION_S, 3);
CONSTANT(DIRECTION_NE, 4);
CONSTANT(DIRECTION_SW, 5);
CONSTANT(DIRECTION_NW, 6);
CONSTANT(DIRECTION_SE, 7);
CONSTANT(DIRECTION_RANDOM, 8);
CONSTANT(INVALID_DIRECTION, UINT64_MAX);

FIELD(struct simulation_configuration, lp_id_t, lps);
FIELD(struct simulation_configuration, unsigned, n_threads);
FIELD(struct simulation_configuration, simtime_t, termination_time);
FIELD(struct simulation_configuration, unsigned, gvt_period);
FIELD(struct simulation_configuration, enum log_level, log_level);
FIELD(struct simulation_configuration, FILE *, logfile);
FIELD(struct simulation_configuration, const char *, stats_file);
FIELD(struct simulation_configuration, unsigned, ckpt_interval);
FIELD(struct simulation_configuration, bool, core_binding);
FIELD(struct simulation_configuration, bool, serial);
FIELD(struct simulation_configuration, ProcessEvent_t, dispatcher);
FIELD(struct simulation_configuration, CanEnd_t, committed);
FIELD(struct rng_t, uint64_t[4], state);

int main(void) {
    FUNCTION(int, RootsimInit, const struct simulation_configuration *);
    FUNCTION(int, RootsimRun, void);
    FUNCTION(void, RootsimStop, void);
    FUNCTION(void, ScheduleNewEvent, lp_id_t, simtime_t, unsigned, const void *, unsigned);
    FUNCTION(void, SetState, void *);
    FUNCTION(void *, rs_malloc, size_t);
    FUNCTION(void *, rs_calloc, size_t, size_t);
    FUNCTION(void *, rs_realloc, void *, size_t);
    FUNCTION(void, rs_free, void *);

    FUNCTION(void, initialize_stream, unsigned, struct rng_t *);
    FUNCTION(uint64_t, RandomU64, struct rng_t *);
    FUNCTION(double, Random, struct rng_t *);
    FUNCTION(double, Normal, struct rng_t *);
    FUNCTION(int, RandomRange, struct rng_t *, int, int);
    FUNCTION(int, RandomRangeNonUniform, struct rng_t *, int, int, int);
    FUNCTION(double, Gamma, struct rng_t *, unsigned);
    FUNCTION(double, Poisson, struct rng_t *);
    FUNCTION(unsigned, Zipf, struct rng_t *, double, unsigned);

    FUNCTION(struct topology *, vInitializeTopology, enum topology_geometry, int, ...);
    FUNCTION(void, ReleaseTopology, struct topology *);
    FUNCTION(lp_id_t, CountRegions, struct topology *);
    FUNCTION(lp_id_t, CountDirections, struct topology *, lp_id_t);
    FUNCTION(lp_id_t, GetReceiver, struct topology *, lp_id_t, enum topology_direction);
    FUNCTION(void, GetAllReceivers, struct topology *, lp_id_t, lp_id_t *);
    FUNCTION(lp_id_t, CountSources, struct topology *, lp_id_t);
    FUNCTION(void, GetAllSources, struct topology *, lp_id_t, lp_id_t *);
    FUNCTION(bool, IsNeighbor, struct topology *, lp_id_t, lp_id_t);
    FUNCTION(bool, AddTopologyLink, struct topology *, lp_id_t, lp_id_t, double);
    FUNCTION(bool, NormalizeLinkProbabilities, struct topology *);
    FUNCTION(bool, SetTopologyLinkData, struct topology *, lp_id_t, lp_id_t, void *);
    FUNCTION(void *, GetTopologyLinkData, struct topology *, lp_id_t, lp_id_t);

    struct rng_t generator;
    initialize_stream(0, &generator);
    struct topology *grid = InitializeTopology(TOPOLOGY_SQUARE, 2, 3);
    printf("%d regions\n", (int)CountRegions(grid));
    ReleaseTopology(grid);
    return Expent(&generator, 1.0) < SIMTIME_MAX ? 0 : 1;
}
