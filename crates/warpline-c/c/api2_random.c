/* API 2's numerical library, on the running LP's stream. */
#include <api2/ROOT-Sim.h>

#define SOURCE void *
#define next_bits(source) ((void)(source), warpline_draw())
#include "distributions.h"

double Random(void) { return uniform(NULL); }
double Normal(void) { return normal(NULL); }
double Poisson(void) { return exponential(NULL); }
double Gamma(int order) { return erlang(NULL, order); }
int RandomRange(int min, int max) { return between(NULL, min, max); }
int RandomRangeNonUniform(int x, int min, int max) { return skewed_between(NULL, x, min, max); }
int Zipf(double skew, int limit) { return zipf(NULL, skew, limit); }

double Expent(double mean) {
    if (!(mean >= 0))
        warpline_fail("it asked for an exponential variate with mean %g", mean);
    return mean * exponential(NULL);
}
