/* Arithmetic on sizes. Sums and products saturate, so that an absurd size stays absurd and fails
 * the next limit or allocation that it meets. */
#ifndef VX_BASE_SIZES_H
#define VX_BASE_SIZES_H

#include <stdint.h>

#define VX_KIB ((uint64_t)1 << 10)
#define VX_MIB ((uint64_t)1 << 20)
#define VX_GIB ((uint64_t)1 << 30)

/* The limits that voxclust-store(5) states. */
#define VX_MAX_VOXELS ((uint64_t)1 << 36)
#define VX_MAX_FRAMES ((uint64_t)1 << 24)
#define VX_MAX_BASIS ((uint64_t)4096)
#define VX_MAX_CLUSTERS ((uint64_t)4096)
#define VX_MAX_THREADS ((uint64_t)1024)
#define VX_MAX_SHARDS ((uint64_t)1000000)
#define VX_MAX_METADATA (16 * VX_MIB)

static inline uint64_t vx_min(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static inline uint64_t vx_max(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

static inline uint64_t vx_add(uint64_t a, uint64_t b)
{
    uint64_t sum;
    return __builtin_add_overflow(a, b, &sum) ? UINT64_MAX : sum;
}

static inline uint64_t vx_mul(uint64_t a, uint64_t b)
{
    uint64_t product;
    return __builtin_mul_overflow(a, b, &product) ? UINT64_MAX : product;
}

static inline uint64_t vx_div_up(uint64_t a, uint64_t b)
{
    return a / b + (a % b != 0);
}

static inline uint64_t vx_round_up(uint64_t a, uint64_t multiple)
{
    return vx_mul(vx_div_up(a, multiple), multiple);
}

#endif
