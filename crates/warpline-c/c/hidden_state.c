/* The functions of libc that keep state between calls, which does not roll back. */
#include <string.h>
#include <time.h>

#include "runtime.h"

/* Returns the running call if its place among the other calls can vary from run to run. LP_INIT runs
 * in the order of LPs, but on a cluster each rank has its own libc. */
static struct call *unordered_call(void) {
    struct call *call = warpline_running;
    return call && call->phase == PHASE_INIT && warpline_is_on_cluster() ? call : running_event();
}

#define WARN_OF(type, name, parameters, arguments)                                               \
    type __real_##name parameters;                                                               \
    type __wrap_##name parameters {                                                              \
        WARN_ONCE(unordered_call(), "a handler called " #name "(), which does not roll back, so " \
                                    "results may vary; use Random");                             \
        return __real_##name arguments;                                                          \
    }
WARN_OF(int, rand, (void), ())
WARN_OF(long, random, (void), ())
WARN_OF(long, lrand48, (void), ())
WARN_OF(long, mrand48, (void), ())
WARN_OF(double, drand48, (void), ())

/* Each event has a position of its own, so it can split a string that it starts itself. */
char *__real_strtok(char *, const char *);
char *__wrap_strtok(char *text, const char *separators) {
    struct call *call = running_event();
    if (!call)
        return __real_strtok(text, separators);
    char **position = &call->frame->locals.next_token;
    if (!text && !*position)
        warpline_fail("it continued a strtok() that it did not start; use strtok_r, and keep the "
                      "position in the LP's state");
    track_access(text ? text : *position);
    track_read(separators);
    return strtok_r(text, separators, position);
}

/* These return a static buffer, of which each thread gets its own. */
static __thread struct tm calendar_time;
static __thread char time_text[128];

struct tm *__wrap_gmtime(const time_t *time) {
    return gmtime_r(time, &calendar_time);
}

struct tm *__wrap_localtime(const time_t *time) {
    tzset();
    return localtime_r(time, &calendar_time);
}

char *__wrap_asctime(const struct tm *time) {
    return time ? asctime_r(time, time_text) : NULL;
}

char *__wrap_ctime(const time_t *time) {
    return __wrap_asctime(__wrap_localtime(time));
}
