/* API 2: an INIT that depends on running once for each LP, and in their order. */
#include <ROOT-Sim.h>
#include <assert.h>

enum { STEP = INIT + 1 };

static char words[] = "a,b,c,d,e,f,g,h";
static unsigned calls, *shares[8];
static FILE *journal;
/* These names are also libc's. */
int warn;
double error(double value) { return value / 2; }

__attribute__((constructor)) static void deal_shares(void) {
    for (unsigned lp = 0; lp < 8; lp++)
        *(shares[lp] = malloc(sizeof **shares)) = lp * lp;
}

void ProcessEvent(unsigned me, simtime_t now, unsigned type, void *content, unsigned size, void *state) {
    (void)content, (void)size, (void)state;
    if (type == INIT) {
        if (!me)
            journal = fopen("journal.txt", "w");
        printf("%u%s%u ", calls++, strtok(me ? NULL : words, ","), *shares[me]);
        free(shares[me]);
        assert(me != 2 || !getenv("FAIL"));
        ScheduleNewEvent(me, 1 + error(warn), STEP, NULL, 0);
    }
    fprintf(journal, "%u at %g: %d %.6f\n", me, now, type == INIT ? rand() : 0, Random());
}

bool OnGVT(unsigned me, void *state) {
    (void)me, (void)state;
    return false;
}
