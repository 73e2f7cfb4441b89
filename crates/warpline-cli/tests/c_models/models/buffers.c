/* Each LP keeps a buffer from every allocating function of libc, and counts its events in each. It
 * also prints in every way that libc has. */
#define _GNU_SOURCE
#include <ROOT-Sim.h>
#include <ROOT-Sim/random.h>
#include <argp.h>
#include <assert.h>
#include <dirent.h>
#include <err.h>
#include <errno.h>
#include <error.h>
#include <malloc.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/uio.h>
#include <unistd.h>
#include <wchar.h>

enum { LPS = 8, KINDS = 16, MAPPING = 0, STEP = 1 };

struct state {
    struct rng_t random;
    unsigned char *buffers[KINDS], events;
};

static FILE *counter;

static void *obtain(int kind) {
    char *text = NULL, *other, source[] = "one two\n";
    size_t size = 0;
    struct dirent **entries;
    FILE *file;
    int count;
    switch (kind) {
    case MAPPING: return mmap(NULL, 100, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    case 1: return memalign(64, 10);
    case 2: return valloc(10);
    case 3: return pvalloc(10);
    case 4: return wcsdup(L"wide");
    case 5: return realpath("/", NULL);
    case 6: return canonicalize_file_name("/");
    case 7: return getcwd(NULL, 0);
    case 8: return get_current_dir_name();
    case 9:
        file = fmemopen(source, strlen(source), "r");
        assert(getline(&text, &size, file) == 8);
        fclose(file);
        return text;
    case 10:
        file = open_memstream(&text, &size);
        fprintf(file, "%d", 42);
        fclose(file);
        assert(!strcmp(text, "42"));
        return text;
    case 11:
        assert(sscanf(source, "%*[^]n]%n%ms %ms", &count, &other, &text) == 2 && !strcmp(text, "two"));
        free(other);
        return text;
    case 12:
        assert(sscanf(source, "%2$3mc %1$m[a-z]", &other, &text) == 2 && !memcmp(text, "one", 3));
        free(other);
        return text;
    case 13:
        count = scandir("/", &entries, NULL, alphasort);
        while (--count)
            free(entries[count]);
        text = (char *)entries[0];
        free(entries);
        return text;
    case 14:
        assert(asprintf(&text, "%d", 7) == 1 && malloc_usable_size(text) >= 2);
        return text;
    default:
        assert(!strcmp(strtok(source, " "), "one"));
        return strdup(strtok(NULL, "\n"));
    }
}

static void renew(struct state *state, int kind) {
    if (kind != MAPPING)
        free(state->buffers[kind]);
    else if (state->buffers[kind])
        munmap(state->buffers[kind], 100);
    state->buffers[kind] = obtain(kind);
    *state->buffers[kind] = state->events;
}

static void print_in_every_way(int me) {
    flockfile(stdout);
    putchar_unlocked('a'), putc_unlocked('b', stdout), fputc_unlocked('c', stdout);
    fputs_unlocked("d", stdout), fwrite_unlocked("efghijklmn", 1, 10, stdout);
    funlockfile(stdout);
    assert(write(1, "o", 1) == 1 && writev(1, (struct iovec[]){{"p", 1}, {"q", 1}}, 2) == 2);
    dprintf(1, "%c", 'r');
    wprintf(L"%s", "s"), fputws(L"t", stdout), putwchar(L'u');
    printf(" %d\n", me);
    errno = EDOM;
    warn("w"), warnx("x"), error(0, 0, "e"), error_at_line(0, 0, "f.c", 3, "l"), psignal(SIGINT, "s");
    argp_failure(NULL, 0, EDOM, "a%d", 1);
    rewind(counter);
    fseek(counter, me, SEEK_CUR);
    fputc('0' + me, counter);
}

static void handle(lp_id_t me, simtime_t now, unsigned type, const void *content, unsigned size,
                   void *pointer) {
    struct state *state = pointer;
    (void)content, (void)size;
    if (type == LP_INIT) {
        SetState(state = calloc(1, sizeof *state));
        initialize_stream(me, &state->random);
        for (int kind = 0; kind < KINDS; kind++)
            renew(state, kind);
    }
    for (int kind = 0; kind < KINDS; kind++)
        assert((*state->buffers[kind])++ == state->events);
    if (++state->events % 4 == 0)
        renew(state, RandomRange(&state->random, 0, KINDS - 1));
    if (state->events % 16 == 0)
        print_in_every_way(me);
    lp_id_t to = RandomRange(&state->random, 0, LPS - 1);
    ScheduleNewEvent(to, now + Expent(&state->random, 1), STEP, NULL, 0);
}

static bool never(lp_id_t me, const void *state) {
    (void)me, (void)state;
    return false;
}

int main(void) {
    counter = fopen("digits.txt", "w");
    RootsimInit(&(struct simulation_configuration){
        .lps = LPS, .termination_time = 400, .dispatcher = handle, .committed = never});
    return RootsimRun();
}
