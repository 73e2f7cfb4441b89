/* How an agent moves: a leave event in its region, and then an event that carries it to the next. */
#include "api2_agents.h"

/* The content of AGENT_DEPARTURE. Neither message has padding, whose bytes would enter the digest. */
struct departure {
    agent_t id;
    uint64_t type;
};

/* The content of AGENT_ARRIVAL. The planned visits, the past ones and the data follow it. */
struct arrival {
    agent_t id;
    uint64_t size;
    unsigned planned, past;
};

void ScheduleNewLeaveEvent(simtime_t time, unsigned type, agent_t id) {
    warpline2_agent_to_change("ScheduleNewLeaveEvent", id)->leave_time = time;
    struct departure departure = {id, type};
    warpline_send(warpline_running->lp, time, AGENT_DEPARTURE, &departure, sizeof departure);
}

/* Tells the model that the agent has reached the running region. */
static void announce_visit(struct agent *agent) {
    unsigned type = abm_settings.traverse_handler;
    if (agent->planned.count && agent->planned.items[0].region == warpline_running->lp) {
        type = agent->planned.items[0].type;
        LIST_REMOVE(agent->planned, 0);
    }
    warpline2_note_visit(agent, type);
    warpline2_process(type, &(agent_t){agent->id}, sizeof(agent_t));
}

static char *append(char *end, const void *bytes, size_t size) {
    return size ? mempcpy(end, bytes, size) : end;
}

static void send_agent(const struct agent *agent, unsigned to) {
    struct arrival header = {agent->id, agent->size, agent->planned.count, agent->past.count};
    size_t planned = header.planned * sizeof(struct visit), past = header.past * sizeof(struct visit);
    size_t size = sizeof header + planned + past + agent->size;
    if (size > UINT_MAX)
        warpline_fail("agent %llu takes %zu bytes, which is too much for an event", agent->id, size);
    char *message = allocated(malloc(size)), *end = append(message, &header, sizeof header);
    end = append(end, agent->planned.items, planned);
    end = append(end, agent->past.items, past);
    append(end, agent->data, agent->size);
    warpline_send(to, warpline_running->now, AGENT_ARRIVAL, message, size);
    free(message);
}

void warpline2_take_arrival(struct region *region, const char *message) {
    const struct arrival *header = (const struct arrival *)message;
    const struct visit *visit = (const struct visit *)(header + 1);
    struct agent *agent = warpline2_add_agent(region, header->id, header->size);
    while (agent->planned.count < header->planned)
        LIST_INSERT(agent->planned, agent->planned.count, *visit++);
    while (agent->past.count < header->past)
        LIST_INSERT(agent->past, agent->past.count, *visit++);
    memcpy(agent->data, visit, header->size);
    announce_visit(agent);
}

/* Returns the agent if it is still in the region and has no later leave event. */
static struct agent *due_to_leave(const struct region *region, agent_t id) {
    struct agent *agent = warpline2_find_agent(region, id);
    return agent && agent->leave_time <= warpline_running->now ? agent : NULL;
}

/* DIRECTION_INVALID if the agent has nowhere to go, and so stays with no further event. */
static unsigned next_region(const struct agent *agent) {
    if (&topology_settings && topology_settings.type == TOPOLOGY_PROBABILITIES)
        return FindReceiver();
    if (!agent->planned.count)
        return DIRECTION_INVALID;
    unsigned goal = agent->planned.items[0].region;
    return goal == warpline_running->lp ? goal : FindReceiverToward(goal);
}

void warpline2_take_departure(struct region *region, const void *message) {
    const struct departure *departure = message;
    if (!due_to_leave(region, departure->id))
        return;
    warpline2_process(departure->type, &(agent_t){departure->id}, sizeof(agent_t));
    struct agent *agent = due_to_leave(region, departure->id);
    unsigned to = agent ? next_region(agent) : DIRECTION_INVALID;
    if (to == warpline_running->lp) {
        announce_visit(agent);
    } else if (to != DIRECTION_INVALID) {
        send_agent(agent, to);
        KillAgent(agent->id);
    }
}
