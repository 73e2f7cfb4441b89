/* Reading API 2's topology files. docs/c.md describes the format. */
#include <math.h>

#include "api2.h"
#include "json.h"

enum { REGIONS_COUNT, TYPE, GEOMETRY, VALUES, KEYS };
static const char *const KEY_NAMES[] = {"regions_count", "type", "geometry", "values", NULL};
/* These two are in the order of their enums. */
static const char *const TYPES[] = {"obstacles", "costs", "probabilities", NULL};
static const char *const GEOMETRIES[] = {"hexagons", "squares", "ring", "bidring", "torus", "star", "graph", NULL};

/* Checks the syntax, and stores a reader at the value of each key, since they may come in any order. */
static void find_keys(struct json *json, struct json values[KEYS]) {
    warpline_json_expect(json, '{');
    for (unsigned long read = 0; warpline_json_has_item(json, '}', read); read++) {
        int key = warpline_json_name(json, KEY_NAMES);
        warpline_json_expect(json, ':');
        warpline_json_peek(json);
        if (key >= 0 && values[key].at)
            warpline_json_fail(json, "\"%s\" is given twice", KEY_NAMES[key]);
        if (key >= 0)
            values[key] = *json;
        warpline_json_skip_value(json);
    }
    for (int key = 0; key < KEYS; key++)
        if (!values[key].at)
            warpline_json_fail(json, "the topology has no \"%s\"", KEY_NAMES[key]);
    if (warpline_json_peek(json))
        warpline_json_fail(json, "there is more text after the topology");
}

static double read_value(struct json *json) {
    double value = warpline_json_number(json);
    switch (topology_settings.type) {
    case TOPOLOGY_OBSTACLES:
        if (value != 0 && value != 1)
            warpline_json_fail(json, "a region is 1 for an obstacle or else 0, not %g", value);
        return value;
    case TOPOLOGY_COSTS:
        if (value < 0 && value != -1)
            warpline_json_fail(json, "a cost is 0 or more, or -1 for a closed link, not %g", value);
        return value < 0 ? INFINITY : value;
    default:
        if (value < 0)
            warpline_json_fail(json, "a weight is 0 or more, not %g", value);
        return value;
    }
}

/* A row has a value for each of the region's directions. ROOT-Sim counts DirectionsCount() of them,
 * which differs in a star or a graph, so that length is accepted too: the missing links are closed. */
static void read_row(struct json *json, unsigned region, double *slots) {
    bool has_costs = topology_settings.type == TOPOLOGY_COSTS;
    unsigned directions = warpline2_directions(region);
    /* A graph has no column for staying, since a region is one of its own directions. */
    unsigned first = has_costs || warpline2_geometry == TOPOLOGY_GRAPH;
    for (size_t column = 0; column <= directions; column++)
        slots[column] = has_costs ? INFINITY : 0;
    struct json start = *json;
    unsigned long read = 0, wanted = directions + 1UL - first;
    for (warpline_json_expect(json, '['); warpline_json_has_item(json, ']', read); read++) {
        double value = read_value(json);
        if (read < wanted)
            slots[first + read] = value;
    }
    if (read != wanted && read != DirectionsCount() + (unsigned long)!has_costs)
        warpline_json_fail(&start, "region %u needs %lu values, but has %lu", region, wanted, read);
}

static void read_values(struct json *json) {
    unsigned regions = RegionsCount(), read = 0;
    double *table = calloc(warpline2_first_slot(regions), sizeof *table);
    if (!table)
        warpline_json_fail(json, "there is no memory for the values of %u regions", regions);
    for (warpline_json_expect(json, '['); warpline_json_has_item(json, ']', read); read++) {
        if (read == regions)
            warpline_json_fail(json, "\"values\" has more entries than the %u regions", regions);
        if (topology_settings.type == TOPOLOGY_OBSTACLES)
            table[read] = read_value(json);
        else
            read_row(json, read, table + warpline2_first_slot(read));
    }
    if (read < regions)
        warpline_json_fail(json, "\"values\" has %u entries, but there are %u regions", read, regions);
    warpline2_file_values = table;
}

void warpline2_read_topology(const char *path) {
    struct json json = warpline_json_open(path), values[KEYS] = {0};
    find_keys(&json, values);
    double count = warpline_json_number(&values[REGIONS_COUNT]);
    if (count < 1 || count != floor(count))
        warpline_json_fail(&values[REGIONS_COUNT], "\"regions_count\" must be a whole number above 0");
    if (count != RegionsCount())
        warpline_json_fail(&values[REGIONS_COUNT], "the topology has %.0f regions, so the model needs --lp %.0f",
                           count, count + topology_settings.out_of_topology);
    if (warpline_json_name(&values[TYPE], TYPES) != (int)topology_settings.type)
        warpline_json_fail(&values[TYPE], "\"type\" must be \"%s\", as in the model's topology_settings",
                           TYPES[topology_settings.type]);
    int geometry = warpline_json_name(&values[GEOMETRY], GEOMETRIES);
    if (geometry < 0)
        warpline_json_fail(&values[GEOMETRY],
                           "\"geometry\" must be hexagons, squares, torus, ring, bidring, star or graph");
    warpline2_geometry = TOPOLOGY_GEOMETRY_OFFSET + geometry;
    if (is_grid_geometry() && sqrt(count) != floor(sqrt(count)))
        warpline_json_fail(&values[REGIONS_COUNT], "a grid needs a square number of regions, not %.0f", count);
    read_values(&values[VALUES]);
    free((char *)json.text);
}
