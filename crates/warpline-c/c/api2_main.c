/* The main function and the flags of an API 2 model. The linker takes it if there is no other. */
#include <errno.h>
#include <math.h>

#include "api2.h"

/* --gvt is in milliseconds, but a repeatable run has to count events instead. */
#define EVENTS_PER_MILLISECOND 50

unsigned n_prc_tot;

enum { LPS = 0x7000, THREADS, SERIAL, SEED, UNTIL, GVT, PERIOD, EVERY_EVENT, IGNORED };

static const struct argp_option OPTIONS[] = {
    {"lp", LPS, "N", 0, "The number of LPs (required)", 0},
    {"wt", THREADS, "N", 0, "The threads that run events [default: every core]", 0},
    {"serial", SERIAL, NULL, 0, "Use the sequential engine", 0},
    {"sequential", SERIAL, NULL, OPTION_ALIAS, NULL, 0},
    {"seed", SEED, "N", 0, "The seed of every LP's random stream [default: 0]", 0},
    {"simulation-time", UNTIL, "TIME", 0, "Run only the events before this time; 0 for no limit", 0},
    {"gvt", GVT, "N", 0, "Call OnGVT about every 50 N events [default: 1000]", 0},
    {"p", PERIOD, "N", 0, "Copy an LP's state before every Nth event [default: adaptive]", 0},
    {"npwd", EVERY_EVENT, NULL, 0, "The same as --p 1", 0},
#define IGNORE(name, value) {name, IGNORED, value, OPTION_HIDDEN, NULL, 0}
    IGNORE("output-dir", "PATH"), IGNORE("scheduler", "TYPE"), IGNORE("cktrm-mode", "TYPE"),
    IGNORE("gvt-snapshot-cycles", "N"), IGNORE("lps-distribution", "TYPE"), IGNORE("stats", "TYPE"),
    IGNORE("verbose", "TYPE"), IGNORE("full", NULL), IGNORE("inc", NULL), IGNORE("A", NULL),
    IGNORE("deterministic-seed", NULL), IGNORE("no-core-binding", NULL), IGNORE("no-preemption", NULL),
    {0},
};

static struct program program = {.events_per_observation = 1000 * EVENTS_PER_MILLISECOND};

static uint64_t parse_integer(struct argp_state *state, const char *flag, const char *text,
                      unsigned long long least, unsigned long long most) {
    char *end;
    errno = 0;
    unsigned long long value = strtoull(text, &end, 10);
    if (*text < '0' || *text > '9' || *end || errno || value < least || value > most)
        argp_error(state, "--%s needs a whole number from %llu to %llu, not '%s'", flag, least, most, text);
    return value;
}

static error_t parse(int key, char *text, struct argp_state *state) {
    char *end;
    switch (key) {
    case LPS: n_prc_tot = program.lps = parse_integer(state, "lp", text, 1, UINT32_MAX); break;
    case THREADS: program.threads = parse_integer(state, "wt", text, 1, UINT32_MAX); break;
    case SERIAL: program.serial = true; break;
    case SEED: program.seed = parse_integer(state, "seed", text, 0, UINT64_MAX); break;
    case PERIOD: program.checkpoint = parse_integer(state, "p", text, 1, UINT32_MAX); break;
    case EVERY_EVENT: program.checkpoint = 1; break;
    case IGNORED: break;
    case GVT:
        program.events_per_observation = parse_integer(state, "gvt", text, 1, UINT32_MAX) * EVENTS_PER_MILLISECOND;
        break;
    case UNTIL:
        program.until = strtod(text, &end);
        if (end == text || *end || !(program.until >= 0))
            argp_error(state, "--simulation-time needs a time of 0 or more, not '%s'", text);
        break;
    case ARGP_KEY_END:
        if (!program.lps)
            argp_error(state, "give the number of LPs with --lp");
        break;
    default: return ARGP_ERR_UNKNOWN;
    }
    return 0;
}

int main(int count, char **arguments) {
    struct argp_child children[] = {{&model_argp, 0, "The model's options:", 0}, {0}};
    struct argp parser = {
        .options = OPTIONS,
        .parser = parse,
        .doc = "A model for Warpline.\vWARPLINE_ENGINE, WARPLINE_STATS and other variables stand "
               "for the flags of `warpline run`.",
        .children = &model_argp ? children : NULL,
    };
    argp_err_exit_status = 2;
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
