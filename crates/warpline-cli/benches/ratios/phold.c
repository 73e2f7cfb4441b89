/* PHOLD on the ROOT-Sim 3 API, with the bare loop's random numbers, and so with its events.
 *
 * Usage: phold LPS EVENTS_PER_LP REMOTE LOOKAHEAD UNTIL WORK HOT_PROBABILITY GVT_MICROSECONDS
 * It runs on two threads, and prints its figures as JSON.
 */
#include <ROOT-Sim.h>
#include <math.h>
#include <stdatomic.h>
#include <sys/resource.h>

enum { HOP, HOT_SPOTS = 10 };

struct state {
    uint64_t random, handled;
    double value;
};

static unsigned lps, events_per_lp, work;
static double remote, lookahead, hot_probability;
static atomic_ullong handled;

/* SplitMix64, mapped to [0, 1). */
static double uniform(struct state *state) {
    uint64_t word = state->random += 0x9e3779b97f4a7c15;
    word = (word ^ word >> 30) * 0xbf58476d1ce4e5b9;
    word = (word ^ word >> 27) * 0x94d049bb133111eb;
    return ((word ^ word >> 31) >> 11) * 0x1p-53;
}

static void hop(struct state *state, lp_id_t to, simtime_t now) {
    ScheduleNewEvent(to, now + lookahead - log(1 - uniform(state)) * (1 - lookahead), HOP, NULL, 0);
}

static lp_id_t next_lp(struct state *state, lp_id_t me) {
    if (hot_probability > 0 && me >= HOT_SPOTS && uniform(state) < hot_probability)
        return (unsigned)(uniform(state) * HOT_SPOTS);
    return uniform(state) < remote ? (unsigned)(uniform(state) * lps) : me;
}

static void handle(lp_id_t me, simtime_t now, unsigned type, const void *content, unsigned size,
                   void *root) {
    (void)content, (void)size;
    struct state *state = root;
    if (type == HOP) {
        for (unsigned step = 0; step < work; step++)
            state->value = state->value * 0.999999 + 1e-6;
        state->handled++;
        hop(state, next_lp(state, me), now);
    } else if (type == LP_INIT) {
        SetState(state = rs_malloc(sizeof *state));
        *state = (struct state){.random = me * 0x2545f4914f6cdd1d + 1, .value = 1};
        for (unsigned event = 0; event < events_per_lp; event++)
            hop(state, me, 0);
    } else {
        handled += state->handled;
    }
}

static bool never(lp_id_t me, const void *state) {
    (void)me, (void)state;
    return false;
}

int main(int count, char **arguments) {
    if (count != 9) {
        fputs("usage: see the top of phold.c\n", stderr);
        return 2;
    }
    lps = atoi(arguments[1]), events_per_lp = atoi(arguments[2]), work = atoi(arguments[6]);
    remote = atof(arguments[3]), lookahead = atof(arguments[4]), hot_probability = atof(arguments[7]);
    struct simulation_configuration settings = {
        .lps = lps,
        .n_threads = 2,
        .termination_time = atof(arguments[5]),
        .gvt_period = atoi(arguments[8]),
        .log_level = LOG_SILENT,
        .core_binding = true,
        .dispatcher = handle,
        .committed = never,
    };
    if (RootsimInit(&settings) || RootsimRun())
        return 1;
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    printf("{\"committed_events\": %llu, \"peak_memory_bytes\": %lld}\n", (unsigned long long)handled,
           usage.ru_maxrss * 1024LL);
    return 0;
}
