/* The agents of API 2. Each is on the heap of the region that it is in. */
#pragma once

#include "api2.h"

struct visit {
    unsigned region, type;
    simtime_t time; /* of a past visit */
};

struct agent {
    agent_t id;
    simtime_t leave_time; /* of its latest leave event in this region, or -1 */
    LIST(struct visit) planned, past;
    size_t size;
    _Alignas(16) char data[];
};

/* Adds an agent with zeroed data and no visits to the region. */
struct agent *warpline2_add_agent(struct region *region, agent_t id, size_t size);
/* Returns NULL if it is not in the region. */
struct agent *warpline2_find_agent(const struct region *region, agent_t id);
/* Return an agent of the running region for `function`, and fail if it is not there. */
struct agent *warpline2_agent(const char *function, agent_t id);
struct agent *warpline2_agent_to_change(const char *function, agent_t id);
/* Adds the running region to the agent's history, if the model keeps one. */
void warpline2_note_visit(struct agent *agent, unsigned type);
