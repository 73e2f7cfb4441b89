/* Every rank runs `main`, but only rank 0 may be heard, or its output would appear once for each. */
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "output.h"

static bool is_follower;

bool warpline_is_follower(void) {
    return is_follower;
}

/* `main` may print before MPI has started, so this goes by what the launcher says. */
__attribute__((constructor(101))) static void mute_followers(void) {
    const char *cluster = getenv("WARPLINE_CLUSTER"), *rank = getenv("OMPI_COMM_WORLD_RANK");
    if (!rank && !(rank = getenv("PMI_RANK")))
        rank = getenv("PMIX_RANK");
    is_follower = rank && strcmp(rank, "0") && !(cluster && !strcmp(cluster, "off"));
    int nowhere = is_follower ? open("/dev/null", O_WRONLY) : -1;
    if (nowhere > STDOUT_FILENO) {
        dup2(nowhere, STDOUT_FILENO);
        close(nowhere);
    }
}
