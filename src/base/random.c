#include "base/random.h"

#include <math.h>

#define GOLDEN_GAMMA UINT64_C(0x9e3779b97f4a7c15)

enum { FEISTEL_ROUNDS = 4 };

static uint64_t mix(uint64_t x)
{
    x = (x ^ (x >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
    x = (x ^ (x >> 27)) * UINT64_C(0x94d049bb133111eb);
    return x ^ (x >> 31);
}

uint64_t vx_hash(uint64_t seed, uint64_t value)
{
    return mix(mix(seed + GOLDEN_GAMMA) + value * GOLDEN_GAMMA);
}

uint64_t vx_random_bits(vx_random *random)
{
    random->state += GOLDEN_GAMMA;
    return mix(random->state);
}

uint64_t vx_random_below(vx_random *random, uint64_t n)
{
    return vx_random_bits(random) % n; /* the bias is below 2^-28 for any n we use */
}

double vx_random_uniform(vx_random *random)
{
    return (double)(vx_random_bits(random) >> 11) * 0x1p-53;
}

double vx_random_normal(vx_random *random)
{
    double radius = sqrt(-2 * log(1 - vx_random_uniform(random)));
    return radius * cos(2 * M_PI * vx_random_uniform(random));
}

/* A Feistel network permutes the smallest power of four that holds n. Applying it until the
 * result is below n permutes the n items alone. */
uint64_t vx_shuffled(uint64_t seed, uint64_t n, uint64_t i)
{
    int half = (65 - __builtin_clzll(n)) / 2;
    uint64_t mask = ((uint64_t)1 << half) - 1;
    do {
        uint64_t left = i >> half, right = i & mask;
        for (uint64_t round = 0; round < FEISTEL_ROUNDS; round++) {
            uint64_t next =
                left ^ (mix(seed + (right * FEISTEL_ROUNDS + round) * GOLDEN_GAMMA) & mask);
            left = right;
            right = next;
        }
        i = left << half | right;
    } while (i >= n);
    return i;
}
