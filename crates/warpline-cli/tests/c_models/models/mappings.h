/* The kinds of mapped memory that foreign_writes.c can write to. */
#include <assert.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/shm.h>
#include <unistd.h>

static char *map(size_t size, int protection) {
    return mmap(NULL, size, protection, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
}

/* Maps every kind, and returns the one that `target` names, or NULL. Each has a neighbouring or former
 * page that the check must not read. */
static char *map_memory(const char *target) {
    size_t page = getpagesize();
    int writable = PROT_READ | PROT_WRITE;
    char *plain = map(page, writable), *split = map(3 * page, writable), *guarded = map(3 * page, PROT_NONE);
    char *moved = map(2 * page, writable);
    FILE *file = tmpfile();
    assert(!ftruncate(fileno(file), 10));
    char *of_file = mmap(NULL, 3 * page, writable, MAP_SHARED, fileno(file), 0);
    int segment = shmget(IPC_PRIVATE, page, 0600);
    char *shared = shmat(segment, NULL, 0), *detached = shmat(segment, NULL, 0);
    shmctl(segment, IPC_RMID, NULL);
    moved = mremap(moved, page, 4 * page, MREMAP_MAYMOVE);
    mprotect(guarded + page, 2 * page, writable), mprotect(guarded + 2 * page, page, PROT_NONE);
    munmap(split + page, page), shmdt(detached);
#define KIND(name, address) if (!strcmp(target, name)) return address;
    KIND("mapping", plain)
    KIND("unmapping", plain)
    KIND("split", split + 2 * page)
    KIND("guarded", guarded + page)
    KIND("moved", moved)
    KIND("file", of_file)
    KIND("shared", shared)
    KIND("break", sbrk(16))
    return NULL;
}
