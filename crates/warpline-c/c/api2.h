/* What the files of API 2 share. */
#pragma once

#include <api2/ROOT-Sim.h>

#include "list.h"

/* The types of the events that the libraries send. The model never sees them. */
#define NEIGHBOUR_UPDATE UINT_MAX
#define TOPOLOGY_UPDATE (UINT_MAX - 1)
#define AGENT_ARRIVAL (UINT_MAX - 2)
#define AGENT_DEPARTURE (UINT_MAX - 3)
#define FIRST_RESERVED_TYPE AGENT_DEPARTURE

/* An LP's root if the model has abm_settings or a topology that can change. Otherwise the root is the
 * model's state. All of it is on the LP's heap, and so rolls back. */
struct region {
    void *state, *tracked;
    LIST(struct agent *) agents; /* by ascending id */
    uint64_t spawned;
    LIST(struct change) changes; /* what SetValueTopology has set, by ascending slot */
    /* The tracked data as last sent, and then that of the neighbour in each direction. */
    _Alignas(16) char records[];
};

/* api2.c */

static inline bool has_regions(void) {
    return &abm_settings || (&topology_settings && topology_settings.write_enabled);
}

/* The content of INIT, which only API 1 has. */
extern char **warpline2_init_content;
extern unsigned warpline2_init_size;

/* Sets the callbacks that lead to the model's ProcessEvent and OnGVT. */
void warpline2_connect(struct program *program);
/* Calls the model's ProcessEvent for the running LP, which has a region. */
void warpline2_process(unsigned type, void *content, unsigned size);
/* Returns the running LP's region for `function`, which changes it and so cannot run in OnGVT. */
struct region *warpline2_region_to_change(const char *function);

/* api2_neighbours.c */

size_t warpline2_record_bytes(unsigned me);
/* Sends the tracked data to the neighbours, if it has changed or `is_first`. */
void warpline2_publish(struct region *region, unsigned me, double now, bool is_first);
void warpline2_take_neighbour_update(struct region *region, unsigned me, const char *update);

/* api2_migration.c */

void warpline2_take_arrival(struct region *region, const char *message);
void warpline2_take_departure(struct region *region, const void *message);

/* api2_topology.c */

extern enum _topology_geometry_t warpline2_geometry;

static inline bool is_grid_geometry(void) {
    return warpline2_geometry <= TOPOLOGY_SQUARE || warpline2_geometry == TOPOLOGY_TORUS;
}

/* Returns what is wrong with the model's topology_settings, or NULL. */
const char *warpline2_prepare_topology(void);
/* Returns `region`, and fails if the topology has none of that number. */
unsigned warpline2_checked_region(unsigned region);
/* Returns how many directions a region has. On a grid's border, some of them lead nowhere. */
unsigned warpline2_directions(unsigned region);
/* Returns the region in that direction, or DIRECTION_INVALID. Obstacles and weights do not count. */
unsigned warpline2_neighbour(unsigned from, unsigned direction);
/* The first step of a shortest path, if all links are open and cost the same. */
unsigned warpline2_step_toward(unsigned from, unsigned to);

/* api2_values.c. Each obstacle flag, cost or weight has a slot in one table. */

/* The table as the topology file gave it, or NULL for the defaults. */
extern double *warpline2_file_values;
/* The first slot of a region, or the size of the table for RegionsCount(). With obstacles it is the
 * region's only one. Otherwise it is the weight of staying, and one for each direction follows it. */
size_t warpline2_first_slot(unsigned region);
double warpline2_value(unsigned region, unsigned column);
/* Whether any value may differ from its default, as the running LP sees them. */
bool warpline2_has_values(void);
/* What a step costs on a path: INFINITY if it is closed or leads nowhere. */
double warpline2_step_cost(unsigned from, unsigned direction);
void warpline2_take_topology_update(struct region *region, const struct change *change);

/* api2_topology_file.c */

/* Sets the geometry and the values, or ends the process with the line and the cause. */
void warpline2_read_topology(const char *path);
