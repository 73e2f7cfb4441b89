/* Warpline's implementation of the ROOT-Sim 2 API. See docs/c.md.
 *
 * The model defines these two, with its own pointer types, and no main:
 *
 *   void ProcessEvent(unsigned me, simtime_t now, unsigned type, void *content, unsigned size,
 *                     void *state);
 *   bool OnGVT(unsigned me, void *state);
 *
 * In C++ both must be extern "C".
 */
#pragma once

#include <argp.h>
#include <float.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "../common/warpline/cxx.h"

#ifdef __cplusplus
extern "C" {
#endif

/* API 3 is in the same library, and has many of the same names. */
#define WARPLINE_2(name) __asm__("warpline2_" #name)

#undef INIT
#define INIT 0
#define INFTY DBL_MAX
typedef double simtime_t;

/* The number of LPs. */
extern unsigned n_prc_tot;
/* The model may define this, for flags of its own. */
extern struct argp model_argp __attribute__((weak));

void ScheduleNewEvent(unsigned receiver, simtime_t time, unsigned type, const void *content,
                      unsigned size) WARPLINE_2(ScheduleNewEvent);
void SetState(void *state) WARPLINE_2(SetState);

/* Draws from the running LP's stream, which rolls back. */
double Random(void) WARPLINE_2(Random);
int RandomRange(int min, int max) WARPLINE_2(RandomRange);
int RandomRangeNonUniform(int x, int min, int max) WARPLINE_2(RandomRangeNonUniform);
double Expent(double mean) WARPLINE_2(Expent);
double Normal(void) WARPLINE_2(Normal);
double Gamma(int order) WARPLINE_2(Gamma);
double Poisson(void) WARPLINE_2(Poisson);
int Zipf(double skew, int limit) WARPLINE_2(Zipf);

enum _topology_geometry_t {
    TOPOLOGY_GEOMETRY_OFFSET = 1000, TOPOLOGY_HEXAGON = TOPOLOGY_GEOMETRY_OFFSET, TOPOLOGY_SQUARE,
    TOPOLOGY_RING, TOPOLOGY_BIDRING, TOPOLOGY_TORUS, TOPOLOGY_STAR, TOPOLOGY_GRAPH
};

/* In a graph, a direction is a region's number. */
typedef enum _direction_t {
    DIRECTION_E = 0, DIRECTION_W = 1, DIRECTION_N = 2, DIRECTION_S = 3,
    DIRECTION_NE = 2, DIRECTION_SW = 3, DIRECTION_NW = 4, DIRECTION_SE = 5,
    DIRECTION_INVALID = UINT_MAX
} direction_t;

enum _topology_type_t { TOPOLOGY_OBSTACLES, TOPOLOGY_COSTS, TOPOLOGY_PROBABILITIES };

/* The model defines this to have a topology. */
extern struct _topology_settings_t {
    const char *const topology_path; /* must be NULL */
    const enum _topology_type_t type;
    const enum _topology_geometry_t default_geometry;
    const unsigned out_of_topology; /* this many of the last LPs are not regions */
    const bool write_enabled;
} topology_settings __attribute__((weak));

unsigned RegionsCount(void) WARPLINE_2(RegionsCount);
unsigned DirectionsCount(void) WARPLINE_2(DirectionsCount);
unsigned NeighboursCount(unsigned region) WARPLINE_2(NeighboursCount);
unsigned GetReceiver(unsigned from, direction_t direction, bool reachable) WARPLINE_2(GetReceiver);
/* A random neighbour of the running LP. */
unsigned FindReceiver(void) WARPLINE_2(FindReceiver);
/* The first step of a shortest path from the running LP. */
unsigned FindReceiverToward(unsigned to) WARPLINE_2(FindReceiverToward);
/* Stores a shortest path, without its source, and returns its length. */
double ComputeMinTour(unsigned source, unsigned to, unsigned *path) WARPLINE_2(ComputeMinTour);
double GetValueTopology(unsigned from, unsigned to) WARPLINE_2(GetValueTopology);
void SetValueTopology(unsigned from, unsigned to, double value)
    __attribute__((error("Warpline's API 2 topologies cannot change; keep weights in the state")));

/* Of the agent-based layer, there is only the data that a region shows to its neighbours. */
extern struct _abm_settings_t {
    const unsigned neighbour_data_size;
    const unsigned traverse_handler;
    const bool keep_history;
} abm_settings __attribute__((weak));

void TrackNeighbourInfo(void *data) WARPLINE_2(TrackNeighbourInfo);
/* Returns 0, or -1 if there is no neighbour in that direction. */
int GetNeighbourInfo(direction_t direction, unsigned *region, void **data)
    WARPLINE_2(GetNeighbourInfo);

typedef unsigned long long agent_t;
#define WARPLINE_NO_AGENTS \
    __attribute__((error("Warpline does not have ROOT-Sim's agent-based layer; send agents as events")))
bool IterAgents(agent_t *) WARPLINE_NO_AGENTS;
unsigned CountAgents(void) WARPLINE_NO_AGENTS;
agent_t SpawnAgent(unsigned) WARPLINE_NO_AGENTS;
void KillAgent(agent_t) WARPLINE_NO_AGENTS;
void *DataAgent(agent_t, unsigned *) WARPLINE_NO_AGENTS;
void ScheduleNewLeaveEvent(simtime_t, unsigned, agent_t) WARPLINE_NO_AGENTS;
unsigned CountVisits(agent_t) WARPLINE_NO_AGENTS;
void GetVisit(agent_t, unsigned *, unsigned *, unsigned) WARPLINE_NO_AGENTS;
void SetVisit(agent_t, unsigned, unsigned, unsigned) WARPLINE_NO_AGENTS;
void EnqueueVisit(agent_t, unsigned, unsigned) WARPLINE_NO_AGENTS;
void AddVisit(agent_t, unsigned, unsigned, unsigned) WARPLINE_NO_AGENTS;
void RemoveVisit(agent_t, unsigned) WARPLINE_NO_AGENTS;
unsigned CountPastVisits(agent_t) WARPLINE_NO_AGENTS;
void GetPastVisit(agent_t, unsigned *, unsigned *, simtime_t *, unsigned) WARPLINE_NO_AGENTS;

#ifdef __cplusplus
}
#endif
