/* Small scenes with known outcomes. The first argument picks one, and the second a misdeed. */
#include <ROOT-Sim.h>
#include <assert.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <string.h>
#include <time.h>

enum { ACT = 1, DISARM, WAIT, PREPARE, REPORT };

static const char *scene, *misdeed;
static volatile int zero, counter;
static atomic_bool has_misbehaved;
static time_t deadline;

static int recurse(volatile int depth) {
    return depth < 0 ? 0 : recurse(depth + 1) ^ depth;
}

/* The runtime's frames are the deepest. */
static int recurse_allocating(volatile int depth) {
    void *volatile block = malloc(8);
    free(block);
    return depth < 0 ? 0 : recurse_allocating(depth + 1) ^ depth;
}

static void read_lines(void) {
    char text[] = "a line that outgrows its block\nshort\n", *line = malloc(2);
    FILE *file = fmemopen(text, strlen(text), "r");
    for (size_t capacity = 2; getline(&line, &capacity, file) > 0;)
        fputs(line, stdout);
    fclose(file);
    free(line);
}

static void recover(int number) {
    (void)number;
}

static void *raise_signal(void *nothing) {
    raise(SIGSEGV);
    return nothing;
}

static void signal_elsewhere(void) {
    pthread_t thread;
    pthread_create(&thread, NULL, raise_signal, NULL);
    pthread_join(thread, NULL);
}

static void misbehave(simtime_t now) {
#define CASE(name, deed) if (!strcmp(misdeed, name)) { deed; }
    char *volatile block = malloc(8), *volatile nothing = NULL;
    CASE("abort", abort())
    CASE("exit", exit(3))
    CASE("assert", assert(zero))
    CASE("pointer", *nothing = 1)
    CASE("string", printf("%s!", nothing + 8))
    CASE("content", ScheduleNewEvent(0, now, ACT, nothing + 8, 100))
    CASE("divide", zero = (zero + 7) / zero)
    CASE("recurse", zero = recurse(0))
    CASE("allocating", zero = recurse_allocating(0))
    CASE("handled", signal_elsewhere(); *nothing = 1)
    CASE("lines", read_lines())
    CASE("free", free(block); free(block))
    CASE("past", ScheduleNewEvent(0, now - 1, ACT, NULL, 0))
    CASE("nobody", ScheduleNewEvent(1ULL << 32, now, ACT, NULL, 0))
    CASE("global", counter++)
    CASE("rand", (void)rand())
    CASE("stop", RootsimStop())
}

static void show_ties(lp_id_t me, unsigned type, const char *content, unsigned size) {
    static const struct { unsigned type; const char *text; } SENT[] = {
        {1, "a"}, {1, "zz"}, {2, "long"}, {1, "b"}, {1, "\xe0"}, {1, ""}, {3, "a rather long text, past a line"}};
    if (type == LP_INIT)
        for (unsigned index = me; index < 7; index += 2)
            ScheduleNewEvent(1, 5, SENT[index].type, SENT[index].text, strlen(SENT[index].text));
    else if (type != LP_FINI)
        printf("%u:%u:%x ", type, size, size ? (unsigned char)*content : 0);
}

/* In the scene "undone", LP 0 disarms LP 1 first, but only once LP 1 has run ahead and misbehaved.
 * It all happens at one time, so that no bound on optimism keeps LP 1 back. */
static void handle(lp_id_t me, simtime_t now, unsigned type, const void *content, unsigned size,
                   void *is_disarmed) {
    if (!strcmp(scene, "ties")) {
        show_ties(me, type, content, size);
    } else if (type == LP_INIT && me == 1) {
        ScheduleNewEvent(1, 2.5, PREPARE, NULL, 0);
        ScheduleNewEvent(1, 9, REPORT, NULL, 0);
    } else if (type == LP_INIT && !strcmp(scene, "undone")) {
        ScheduleNewEvent(0, 2.5, WAIT, NULL, 0);
    } else if (type == PREPARE) {
        ScheduleNewEvent(1, now, ACT, NULL, 0);
    } else if (type == WAIT) {
        while (!has_misbehaved && time(NULL) < deadline) {}
        ScheduleNewEvent(1, now, DISARM, NULL, 0);
    } else if (type == DISARM) {
        SetState(malloc(1));
    } else if (type == ACT && !is_disarmed) {
        puts("about to");
        if (!strcmp(scene, "undone"))
            has_misbehaved = true;
        misbehave(now);
    } else if (type == REPORT) {
        puts(is_disarmed ? "disarmed" : "armed");
    }
}

static bool never(lp_id_t me, const void *state) {
    (void)me, (void)state;
    return false;
}

int main(int count, char **arguments) {
    scene = arguments[1], misdeed = arguments[count - 1], deadline = time(NULL) + 10;
    if (!strcmp(misdeed, "handled"))
        signal(SIGSEGV, recover);
    RootsimInit(&(struct simulation_configuration){
        .lps = 2, .log_level = LOG_SILENT, .dispatcher = handle, .committed = never});
    int status = RootsimRun();
    return !strcmp(scene, "undone") && !has_misbehaved ? 99 : status;
}
