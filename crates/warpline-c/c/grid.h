/* The grids of both APIs. Cells are numbered by rows, and odd rows of hexagons lie further east. */
#pragma once

#include <stdint.h>

#define NOWHERE UINT64_MAX

enum grid { GRID_HEXAGON, GRID_SQUARE, GRID_TORUS };
enum heading { EAST, WEST, NORTH, SOUTH, NORTH_EAST, SOUTH_WEST, NORTH_WEST, SOUTH_EAST, HEADINGS };

static inline uint64_t grid_step(enum grid grid, int64_t width, int64_t height, uint64_t from,
                                 unsigned heading) {
    static const int ACROSS[] = {1, -1, 0, 0, 0, -1, -1, 0}, DOWN[] = {0, 0, -1, 1, -1, 1, -1, 1};
    int is_diagonal = heading >= NORTH_EAST;
    if (heading >= HEADINGS || (heading >= NORTH && is_diagonal != (grid == GRID_HEXAGON)))
        return NOWHERE;
    int64_t row = from / width, y = row + DOWN[heading];
    int64_t x = (int64_t)(from % width) + ACROSS[heading] + (is_diagonal && row % 2);
    if (grid == GRID_TORUS)
        return (y + height) % height * width + (x + width) % width;
    return x < 0 || x >= width || y < 0 || y >= height ? NOWHERE : (uint64_t)(y * width + x);
}
