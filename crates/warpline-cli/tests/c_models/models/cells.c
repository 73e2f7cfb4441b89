/* API 2: walkers on hexagons, which avoid the neighbours that have seen the most of them. */
#include <ROOT-Sim.h>
#include <assert.h>

enum { ARRIVE = INIT + 1 };

struct cell {
    unsigned visits;
    double sum;
};

static unsigned wanted = 200;
static bool misbehaves;

static error_t parse(int key, char *text, struct argp_state *state) {
    (void)state;
    if (key == 'v')
        wanted = atoi(text);
    misbehaves |= key == 'm';
    return key == 'v' || key == 'm' ? 0 : ARGP_ERR_UNKNOWN;
}

static const struct argp_option options[] = {
    {"visits", 'v', "N", 0, NULL, 0}, {"misbehave", 'm', NULL, 0, NULL, 0}, {0}};
struct argp model_argp = {.options = options, .parser = parse};
struct _topology_settings_t topology_settings = {.default_geometry = TOPOLOGY_HEXAGON};
struct _abm_settings_t abm_settings = {.neighbour_data_size = sizeof(unsigned)};

static void check_paths(unsigned me) {
    unsigned path[RegionsCount()], neighbours = 0;
    for (unsigned to = 0; to < n_prc_tot; to++) {
        double length = ComputeMinTour(me, to, path);
        assert(to == me || (path[0] == FindReceiverToward(to) && path[(int)length - 1] == to));
        neighbours += length == 1;
    }
    assert(neighbours == NeighboursCount(me));
}

void ProcessEvent(unsigned me, simtime_t now, int type, void *content, unsigned size, struct cell *cell) {
    (void)content, (void)size;
    if (type == INIT) {
        SetState(cell = calloc(1, sizeof *cell));
        TrackNeighbourInfo(&cell->visits);
        if (n_prc_tot < 100)
            check_paths(me);
        ScheduleNewEvent(me, Random(), ARRIVE, NULL, 0);
        return;
    }
    cell->visits++;
    cell->sum += Normal() + Gamma(3) + Zipf(1.5, 10) + RandomRangeNonUniform(7, 1, 20);
    unsigned to = FindReceiver(), other, *visits;
    if (!GetNeighbourInfo(RandomRange(0, DirectionsCount() - 1), &other, (void **)&visits)) {
        assert(now < 50 || *visits > 0);
        to = *visits < cell->visits ? other : to;
    }
    ScheduleNewEvent(to, now + Expent(1), ARRIVE, NULL, 0);
}

bool OnGVT(unsigned me, struct cell *cell) {
    static unsigned calls[4900];
    if (misbehaves)
        ScheduleNewEvent(me, INFTY, ARRIVE, NULL, 0);
    printf("call %u: cell %u, sum %.3f, visits %u\n", ++calls[me], me, cell->sum, cell->visits);
    return cell->visits >= wanted;
}
