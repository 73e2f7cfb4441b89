/* LP 1 does what the second argument names. If the first is "undone", LP 0 then undoes that event. */
#define _GNU_SOURCE
#include <ROOT-Sim.h>
#include <argp.h>
#include <assert.h>
#include <err.h>
#include <errno.h>
#include <error.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/mman.h>
#include <threads.h>
#include <time.h>
#include <unistd.h>

enum { ACT = 1, DISARM, WAIT, PREPARE };

static const char *action;
static bool is_undone;
/* It is not a global, whose change would draw a warning. */
static atomic_bool *has_acted;

static __attribute__((noinline)) void overrun(size_t length) {
    char array[16], *volatile start = array;
    memset(start, 'A', length);
}

static void act(void) {
#define CASE(name, statement) if (!strcmp(action, name)) { statement; }
    char *text;
    size_t size;
    CASE("err", errno = EDOM; err(3, "no"))
    CASE("errx", errx(4, "no"))
    CASE("error", error(5, 0, "no"))
    CASE("argp_failure", argp_failure(NULL, 7, 0, "no"))
    CASE("argp_error", argp_error(NULL, "no"))
    CASE("argp_usage", argp_usage(NULL))
    CASE("assert_perror", assert_perror(EDOM))
    CASE("pthread_exit", pthread_exit(NULL))
    CASE("thrd_exit", thrd_exit(6))
    CASE("raise", raise(SIGTERM))
    CASE("gsignal", gsignal(SIGTERM))
    CASE("kill", kill(getpid(), SIGTERM))
    CASE("ftell", ftell(stdout))
    CASE("fseek", fseek(fopen("/dev/null", "w"), 0, SEEK_SET))
    CASE("freopen", freopen("/dev/null", "w", stdout))
    CASE("memstream", open_memstream(&text, &size))
    CASE("strtok", strtok(NULL, ","))
    CASE("descriptor", dprintf(99, "lost"))
    CASE("reading", close(open("/dev/null", O_RDONLY)))
    CASE("open", close(open("made", O_CREAT | O_RDONLY, 0600)))
    CASE("openat", close(openat(AT_FDCWD, "/dev/null", O_WRONLY)))
    CASE("argp_parse", argp_parse(&(struct argp){0}, 1, (char *[]){"model", NULL}, 0, NULL, NULL))
    CASE("mapping", mmap(NULL, 1, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0))
    CASE("overrun", overrun(300))
    CASE("far", overrun(20000))
    CASE("endless", overrun(1 << 30))
}

/* All happens at one time, so that no bound on optimism keeps LP 1 back. */
static void handle(lp_id_t me, simtime_t now, unsigned type, const void *content, unsigned size,
                   void *is_disarmed) {
    (void)content, (void)size;
    if (type == LP_INIT && (me || is_undone)) {
        ScheduleNewEvent(me, 1, me ? PREPARE : WAIT, NULL, 0);
    } else if (type == PREPARE) {
        ScheduleNewEvent(1, now, ACT, NULL, 0);
    } else if (type == WAIT) {
        for (time_t deadline = time(NULL) + 10; !*has_acted && time(NULL) < deadline;)
            usleep(100);
        ScheduleNewEvent(1, now, DISARM, NULL, 0);
    } else if (type == DISARM) {
        SetState(malloc(1));
    } else if (type == ACT && is_disarmed) {
        puts("disarmed");
    } else if (type == ACT) {
        *has_acted = true;
        act();
    }
}

static bool never(lp_id_t me, const void *state) {
    (void)me, (void)state;
    return false;
}

int main(int count, char **arguments) {
    is_undone = !strcmp(arguments[1], "undone"), action = arguments[count - 1];
    has_acted = calloc(1, sizeof *has_acted);
    RootsimInit(&(struct simulation_configuration){.lps = 2, .dispatcher = handle, .committed = never});
    int status = RootsimRun();
    return *has_acted ? status : 99;
}
