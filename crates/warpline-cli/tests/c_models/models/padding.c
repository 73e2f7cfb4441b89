/* Simultaneous events whose contents differ in their uninitialised padding before they differ in value. */
#include <ROOT-Sim.h>

enum { LPS = 8, TICK = 1, NOTE };

struct note {
    char flag;
    long sender;
};

/* Leaves other bytes on the stack each time. */
__attribute__((noinline)) static void soil(unsigned long bytes) {
    volatile unsigned long room[32];
    for (int index = 0; index < 32; index++)
        room[index] = bytes;
    (void)room;
}

__attribute__((noinline)) static void send_note(lp_id_t me, simtime_t time) {
    struct note note;
    note.flag = 1, note.sender = me;
    ScheduleNewEvent(0, time, NOTE, &note, sizeof note);
}

static void handle(lp_id_t me, simtime_t now, unsigned type, const void *content, unsigned size,
                   void *state) {
    (void)size, (void)state;
    if (type == LP_INIT) {
        ScheduleNewEvent(me, 1, TICK, NULL, 0);
    } else if (type == TICK) {
#ifdef SOILS
        soil(0x0101010101010101 * (LPS - me));
#endif
        send_note(me, now + 1);
    } else if (type == NOTE) {
        printf("%ld", ((const struct note *)content)->sender);
    }
}

static bool never(lp_id_t me, const void *state) {
    (void)me, (void)state;
    return false;
}

int main(void) {
    soil(0);
    RootsimInit(&(struct simulation_configuration){.lps = LPS, .dispatcher = handle, .committed = never});
    return RootsimRun();
}
