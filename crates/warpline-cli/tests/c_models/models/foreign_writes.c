/* LP 2's event at time 3 writes or reads the memory that the argument names. With -DMORE_KINDS, that
 * includes mappings and a shared library's variables. */
#define _GNU_SOURCE
#include <ROOT-Sim.h>
#include <string.h>

#ifdef MORE_KINDS
#include "mappings.h"
extern int library_total;
void count_in_library(int amount);
static char *mapped;
#endif

enum { STEP = 7, LARGE = 1 << 22 };

static const char *target;
static int *of_lp_0, *of_main, *of_stack, *large;
int tally;
__thread int zeroed_local, set_local = 1;

static void handle(lp_id_t me, simtime_t now, unsigned type, const void *content, unsigned size,
                   void *state) {
    (void)content, (void)size;
    if (type == LP_INIT) {
        SetState(state = calloc(3, sizeof(int)));
        of_lp_0 = me ? of_lp_0 : state;
        ++tally, ++*of_main;
        if (!strcmp(target, "init"))
            of_lp_0[2]++;
    }
    ++*(int *)state;
    if (type == LP_FINI && me == 0)
        printf("%d %d %d\n", of_lp_0[0], of_lp_0[1], of_lp_0[2]);
    if (me == 2 && now == 3) {
        int seen = 0;
        if (!strcmp(target, "heap"))
            seen = ++of_lp_0[1];
        if (!strcmp(target, "read"))
            seen = of_lp_0[0];
        if (!strcmp(target, "libc"))
            seen = atoi((char *)of_lp_0);
        *of_stack += !strcmp(target, "stack");
        of_main[2] += !strcmp(target, "main");
        tally += !strcmp(target, "global");
        zeroed_local += !strcmp(target, "zeroed-local");
        set_local += !strcmp(target, "set-local");
#ifdef MORE_KINDS
        count_in_library(!strcmp(target, "library"));
        library_total += !strcmp(target, "library-by-name");
        if (!strcmp(target, "unmapping"))
            munmap(mapped, 1);
        else if (mapped)
            mapped[3]++;
#endif
        printf("%d %d %d\n", seen, of_main[2], tally);
        if (large)
            large[5]++;
    }
    ScheduleNewEvent(me, now + 1, STEP, NULL, 0);
}

static bool never(lp_id_t me, const void *state) {
    (void)me, (void)state;
    return false;
}

int main(int count, char **arguments) {
    int local = 0;
    of_stack = &local;
    target = arguments[count - 1];
    of_main = realloc(calloc(1, sizeof(int)), 10 * sizeof(int));
    memset(of_main, 0, 10 * sizeof(int));
    large = strcmp(target, "large") ? NULL : calloc(LARGE, sizeof(int));
#ifdef MORE_KINDS
    mapped = map_memory(target);
#endif
    RootsimInit(&(struct simulation_configuration){
        .lps = 4, .termination_time = 50, .dispatcher = handle, .committed = never});
    return RootsimRun();
}
