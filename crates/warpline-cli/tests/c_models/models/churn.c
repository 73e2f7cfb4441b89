/* API 3: heaps that grow and shrink, many ties, and every kind of output. */
#include <ROOT-Sim.h>
#include <ROOT-Sim/random.h>
#include <ROOT-Sim/topology.h>
#include <assert.h>
#include <string.h>

#define SLOTS 12
enum { STEP = 1, GIFT };

struct state {
    struct rng_t random;
    unsigned char *blocks[SLOTS];
    size_t sizes[SLOTS];
    uint64_t sum;
    unsigned steps;
    char *name;
    FILE *diary;
};

static struct topology *torus;
static FILE *ledger;
static bool uses_addresses;

/* A block's bytes all equal its slot's number, unless blocks overlap or a rollback missed some. */
static void churn(struct state *state) {
    int slot = RandomRange(&state->random, 0, SLOTS - 1);
    size_t size = RandomRange(&state->random, 1, 1 << RandomRange(&state->random, 0, 13));
    unsigned char **block = &state->blocks[slot];
    size_t kept = state->sizes[slot] < size ? state->sizes[slot] : size;
    switch (RandomRange(&state->random, 0, 3)) {
    case 0:
        *block = realloc(*block, size);
        break;
    case 1:
        rs_free(*block);
        *block = calloc(size, 1), kept = 0;
        for (size_t at = 0; at < size; at++)
            assert(!(*block)[at]);
        break;
    case 2:
        free(*block);
        assert(!posix_memalign((void **)block, 256, size) && (uintptr_t)*block % 256 == 0);
        kept = 0;
        break;
    default:
        free(*block);
        *block = rs_malloc(size), kept = 0;
    }
    memset(*block + kept, slot, size - kept);
    state->sizes[slot] = size;
    for (slot = 0; slot < SLOTS; slot++)
        for (size_t at = 0; at < state->sizes[slot]; at += 15)
            assert(state->blocks[slot][at] == slot);
    state->sum = state->sum * 31 + (uses_addresses ? (uintptr_t)*block % 4096 : size);
}

static void handle(lp_id_t me, simtime_t now, unsigned type, const void *content, unsigned size,
                   void *pointer) {
    struct state *state = pointer;
    char text[100] = {0};
    switch (type) {
    case LP_INIT:
        SetState(state = calloc(1, sizeof *state));
        initialize_stream(me, &state->random);
        sprintf(text, "lp%d.txt", (int)me);
        state->name = strdup(text);
        state->diary = fopen(state->name, "w");
        ScheduleNewEvent(me, 1, STEP, NULL, 0);
        break;
    case STEP:
        churn(state);
        memset(text, RandomRange(&state->random, 0, 3), sizeof text);
        ScheduleNewEvent(GetReceiver(torus, me, DIRECTION_RANDOM), now + RandomRange(&state->random, 1, 3),
                         GIFT, text, RandomRange(&state->random, 0, sizeof text));
        ScheduleNewEvent(me, now + RandomRange(&state->random, 0, 2), STEP, NULL, 0);
        if (++state->steps % 7 == 0) {
            fclose(state->diary);
            state->diary = fopen(state->name, "a");
            printf("%*s at %g", state->steps % 49 ? 1 : 600, state->name, now);
            putchar('!');
            puts("");
        }
        break;
    case GIFT:
        for (unsigned at = 0; at < size; at++)
            state->sum = state->sum * 3 + ((char *)content)[at]++;
        fprintf(state->diary, "%u\n", size);
        fwrite(state->name, 1, 4, ledger);
        fputs("\n", ledger);
        break;
    case LP_FINI:
        printf("%s: %u steps, sum %llx\n", state->name, state->steps, (unsigned long long)state->sum);
        fclose(state->diary);
        free(state);
    }
}

static bool is_done(lp_id_t me, const void *state) {
    return ((const struct state *)state)->steps >= 300 + me;
}

int main(int count, char **arguments) {
    uses_addresses = !strcmp(arguments[count - 1], "addresses");
    torus = InitializeTopology(TOPOLOGY_TORUS, 3, 4);
    ledger = fopen("ledger.txt", "w");
    fputs("opened\n", ledger);
    puts("before");
    RootsimInit(&(struct simulation_configuration){
        .lps = 12, .log_level = LOG_SILENT, .dispatcher = handle, .committed = is_done});
    int status = RootsimRun();
    puts("after");
    fputs("closed\n", ledger);
    fclose(ledger);
    return status;
}
