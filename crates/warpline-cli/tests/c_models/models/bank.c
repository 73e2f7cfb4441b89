/* With --cross-state: LPs move money and notes between each other's heaps through raw pointers. */
#include <ROOT-Sim.h>
#include <ROOT-Sim/random.h>
#include <string.h>

#define LPS 10
enum { INTRODUCE = 1, TRADE };

struct note {
    struct note *next;
    char text[40];
};

struct account {
    struct rng_t random;
    long balance;
    struct note *notes;
    struct account *friend;
    struct motto { char text[200]; } motto;
};

static long total;

/* The notes in an account's list lie in many LPs' heaps. */
static void trade(lp_id_t me, struct account *own, struct account *other) {
    long amount = RandomRange(&own->random, 0, 9);
    struct note *note = other->notes;
    switch (RandomRange(&own->random, 0, 5)) {
    case 0:
        other->balance += amount, own->balance -= amount;
        break;
    case 1:
        note = malloc(sizeof *note);
        snprintf(note->text, sizeof note->text, "%d saw %.8s", (int)me, other->motto.text);
        note->next = other->notes, other->notes = note;
        break;
    case 2:
        if (note) {
            printf("%d %g %s\n", (int)me, 0.5, note->text);
            other->notes = note->next;
            free(note);
        }
        break;
    case 3:
        memset(other->motto.text, 'a' + me, amount);
        break;
    case 4:
        own->motto = other->motto;
        break;
    default:
        printf("%zu\n", strlen(other->motto.text));
    }
}

static void handle(lp_id_t me, simtime_t now, unsigned type, const void *content, unsigned size,
                   void *pointer) {
    struct account *own = pointer;
    switch (type) {
    case LP_INIT:
        /* This block ends where the next LP's heap begins. Touching no bytes there is no visit. */
        memset((char *)malloc(112) + 112, 0, size);
        SetState(own = calloc(1, sizeof *own));
        initialize_stream(me, &own->random);
        own->balance = 100;
        ScheduleNewEvent(me, 1, TRADE, NULL, 0);
        break;
    case INTRODUCE:
        memcpy(&own->friend, content, size);
        break;
    case TRADE:
        if (own->friend)
            trade(me, own, own->friend);
        ScheduleNewEvent(RandomRange(&own->random, 0, LPS - 1), now + Poisson(&own->random), INTRODUCE,
                         &own, sizeof own);
        ScheduleNewEvent(me, now + Poisson(&own->random), TRADE, NULL, 0);
        break;
    case LP_FINI:
        total += own->balance;
        printf("%ld %s %ld\n", own->balance, own->motto.text, own->friend->balance);
    }
}

static bool never(lp_id_t me, const void *state) {
    (void)me, (void)state;
    return false;
}

int main(void) {
    RootsimInit(&(struct simulation_configuration){
        .lps = LPS, .termination_time = 150, .log_level = LOG_SILENT, .dispatcher = handle, .committed = never});
    int status = RootsimRun();
    printf("total %ld\n", total);
    return status;
}
