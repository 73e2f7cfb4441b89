/* A region's set of agents. */
#include "api2_agents.h"

static struct region *running_region(const char *function) {
    if (!&abm_settings)
        warpline_fail("%s needs the model to define abm_settings", function);
    return warpline_require(function)->root;
}

/* The index of the first agent whose id is at least `id`. */
static unsigned lower_bound(const struct region *region, agent_t id) {
    unsigned low = 0, high = region->agents.count;
    while (low < high) {
        unsigned middle = low + (high - low) / 2;
        if (region->agents.items[middle]->id < id)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

struct agent *warpline2_add_agent(struct region *region, agent_t id, size_t size) {
    struct agent *agent = allocated(calloc(1, sizeof *agent + size));
    agent->id = id, agent->leave_time = -1, agent->size = size;
    LIST_INSERT(region->agents, lower_bound(region, id), agent);
    return agent;
}

struct agent *warpline2_find_agent(const struct region *region, agent_t id) {
    unsigned index = lower_bound(region, id);
    struct agent *agent = index < region->agents.count ? region->agents.items[index] : NULL;
    return agent && agent->id == id ? agent : NULL;
}

struct agent *warpline2_agent(const char *function, agent_t id) {
    struct agent *agent = warpline2_find_agent(running_region(function), id);
    if (!agent)
        warpline_fail("it called %s for agent %llu, which is not in this region", function, id);
    return agent;
}

struct agent *warpline2_agent_to_change(const char *function, agent_t id) {
    warpline2_region_to_change(function);
    return warpline2_agent(function, id);
}

agent_t SpawnAgent(unsigned size) {
    running_region("SpawnAgent");
    struct region *region = warpline2_region_to_change("SpawnAgent");
    agent_t id = region->spawned++ * n_prc_tot + warpline_running->lp;
    warpline2_note_visit(warpline2_add_agent(region, id, size), INIT);
    return id;
}

void KillAgent(agent_t id) {
    struct agent *agent = warpline2_agent_to_change("KillAgent", id);
    struct region *region = warpline_running->root;
    LIST_REMOVE(region->agents, lower_bound(region, id));
    free(agent->planned.items);
    free(agent->past.items);
    free(agent);
}

void *DataAgent(agent_t id, unsigned *size) {
    struct agent *agent = warpline2_agent("DataAgent", id);
    if (size)
        *size = agent->size;
    return agent->data;
}

unsigned CountAgents(void) {
    return running_region("CountAgents")->agents.count;
}

bool IterAgents(agent_t *id) {
    const struct region *region = running_region("IterAgents");
    uint64_t *next = &warpline_running->frame->locals.next_agent;
    unsigned index = lower_bound(region, *next);
    if (!id || index == region->agents.count) {
        *next = 0;
        return false;
    }
    *id = region->agents.items[index]->id;
    *next = *id + 1;
    return true;
}
