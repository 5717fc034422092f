/* Random numbers that depend only on a seed and on the piece of work that draws them. */
#ifndef VX_BASE_RANDOM_H
#define VX_BASE_RANDOM_H

#include <stdint.h>

/* SplitMix64 (Steele, Lea and Flood, 2014). */
typedef struct {
    uint64_t state;
} vx_random;

/* A well-mixed function of both arguments, to derive one seed from another. */
uint64_t vx_hash(uint64_t seed, uint64_t value);

/* The same for each character of a string in turn. */
static inline uint64_t vx_hash_text(uint64_t seed, const char *text)
{
    for (; *text; text++)
        seed = vx_hash(seed, (unsigned char)*text);
    return seed;
}

static inline vx_random vx_random_new(uint64_t seed, uint64_t stream)
{
    return (vx_random){vx_hash(seed, stream)};
}

uint64_t vx_random_bits(vx_random *random);

/* Uniform on 0 to n - 1. */
uint64_t vx_random_below(vx_random *random, uint64_t n);

/* Uniform on [0, 1). */
double vx_random_uniform(vx_random *random);

double vx_random_normal(vx_random *random);

/* Where item i lands in a random shuffle of n items, found without storing the shuffle. */
uint64_t vx_shuffled(uint64_t seed, uint64_t n, uint64_t i);

#endif
