/* API 3's random numbers against theory, its topologies against geometry, and a very large block. */
#include <ROOT-Sim.h>
#include <ROOT-Sim/random.h>
#include <ROOT-Sim/topology.h>
#include <assert.h>

#define DRAWS 200000
/* Within five standard errors. */
#define HAS_MEAN(draw, mean, deviation)                                   \
    do {                                                                  \
        double sum = 0;                                                   \
        for (int index = 0; index < DRAWS; index++)                       \
            sum += (draw);                                                \
        assert(fabs(sum / DRAWS - (mean)) < 5 * (deviation) / sqrt(DRAWS)); \
    } while (0)

static void check_draws(void) {
    struct rng_t random;
    initialize_stream(1, &random);
    HAS_MEAN(Random(&random), 0.5, 0.29);
    HAS_MEAN(Expent(&random, 3), 3, 3);
    HAS_MEAN(RandomRange(&random, -2, 3), 0.5, 1.8);
    HAS_MEAN(Normal(&random), 0, 1);
    HAS_MEAN(pow(Normal(&random), 2), 1, 1.5);
    HAS_MEAN(Gamma(&random, 1), 1, 1);
    HAS_MEAN(pow(Gamma(&random, 9) - 9, 2), 9, 15);
    HAS_MEAN(Zipf(&random, 1, 3), 18.0 / 11, 0.8);
    HAS_MEAN(Zipf(&random, 2, 3) == 2, 9.0 / 49, 0.4);
}

static void check_topologies(void) {
    struct topology *hexagons = InitializeTopology(TOPOLOGY_HEXAGON, 3, 4);
    assert(CountRegions(hexagons) == 12 && CountDirections(hexagons, 0) == 2);
    assert(GetReceiver(hexagons, 5, DIRECTION_NE) == 2 && GetReceiver(hexagons, 9, DIRECTION_NW) == 4);
    assert(GetReceiver(hexagons, 5, DIRECTION_N) == INVALID_DIRECTION && CountSources(hexagons, 5) == 6);
    struct topology *torus = InitializeTopology(TOPOLOGY_TORUS, 3, 4);
    assert(GetReceiver(torus, 0, DIRECTION_N) == 8 && GetReceiver(torus, 0, DIRECTION_W) == 3);
    struct topology *ring = InitializeTopology(TOPOLOGY_RING, 5), *star = InitializeTopology(TOPOLOGY_STAR, 5);
    assert(GetReceiver(ring, 4, DIRECTION_RANDOM) == 0 && !IsNeighbor(ring, 0, 4));
    assert(GetReceiver(star, 3, DIRECTION_RANDOM) == 0 && !IsNeighbor(star, 1, 2));
    HAS_MEAN(GetReceiver(star, 0, DIRECTION_RANDOM), 2.5, 1.2);
    struct topology *graph = InitializeTopology(TOPOLOGY_GRAPH, 3);
    assert(AddTopologyLink(graph, 0, 1, 0.75) && AddTopologyLink(graph, 0, 2, 0.25));
    assert(SetTopologyLinkData(graph, 0, 2, ring) && GetTopologyLinkData(graph, 0, 2) == ring);
    HAS_MEAN(GetReceiver(graph, 0, DIRECTION_RANDOM), 1.25, 0.44);
    ReleaseTopology(graph);
}

static void handle(lp_id_t me, simtime_t now, unsigned type, const void *content, unsigned size, void *state) {
    (void)me, (void)now, (void)content, (void)size, (void)state;
    if (type != LP_INIT)
        return;
    check_draws();
    check_topologies();
    for (int round = 0; round < 2; round++) {
        volatile char *large = calloc(3, 1 << 30);
        assert(large && !large[0] && !large[1 << 30] && !large[(3L << 30) - 1]);
        large[0] = large[1 << 30] = large[(3L << 30) - 1] = 1;
        free((void *)large);
    }
    assert(!rs_malloc(SIZE_MAX));
    puts("sound");
}

static bool never(lp_id_t me, const void *state) {
    (void)me, (void)state;
    return false;
}

int main(void) {
    struct simulation_configuration settings = {.lps = 1, .log_level = LOG_SILENT, .dispatcher = handle};
    assert(RootsimInit(&settings) == -1 && RootsimRun() == -1);
    settings.committed = never;
    return RootsimInit(&settings) || RootsimRun() || RootsimRun();
}
