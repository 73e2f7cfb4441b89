/* What the files of API 2 share. */
#pragma once

#include <api2/ROOT-Sim.h>

#include "runtime.h"

/* Sets the callbacks that lead to the model's ProcessEvent and OnGVT. */
void warpline2_connect(struct program *program);
/* Returns what is wrong with the model's topology_settings, or NULL. */
const char *warpline2_prepare_topology(void);
/* The directions worth trying from a region are those below this. */
unsigned warpline2_directions(unsigned region);
