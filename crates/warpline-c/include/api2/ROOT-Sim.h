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
    const char *const topology_path; /* a JSON file with the geometry and the values, or NULL */
    const enum _topology_type_t type;
    const enum _topology_geometry_t default_geometry;
    const unsigned out_of_topology; /* this many of the last LPs are not regions */
    const bool write_enabled;       /* whether the model calls SetValueTopology */
} topology_settings __attribute__((weak));

unsigned RegionsCount(void) WARPLINE_2(RegionsCount);
unsigned DirectionsCount(void) WARPLINE_2(DirectionsCount);
unsigned NeighboursCount(unsigned region) WARPLINE_2(NeighboursCount);
/* With `reachable`, a neighbour that no path leads to counts as DIRECTION_INVALID. */
unsigned GetReceiver(unsigned from, direction_t direction, bool reachable) WARPLINE_2(GetReceiver);
/* A random neighbour of the running LP, by the weights of a topology of probabilities. */
unsigned FindReceiver(void) WARPLINE_2(FindReceiver);
/* The first step of a cheapest path from the running LP, or DIRECTION_INVALID. */
unsigned FindReceiverToward(unsigned to) WARPLINE_2(FindReceiverToward);
/* Stores a cheapest path, without its source, and returns its cost, or -1 if there is none. */
double ComputeMinTour(unsigned source, unsigned to, unsigned *path) WARPLINE_2(ComputeMinTour);
/* The cost or weight of the link between two regions, or 1 if `from` is an obstacle and else 0. */
double GetValueTopology(unsigned from, unsigned to) WARPLINE_2(GetValueTopology);
/* The running LP sees the value at once, and the others after its event, at the same time. */
void SetValueTopology(unsigned from, unsigned to, double value) WARPLINE_2(SetValueTopology);

/* The model defines this, and a topology, to have agents. */
extern struct _abm_settings_t {
    const unsigned neighbour_data_size; /* the bytes that TrackNeighbourInfo shows */
    const unsigned traverse_handler;    /* the event type for an agent that is only passing through */
    const bool keep_history;            /* whether agents remember their past visits */
} abm_settings __attribute__((weak));

/* After each event that changes `data`, the region's neighbours get a copy of it. */
void TrackNeighbourInfo(void *data) WARPLINE_2(TrackNeighbourInfo);
/* Returns 0, or -1 if there is no neighbour in that direction. */
int GetNeighbourInfo(direction_t direction, unsigned *region, void **data)
    WARPLINE_2(GetNeighbourInfo);

typedef unsigned long long agent_t;

/* Makes an agent in the running region, with `size` zeroed bytes of data that move with it. */
agent_t SpawnAgent(unsigned size) WARPLINE_2(SpawnAgent);
void KillAgent(agent_t agent) WARPLINE_2(KillAgent);
/* The data stays in place until the agent leaves or is killed. `size` may be NULL. */
void *DataAgent(agent_t agent, unsigned *size) WARPLINE_2(DataAgent);
unsigned CountAgents(void) WARPLINE_2(CountAgents);
/* Gives the region's next agent, by ascending id. After the last, or for NULL, it returns false and
 * starts again. Each handler starts at the first, and may kill agents as it goes. */
bool IterAgents(agent_t *agent) WARPLINE_2(IterAgents);
/* At `time` the region gets an event of `type`, whose content is the agent_t. The agent then takes
 * one step, unless the handler has killed it or scheduled a later leave event. */
void ScheduleNewLeaveEvent(simtime_t time, unsigned type, agent_t agent) WARPLINE_2(ScheduleNewLeaveEvent);

/* An agent's planned visits, of which it heads for number 0. On arrival the region gets an event of
 * that visit's type, whose content is the agent_t. */
unsigned CountVisits(agent_t agent) WARPLINE_2(CountVisits);
void GetVisit(agent_t agent, unsigned *region, unsigned *type, unsigned index) WARPLINE_2(GetVisit);
void SetVisit(agent_t agent, unsigned region, unsigned type, unsigned index) WARPLINE_2(SetVisit);
void EnqueueVisit(agent_t agent, unsigned region, unsigned type) WARPLINE_2(EnqueueVisit);
void AddVisit(agent_t agent, unsigned region, unsigned type, unsigned index) WARPLINE_2(AddVisit);
void RemoveVisit(agent_t agent, unsigned index) WARPLINE_2(RemoveVisit);

/* With keep_history, the regions that it has been in. Number 0 is the latest, and the oldest is its
 * birth, with the type INIT. */
unsigned CountPastVisits(agent_t agent) WARPLINE_2(CountPastVisits);
void GetPastVisit(agent_t agent, unsigned *region, unsigned *type, simtime_t *time, unsigned index)
    WARPLINE_2(GetPastVisit);

#ifdef __cplusplus
}
#endif
