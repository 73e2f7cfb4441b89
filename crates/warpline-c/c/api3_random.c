/* API 3's random numbers, from Blackman and Vigna's xoshiro256++. */
#include <api3/ROOT-Sim/random.h>
#include <stdlib.h>

static uint64_t rotate(uint64_t word, int bits) {
    return word << bits | word >> (64 - bits);
}

static uint64_t next_bits(struct rng_t *generator);
#define SOURCE struct rng_t *
#include "distributions.h"

static uint64_t next_bits(struct rng_t *generator) {
    track_access(generator);
    uint64_t *words = generator->state;
    uint64_t result = rotate(words[0] + words[3], 23) + words[0], shifted = words[1] << 17;
    words[2] ^= words[0];
    words[3] ^= words[1];
    words[1] ^= words[2];
    words[0] ^= words[3];
    words[2] ^= shifted;
    words[3] = rotate(words[3], 45);
    return result;
}

/* SplitMix64's finaliser. */
static uint64_t mix(uint64_t word) {
    word = (word ^ word >> 30) * 0xbf58476d1ce4e5b9;
    word = (word ^ word >> 27) * 0x94d049bb133111eb;
    return word ^ word >> 31;
}

void initialize_stream(unsigned stream, struct rng_t *generator) {
    /* main may call this before the run has read its options. */
    const char *seed = getenv("WARPLINE_SEED");
    uint64_t position = mix(mix(seed ? strtoull(seed, NULL, 10) : 0) + stream);
    track_access(generator);
    for (int index = 0; index < 4; index++)
        generator->state[index] = mix(position += 0x9e3779b97f4a7c15);
}

uint64_t RandomU64(struct rng_t *generator) { return next_bits(generator); }
double Random(struct rng_t *generator) { return uniform(generator); }
double Normal(struct rng_t *generator) { return normal(generator); }
double Poisson(struct rng_t *generator) { return exponential(generator); }
double Gamma(struct rng_t *generator, unsigned order) { return erlang(generator, order); }
int RandomRange(struct rng_t *generator, int min, int max) { return between(generator, min, max); }

int RandomRangeNonUniform(struct rng_t *generator, int x, int min, int max) {
    return skewed_between(generator, x, min, max);
}

unsigned Zipf(struct rng_t *generator, double skew, unsigned limit) {
    return zipf(generator, skew, limit);
}
