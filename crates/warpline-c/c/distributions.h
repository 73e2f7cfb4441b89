/* The distributions of both APIs. The including file defines `SOURCE` and `next_bits`. */
#pragma once

#include <math.h>

#include "runtime.h"

static inline double uniform(SOURCE source) {
    return (next_bits(source) >> 11) * 0x1p-53;
}

static inline double exponential(SOURCE source) {
    return -log(1 - uniform(source));
}

static inline int between(SOURCE source, int min, int max) {
    if (min > max)
        warpline_fail("it asked for a number from %d to %d, and there is none", min, max);
    uint64_t count = (int64_t)max - min + 1;
    return min + (int64_t)(((unsigned __int128)next_bits(source) * count) >> 64);
}

static inline int skewed_between(SOURCE source, int x, int min, int max) {
    int64_t mask = between(source, 0, x);
    int64_t count = (int64_t)max - min + 1, bits = mask | between(source, min, max);
    return (bits % count + count) % count + min;
}

/* Box and Muller's transform. */
static inline double normal(SOURCE source) {
    double radius = sqrt(2 * exponential(source));
    return radius * cos(2 * M_PI * uniform(source));
}

/* Marsaglia and Tsang's method. */
static inline double erlang(SOURCE source, int64_t order) {
    if (order < 0)
        warpline_fail("it asked for a gamma variate of order %lld", (long long)order);
    for (double shifted = order - 1.0 / 3; order;) {
        double x = normal(source), cube = pow(1 + x / sqrt(9 * shifted), 3);
        if (cube > 0 && -exponential(source) < x * x / 2 + shifted * (1 - cube + log(cube)))
            return shifted * cube;
    }
    return 0;
}

/* Rejection from a density that is flat up to 1 and then falls as the weights do. */
static inline unsigned zipf(SOURCE source, double skew, int64_t limit) {
    if (!(skew >= 0 && isfinite(skew)) || limit < 1)
        warpline_fail("it asked for one of %lld Zipf ranks with skew %g", (long long)limit, skew);
    double rise = 1 - skew, tail = rise ? expm1(rise * log(limit)) / rise : log(limit);
    for (;;) {
        double area = uniform(source) * (1 + tail) - 1;
        if (area < 0)
            return 1;
        double x = exp(rise ? log1p(area * rise) / rise : area), rank = floor(x) + 1;
        if (rank <= limit && uniform(source) < pow(x / rank, skew))
            return rank;
    }
}
