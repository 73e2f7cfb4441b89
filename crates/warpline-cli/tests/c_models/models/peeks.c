/* With --cross-state: each LP reads the next one's heap, in the model's code and in libc's. With the
 * argument "writes" it also changes what it has just read, for which the compiler calls no hook. After
 * the argument "hub", the only other heap that an event uses is LP 0's. After "large", the states lie
 * far into their heaps. With "near", an LP reads only one that starts on the same of two threads. */
#include <ROOT-Sim.h>
#include <ROOT-Sim/random.h>
#include <string.h>

enum { LPS = 6, CELLS = 200 };

struct state {
    struct rng_t random;
    unsigned long cells[CELLS], seen;
    char name[32];
};

/* The names that the headers of glibc 2.38 substitute. */
long c23_strtol(const char *text, char **end, int base) __asm__("__isoc23_strtol");
int c23_sscanf(const char *text, const char *format, ...) __asm__("__isoc23_sscanf");

static struct state *states[LPS];
static bool writes, has_hub, is_large, is_near;

static void handle(lp_id_t me, simtime_t now, unsigned type, const void *content, unsigned size,
                   void *root) {
    (void)content, (void)size;
    struct state *own = root;
    if (type == LP_FINI) {
        printf("%lx\n", own->seen);
        return;
    } else if (type == LP_INIT) {
        size_t skipped = is_large ? 100 : 0;
        SetState(states[me] = own = (struct state *)calloc(skipped + 1, sizeof *own) + skipped);
        initialize_stream(me, &own->random);
    } else if (is_near) {
        own->seen = own->seen * 3 + states[(me + 2) % LPS]->seen + 1;
    } else if (has_hub) {
        own->seen += states[0]->cells[0] + strlen(states[0]->name);
        if (writes)
            states[0]->cells[0]++;
    } else {
        struct state *next = states[(me + 1) % LPS], *far = states[(me + 3) % LPS];
        for (int index = 0; index < 2 * CELLS; index++)
            own->seen = own->seen * 3 + next->cells[index % CELLS];
        if (writes)
            next->cells[own->seen % CELLS] += me + 1;
        /* This may wait for another thread, and be aborted, while that write is still unseen. */
        own->seen += strlen(far->name) + c23_strtol(states[(me + 2) % LPS]->name, NULL, 10);
        char *word;
        if (c23_sscanf(states[(me + 4) % LPS]->name, "%ms", &word) == 1) {
            own->seen += word[0] + (uintptr_t)word;
            free(word);
        }
        if (writes && own->seen % 4 == 0)
            memset(next->name, '7', 2);
        own->cells[own->seen % CELLS]++;
        snprintf(own->name, sizeof own->name, "%lu", own->seen % 1000 + atoi(next->name));
    }
    ScheduleNewEvent(RandomRange(&own->random, 0, LPS - 1), now + Poisson(&own->random), 1, NULL, 0);
}

static bool never(lp_id_t me, const void *state) {
    (void)me, (void)state;
    return false;
}

int main(int count, char **arguments) {
    writes = !strcmp(arguments[count - 1], "writes");
    has_hub = count > 2 && !strcmp(arguments[1], "hub");
    is_large = !strcmp(arguments[1], "large");
    is_near = !strcmp(arguments[1], "near");
    RootsimInit(&(struct simulation_configuration){
        .lps = LPS, .termination_time = 100, .dispatcher = handle, .committed = never});
    return RootsimRun();
}
