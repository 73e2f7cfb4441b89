/* API 2: agents tour a 4 by 4 grid from a file, around a wall whose door opens and closes. */
#include <ROOT-Sim.h>
#include <assert.h>

enum { PASS = INIT + 1, STOP, LEAVE, TOGGLE, DOOR = 9 };

struct _topology_settings_t topology_settings = {
    .topology_path = "../grid.json", .type = TOPOLOGY_OBSTACLES, .write_enabled = true};
struct _abm_settings_t abm_settings = {sizeof(unsigned), PASS, true};

struct courier {
    unsigned steps, home, stops;
};

static bool is_wall(unsigned region) {
    return region == 1 || region == 5;
}

static void plan(agent_t agent) {
    unsigned goal, region, type;
    do
        goal = RandomRange(0, 15);
    while (is_wall(goal) || goal == DOOR);
    EnqueueVisit(agent, ((struct courier *)DataAgent(agent, NULL))->home, STOP);
    AddVisit(agent, 15, PASS, 0);
    AddVisit(agent, 0, PASS, 1);
    RemoveVisit(agent, 0);
    SetVisit(agent, goal, STOP, 0);
    GetVisit(agent, &region, &type, 0);
    assert(CountVisits(agent) == 2 && region == goal && type == STOP);
}

static void spawn(unsigned me, simtime_t now) {
    agent_t agent = SpawnAgent(sizeof(struct courier));
    ((struct courier *)DataAgent(agent, NULL))->home = me;
    plan(agent);
    /* The later leave event overrides the earlier. */
    ScheduleNewLeaveEvent(now, TOGGLE, agent);
    ScheduleNewLeaveEvent(now + 0.1 + Random(), LEAVE, agent);
}

static void arrive(unsigned me, simtime_t now, unsigned type, agent_t agent) {
    unsigned size, region, last_type, before;
    simtime_t time;
    struct courier *courier = DataAgent(agent, &size);
    assert(size == sizeof *courier && !is_wall(me) && CountPastVisits(agent) == ++courier->steps + 1);
    GetPastVisit(agent, &region, &last_type, &time, 0);
    assert(region == me && last_type == type && time == now);
    GetPastVisit(agent, &before, &last_type, &time, 1);
    assert(abs((int)(before % 4 - me % 4)) + abs((int)(before / 4 - me / 4)) <= 1 && time < now);
    GetPastVisit(agent, &region, &last_type, &time, courier->steps);
    assert(region == courier->home && last_type == INIT);
    if (type == STOP && ++courier->stops == 2) {
        assert(me == courier->home && !CountVisits(agent));
        printf("agent %llu is home in %u after %u steps\n", agent, me, courier->steps);
        KillAgent(agent);
        spawn(me, now);
    } else {
        ScheduleNewLeaveEvent(now + 0.1 + Expent(1), LEAVE, agent);
    }
}

void ProcessEvent(unsigned me, simtime_t now, unsigned type, agent_t *agent, unsigned size, unsigned *count) {
    if (type == INIT) {
        SetState(count = calloc(1, sizeof *count));
        TrackNeighbourInfo(count);
        for (int index = 0; index < 2 && !is_wall(me) && me != DOOR; index++)
            spawn(me, now);
        if (me == 15)
            ScheduleNewEvent(me, 5, TOGGLE, NULL, 0);
        if (getenv("MISUSE"))
            KillAgent(1000);
    } else if (type == TOGGLE) {
        assert(!size);
        SetValueTopology(DOOR, DOOR, !GetValueTopology(DOOR, DOOR));
        ScheduleNewEvent(me, now + 5, TOGGLE, NULL, 0);
    } else if (type != LEAVE) {
        assert(size == sizeof *agent);
        arrive(me, now, type, *agent);
    } else if (me == 0) {
        unsigned path[16], is_closed = (unsigned)(now / 5) % 2;
        assert(ComputeMinTour(0, 2, path) == (is_closed ? 8 : 6) && path[0] == 4);
        assert(GetReceiver(0, DIRECTION_E, true) == DIRECTION_INVALID && FindReceiver() == 4);
    }
    *count = 0;
    for (agent_t other; IterAgents(&other);)
        ++*count;
    assert(*count == CountAgents());
}

bool OnGVT(unsigned me, unsigned *count) {
    static unsigned total;
    assert(*count >= CountAgents());
    total = (me ? total : 0) + CountAgents();
    if (me == 15)
        printf("%u agents\n", total);
    return false;
}
