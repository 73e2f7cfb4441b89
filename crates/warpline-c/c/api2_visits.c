/* An agent's planned and past visits. */
#include "api2_agents.h"

static unsigned checked_index(const char *function, unsigned index, unsigned limit) {
    if (index >= limit)
        warpline_fail("it called %s with index %u, which must be below %u", function, index, limit);
    return index;
}

static struct visit checked_visit(const char *function, unsigned region, unsigned type) {
    if (type == INIT)
        warpline_fail("it called %s with the event type INIT", function);
    return (struct visit){warpline2_checked_region(region), type, 0};
}

unsigned CountVisits(agent_t id) {
    return warpline2_agent("CountVisits", id)->planned.count;
}

void GetVisit(agent_t id, unsigned *region, unsigned *type, unsigned index) {
    const struct agent *agent = warpline2_agent("GetVisit", id);
    struct visit visit = agent->planned.items[checked_index("GetVisit", index, agent->planned.count)];
    *region = visit.region, *type = visit.type;
}

void SetVisit(agent_t id, unsigned region, unsigned type, unsigned index) {
    struct agent *agent = warpline2_agent_to_change("SetVisit", id);
    checked_index("SetVisit", index, agent->planned.count);
    agent->planned.items[index] = checked_visit("SetVisit", region, type);
}

void AddVisit(agent_t id, unsigned region, unsigned type, unsigned index) {
    struct agent *agent = warpline2_agent_to_change("AddVisit", id);
    struct visit visit = checked_visit("AddVisit", region, type);
    LIST_INSERT(agent->planned, checked_index("AddVisit", index, agent->planned.count + 1), visit);
}

void EnqueueVisit(agent_t id, unsigned region, unsigned type) {
    struct agent *agent = warpline2_agent_to_change("EnqueueVisit", id);
    struct visit visit = checked_visit("EnqueueVisit", region, type);
    LIST_INSERT(agent->planned, agent->planned.count, visit);
}

void RemoveVisit(agent_t id, unsigned index) {
    struct agent *agent = warpline2_agent_to_change("RemoveVisit", id);
    LIST_REMOVE(agent->planned, checked_index("RemoveVisit", index, agent->planned.count));
}

void warpline2_note_visit(struct agent *agent, unsigned type) {
    struct visit visit = {warpline_running->lp, type, warpline_running->now};
    if (abm_settings.keep_history)
        LIST_INSERT(agent->past, agent->past.count, visit);
}

unsigned CountPastVisits(agent_t id) {
    return warpline2_agent("CountPastVisits", id)->past.count;
}

void GetPastVisit(agent_t id, unsigned *region, unsigned *type, simtime_t *time, unsigned index) {
    const struct agent *agent = warpline2_agent("GetPastVisit", id);
    unsigned count = agent->past.count;
    struct visit visit = agent->past.items[count - 1 - checked_index("GetPastVisit", index, count)];
    *region = visit.region, *type = visit.type, *time = visit.time;
}
