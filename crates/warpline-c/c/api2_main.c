/* The main function and the flags of a model for API 1 or 2. The linker takes it if there is no other. */
#include <errno.h>
#include <math.h>

#include "api2.h"

/* --gvt is in milliseconds, but a repeatable run has to count events instead. */
#define EVENTS_PER_MILLISECOND 50

unsigned n_prc_tot;
/* The header of API 1 defines this in the model. */
extern const char warpline_uses_api1 __attribute__((weak));

enum { LPS = 0x7000, THREADS, SERIAL, SEED, UNTIL, GVT, PERIOD, EVERY_EVENT, IGNORED };

#define OPTIONS(lps, threads, until)                                                        \
    {lps, LPS, "N", 0, "The number of LPs (required)", 0},                                  \
    {threads, THREADS, "N", 0, "The threads that run events [default: every core]", 0},     \
    {"serial", SERIAL, NULL, 0, "Use the sequential engine", 0},                            \
    {"sequential", SERIAL, NULL, OPTION_ALIAS, NULL, 0},                                    \
    {"seed", SEED, "N", 0, "The seed of every LP's random stream [default: 0]", 0},         \
    {until, UNTIL, "TIME", 0, "Run only the events before this time; 0 for no limit", 0},   \
    {"gvt", GVT, "N", 0, "Call OnGVT about every 50 N events [default: 1000]", 0},          \
    {"p", PERIOD, "N", 0, "Copy an LP's state before every Nth event [default: adaptive]", 0}, \
    {"npwd", EVERY_EVENT, NULL, 0, "The same as --p 1", 0},                                 \
    IGNORE("output-dir", "PATH"), IGNORE("scheduler", "TYPE"), IGNORE("stats", "TYPE"),     \
    IGNORE("verbose", "TYPE"), IGNORE("full", NULL), IGNORE("inc", NULL), IGNORE("A", NULL)
#define IGNORE(name, value) {name, IGNORED, value, OPTION_HIDDEN, NULL, 0}

static const struct argp_option API1_OPTIONS[] = {
    OPTIONS("nprc", "np", "simulation_time"),
    IGNORE("cktrm_mode", "TYPE"), IGNORE("gvt_snapshot_cycles", "N"), IGNORE("lps_distribution", "TYPE"),
    IGNORE("deterministic_seed", NULL), IGNORE("blocking_gvt", NULL), IGNORE("backtrace", NULL),
    {0},
};

static const struct argp_option API2_OPTIONS[] = {
    OPTIONS("lp", "wt", "simulation-time"),
    IGNORE("cktrm-mode", "TYPE"), IGNORE("gvt-snapshot-cycles", "N"), IGNORE("lps-distribution", "TYPE"),
    IGNORE("deterministic-seed", NULL), IGNORE("no-core-binding", NULL), IGNORE("no-preemption", NULL),
    {0},
};

static const struct argp_option *options(void) {
    return &warpline_uses_api1 ? API1_OPTIONS : API2_OPTIONS;
}

/* The name that the model's API has for one of the flags. */
static const char *flag_name(int key) {
    const struct argp_option *option = options();
    while (option->key != key)
        option++;
    return option->name;
}

static struct program program = {.events_per_observation = 1000 * EVENTS_PER_MILLISECOND};

static uint64_t parse_integer(struct argp_state *state, int key, const char *text,
                      unsigned long long least, unsigned long long most) {
    char *end;
    errno = 0;
    unsigned long long value = strtoull(text, &end, 10);
    if (*text < '0' || *text > '9' || *end || errno || value < least || value > most)
        argp_error(state, "--%s needs a whole number from %llu to %llu, not '%s'", flag_name(key),
                   least, most, text);
    return value;
}

static error_t parse(int key, char *text, struct argp_state *state) {
    char *end;
    switch (key) {
    case LPS: n_prc_tot = program.lps = parse_integer(state, key, text, 1, UINT32_MAX); break;
    case THREADS: program.threads = parse_integer(state, key, text, 1, UINT32_MAX); break;
    case SERIAL: program.serial = true; break;
    case SEED: program.seed = parse_integer(state, key, text, 0, UINT64_MAX); break;
    case PERIOD: program.checkpoint = parse_integer(state, key, text, 1, UINT32_MAX); break;
    case EVERY_EVENT: program.checkpoint = 1; break;
    case IGNORED: break;
    case GVT:
        program.events_per_observation = parse_integer(state, key, text, 1, UINT32_MAX) * EVENTS_PER_MILLISECOND;
        break;
    case UNTIL:
        program.until = strtod(text, &end);
        if (end == text || *end || !(program.until >= 0))
            argp_error(state, "--%s needs a time of 0 or more, not '%s'", flag_name(key), text);
        break;
    case ARGP_KEY_ARGS:
        if (!&warpline_uses_api1)
            return ARGP_ERR_UNKNOWN;
        warpline2_init_content = state->argv + state->next;
        warpline2_init_size = (state->argc - state->next) * sizeof *state->argv;
        break;
    case ARGP_KEY_END:
        if (!program.lps)
            argp_error(state, "give the number of LPs with --%s", flag_name(LPS));
        break;
    default: return ARGP_ERR_UNKNOWN;
    }
    return 0;
}

int main(int count, char **arguments) {
    struct argp_child children[] = {{&model_argp, 0, "The model's options:", 0}, {0}};
    struct argp parser = {
        .options = options(),
        .args_doc = &warpline_uses_api1 ? "[--] [PARAMETER [VALUE]]..." : NULL,
        .parser = parse,
        .doc = "A model for Warpline.\vWARPLINE_ENGINE, WARPLINE_STATS and other variables stand "
               "for the flags of `warpline run`.",
        .children = &model_argp ? children : NULL,
    };
    argp_err_exit_status = 2;
    if (&warpline_uses_api1)
        warpline2_init_content = arguments + count;
    const char *problem = argp_parse(&parser, count, arguments, 0, NULL, NULL)
                              ? "the model refused its flags; see --help"
                              : warpline2_prepare_topology();
    if (problem) {
        fprintf(stderr, "error: %s\n", problem);
        return 2;
    }
    warpline2_connect(&program);
    return warpline_run(&program);
}
