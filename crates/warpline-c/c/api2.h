/* What the files of API 2 share. */
#pragma once

#include <api2/ROOT-Sim.h>

#include "runtime.h"

/* Sets the callbacks that lead to the model's ProcessEvent and OnGVT. */
void warpline2_connect(struct program *program);
/* Returns what is wrong with the model's topology_settings, or NULL. */
const char *warpline2_prepare_topology(void);
/* Returns how many directions a region has. On a grid's border, some of them lead nowhere. */
unsigned warpline2_directions(unsigned region);
