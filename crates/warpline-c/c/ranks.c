/* Every rank runs `main`, so all but rank 0 discard its output, which would otherwise repeat. */
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "output.h"

static bool is_on_cluster, is_secondary_rank;

bool warpline_is_on_cluster(void) {
    return is_on_cluster;
}

bool warpline_is_secondary_rank(void) {
    return is_secondary_rank;
}

/* `main` may print before MPI has started, so the rank comes from the launcher's variables. */
__attribute__((constructor(101))) static void mute_secondary_ranks(void) {
    const char *cluster = getenv("WARPLINE_CLUSTER"), *rank = getenv("OMPI_COMM_WORLD_RANK");
    if (!rank && !(rank = getenv("PMI_RANK")))
        rank = getenv("PMIX_RANK");
    is_on_cluster = rank && !(cluster && !strcmp(cluster, "off"));
    is_secondary_rank = is_on_cluster && strcmp(rank, "0");
    int nowhere = is_secondary_rank ? open("/dev/null", O_WRONLY) : -1;
    if (nowhere > STDOUT_FILENO) {
        dup2(nowhere, STDOUT_FILENO);
        close(nowhere);
    }
}
