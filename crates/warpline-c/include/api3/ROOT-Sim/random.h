/* Random numbers for API 3. Keep the generator in the LP's state, so that it rolls back. */
#pragma once

#include <math.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

struct rng_t {
    uint64_t state[4];
};

/* The numbers depend only on `stream` and WARPLINE_SEED. */
void initialize_stream(unsigned stream, struct rng_t *generator);
uint64_t RandomU64(struct rng_t *generator);
/* In [0, 1). */
double Random(struct rng_t *generator);
/* Mean 0 and deviation 1. */
double Normal(struct rng_t *generator);
/* Both ends are included. */
int RandomRange(struct rng_t *generator, int min, int max);
/* TPC-C's NURand. */
int RandomRangeNonUniform(struct rng_t *generator, int x, int min, int max);
/* The sum of `order` exponential variates of mean 1. */
double Gamma(struct rng_t *generator, unsigned order);
/* The wait for the next arrival of a Poisson process of rate 1. */
double Poisson(struct rng_t *generator);
/* A rank k from 1 to `limit`, with weight k to the power of -skew. */
unsigned Zipf(struct rng_t *generator, double skew, unsigned limit);
#define Expent(generator, mean) ((mean) * Poisson(generator))

#ifdef __cplusplus
}
#endif
