/* API 2: prints what a topology of the type TYPE answers, before and after simultaneous changes. */
#include <ROOT-Sim.h>

enum { CHANGE = INIT + 1, REPORT, WANDER, LEAVE };

struct _topology_settings_t topology_settings = {.topology_path = "../map.json", .type = TYPE, .write_enabled = true};
struct _abm_settings_t abm_settings = {.traverse_handler = WANDER};

static void report(unsigned me) {
    unsigned path[4] = {0}, counts[4] = {0};
    double cost = ComputeMinTour(0, 3, path);
    for (int draw = 0; draw < 4000; draw++)
        counts[FindReceiver()]++;
    printf("%u: 0 to 3 costs %g by %u, 0 to 1 is %g, draws", me, cost, path[0], GetValueTopology(0, 1));
    for (int region = 0; region < 4; region++)
        printf(" %.0f", counts[region] / 1000.0);
    puts("");
}

void ProcessEvent(unsigned me, simtime_t now, unsigned type, agent_t *agent, unsigned size, void *state) {
    (void)size, (void)state;
    if (type == INIT && me < 2) {
        report(me);
        ScheduleNewEvent(me, 1, CHANGE, NULL, 0);
        ScheduleNewEvent(me, 2, REPORT, NULL, 0);
        if (getenv("WANDER") && me == 0)
            ScheduleNewLeaveEvent(3, LEAVE, SpawnAgent(0));
    } else if (type == CHANGE) {
        SetValueTopology(0, getenv("MISUSE") ? 2 : 1, me ? 0 : 20);
    } else if (type == REPORT) {
        report(me);
    } else if (type == WANDER) {
        printf("%u", me);
        if (me == 0)
            ScheduleNewLeaveEvent(now + 1, LEAVE, *agent);
    }
}

bool OnGVT(unsigned me, void *state) {
    (void)me, (void)state;
    return false;
}
