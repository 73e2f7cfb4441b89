/* Warpline's implementation of the ROOT-Sim 3 API. See docs/c.md. */
#pragma once

#include <float.h>
#include <limits.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#include "../common/warpline/cxx.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef double simtime_t;
typedef uint64_t lp_id_t;
#define SIMTIME_MAX DBL_MAX

/* Handles one event. `state` is what the LP last gave to SetState. */
typedef void (*ProcessEvent_t)(lp_id_t me, simtime_t now, unsigned type, const void *content,
                               unsigned size, void *state);
/* Asked after each of an LP's events until it says yes. The run ends when every LP has. */
typedef bool (*CanEnd_t)(lp_id_t me, const void *state);

/* Each LP gets the first before any other event, and the second after the run. */
enum rootsim_event { LP_INIT = 65534, LP_FINI };

enum log_level { LOG_TRACE, LOG_DEBUG, LOG_INFO, LOG_WARN, LOG_ERROR, LOG_FATAL, LOG_SILENT };

/* It takes one byte, in the place of the older field `serial`. */
enum __attribute__((packed)) synchronization_algorithm { SERIAL = 1, TIME_WARP };

struct simulation_configuration {
    lp_id_t lps;
    unsigned n_threads;         /* 0: every core */
    simtime_t termination_time; /* only earlier events run; 0: no limit */
    unsigned gvt_period;        /* ignored */
    enum log_level log_level;   /* above LOG_INFO: no progress and no summary */
    FILE *logfile;              /* ignored */
    const char *stats_file;     /* statistics go to this name plus ".json" */
    unsigned ckpt_interval;     /* 0: adaptive */
    bool core_binding;          /* ignored */
    __extension__ union {       /* set one of the two; if neither is set, Time Warp runs */
        bool serial;
        enum synchronization_algorithm synchronization;
    };
    ProcessEvent_t dispatcher;
    CanEnd_t committed;
};

/* Returns 0, or explains what is wrong and returns -1. */
int RootsimInit(const struct simulation_configuration *configuration);
/* Returns 0 done, 1 the run failed, 2 bad options, 130 interrupted, -1 not configured. */
int RootsimRun(void);
/* Ends the run: after this event, or from another thread at some committed point. */
void RootsimStop(void);

/* Sends a copy of `content`, for a time that is not before the present. */
void ScheduleNewEvent(lp_id_t receiver, simtime_t time, unsigned type, const void *content,
                      unsigned size);
void SetState(void *state);

/* The same as malloc and its family, which also roll back. */
void *rs_malloc(size_t size);
void *rs_calloc(size_t count, size_t size);
void *rs_realloc(void *block, size_t size);
void rs_free(void *block);

#ifdef __cplusplus
}
#endif
