/* The core of API 3. */
#include <api3/ROOT-Sim.h>

#include "runtime.h"

static struct simulation_configuration settings;

int RootsimInit(const struct simulation_configuration *configuration) {
    const char *problem = NULL;
    if (!configuration)
        problem = "a configuration";
    else if (!configuration->lps || configuration->lps > UINT32_MAX)
        problem = "`lps` to be from 1 to 4294967295";
    else if (!configuration->dispatcher || !configuration->committed)
        problem = "both `dispatcher` and `committed`";
    else if (!(configuration->termination_time >= 0))
        problem = "a `termination_time` of 0 or more";
    else if (configuration->synchronization > TIME_WARP)
        problem = "`synchronization` to be SERIAL or TIME_WARP";
    if (problem)
        fprintf(stderr, "error: RootsimInit needs %s\n", problem);
    settings = problem ? (struct simulation_configuration){0} : *configuration;
    return problem ? -1 : 0;
}

int RootsimRun(void) {
    if (!settings.lps) {
        fputs("error: RootsimRun needs a successful RootsimInit first\n", stderr);
        return -1;
    }
    return warpline_run(&(struct program){
        .dispatch = settings.dispatcher,
        .is_done = settings.committed,
        .statistics = settings.stats_file,
        .until = settings.termination_time,
        .lps = settings.lps,
        .threads = settings.n_threads,
        .checkpoint = settings.ckpt_interval,
        .serial = settings.synchronization == SERIAL,
        .quiet = settings.log_level > LOG_INFO,
    });
}

void RootsimStop(void) {
    struct call *call = warpline_running;
    if (call)
        AS_RUNTIME(call, warpline_rust_stop(call));
    else
        warpline_rust_interrupt();
}

void ScheduleNewEvent(lp_id_t receiver, simtime_t time, unsigned type, const void *content,
                      unsigned size) {
    warpline_send(receiver, time, type, content, size);
}

void SetState(void *state) {
    warpline_require("SetState")->root = state;
}

void *rs_malloc(size_t size) {
    return size ? malloc(size) : NULL;
}

void *rs_calloc(size_t count, size_t size) {
    return count && size ? calloc(count, size) : NULL;
}

void *rs_realloc(void *block, size_t size) {
    return realloc(block, size);
}

void rs_free(void *block) {
    free(block);
}
