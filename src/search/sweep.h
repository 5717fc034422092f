/* The sweep: the best k-means centres found so far for each k, and how well they fit. */
#ifndef VX_SEARCH_SWEEP_H
#define VX_SEARCH_SWEEP_H

#include "search/slope.h"

typedef struct {
    double score;   /* judges models of one k; infinite until there is one */
    double squares; /* the trimmed sum of squares on the sample, as a mean over the kept points */
    double contrast;
    double seconds;
    uint32_t is_judged; /* the contrast belongs to the present centres */
    uint32_t is_polished;
} vx_sweep_row;

/* Rows and centres lie in one block without pointers, so that it can be saved as it is. */
typedef struct {
    size_t k_min, k_max;       /* the range that k is chosen from, and that is saved */
    size_t k_first, k_last, d; /* it holds a few more, which help the search */
    vx_sweep_row *rows;
    float *centres;
    double *state; /* the rest of the block, for the chosen model while it is refined */
    size_t bytes;  /* of the block, which starts at `rows` */
    vx_slope_model *models;
    double *work;
} vx_sweep;

/* The range to choose from starts as all that it holds. */
vx_sweep vx_sweep_new(vx_arena *arena, size_t k_first, size_t k_last, size_t d, size_t state_bytes);

static inline vx_sweep_row *vx_sweep_row_of(const vx_sweep *sweep, size_t k)
{
    return &sweep->rows[k - sweep->k_first];
}

/* The number of centres in the models before k. */
static inline size_t vx_sweep_offset(const vx_sweep *sweep, size_t k)
{
    return (k * (k - 1) - sweep->k_first * (sweep->k_first - 1)) / 2;
}

static inline float *vx_sweep_centres(const vx_sweep *sweep, size_t k)
{
    return sweep->centres + vx_sweep_offset(sweep, k) * sweep->d;
}

/* The number of centres in the models from k_min to k_max. */
static inline size_t vx_sum_of_k(size_t k_min, size_t k_max)
{
    return (k_max - k_min + 1) * (k_min + k_max) / 2;
}

/* A CRC-32 of those centres. */
uint32_t vx_sweep_checksum(const vx_sweep *sweep);

/* Takes the centres, contrasts and sums of squares of a sweep whose range lies within this one. */
void vx_sweep_copy(vx_sweep *sweep, const vx_sweep *from);

#endif
