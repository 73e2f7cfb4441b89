/* Large heaps of which an event changes little, so that checkpoints are incremental. Blocks come and go,
 * and system calls write to them. The argument is the size of each LP's main table in MiB.
 *
 * Link with --wrap=ioctl. With a second argument the runtime's requests fail, as on an older Linux.
 */
#include <ROOT-Sim.h>
#include <ROOT-Sim/random.h>
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

enum { LPS = 6, BLOCKS = 4, PLACES = 48 };

struct state {
    struct rng_t random;
    uint64_t sum;
    struct block { unsigned char *bytes; size_t size; } blocks[BLOCKS];
};

static size_t table_bytes;
static bool refuses_requests;
static int own_file;

int __real_ioctl(int descriptor, unsigned long request, void *argument);
int __wrap_ioctl(int descriptor, unsigned long request, void *argument) {
    return refuses_requests ? (errno = ENOTTY, -1) : __real_ioctl(descriptor, request, argument);
}

/* Events use few places, so one that is wrong is soon read. Each has 16 bytes. */
static unsigned char *place(const struct block *block, size_t index) {
    return block->bytes + (block->size - 16) / (PLACES - 1) * index;
}

static void add_up(struct state *state, const struct block *block) {
    for (size_t index = 0; block->bytes && index < PLACES; index++)
        state->sum = state->sum * 31 + place(block, index)[0] + place(block, index)[15];
}

static void change(struct state *state) {
    /* The last size is zeroed by discarding its pages. */
    static const size_t SIZES[] = {3000, 40000, 300000, 1500000};
    int which = RandomRange(&state->random, 0, BLOCKS - 1), action = RandomRange(&state->random, 0, 15);
    struct block *block = &state->blocks[which];
    add_up(state, block);
    if (which && (action == 0 || !block->bytes)) {
        free(block->bytes);
        block->bytes = malloc(block->size = SIZES[RandomRange(&state->random, 0, 3)]);
    } else if (which && action == 1) {
        free(block->bytes);
        block->bytes = NULL;
    } else if (which && action == 2) {
        memset(block->bytes, state->sum, block->size < 300000 ? block->size : 300000);
    } else if (action < 6) {
        if (pread(own_file, place(block, state->sum % PLACES), 16, state->sum % 64) != 16)
            abort();
    } else {
        memset(place(block, state->sum % PLACES), action < 8 ? 0 : state->sum >> 8, 16);
    }
}

static void handle(lp_id_t me, simtime_t now, unsigned type, const void *content, unsigned size,
                   void *root) {
    (void)content, (void)size;
    struct state *state = root;
    if (type == LP_FINI) {
        for (int which = 0; which < BLOCKS; which++)
            add_up(state, &state->blocks[which]);
        printf("%llx\n", (unsigned long long)state->sum);
        return;
    } else if (type == LP_INIT) {
        SetState(state = calloc(1, sizeof *state));
        initialize_stream(me, &state->random);
        state->blocks[0] = (struct block){malloc(table_bytes), table_bytes};
    }
    change(state);
    ScheduleNewEvent((state->sum >> 20) % LPS, now + Poisson(&state->random), 1, NULL, 0);
}

static bool never(lp_id_t me, const void *state) {
    (void)me, (void)state;
    return false;
}

int main(int count, char **arguments) {
    table_bytes = (size_t)atoi(arguments[1]) << 20;
    refuses_requests = count > 2;
    own_file = open(arguments[0], O_RDONLY);
    RootsimInit(&(struct simulation_configuration){
        .lps = LPS, .termination_time = 150, .dispatcher = handle, .committed = never});
    return RootsimRun();
}
