/* The sweep: the best k-means centres found so far for each k, and how well they fit. */
#ifndef VX_SEARCH_SWEEP_H
#define VX_SEARCH_SWEEP_H

#include "io/scratch.h"
#include "search/slope.h"

typedef struct {
    double score;   /* judges models of one k; infinite until there is one */
    double squares; /* the trimmed sum of squares on the sample, as a mean over the kept points */
    double contrast;
    double seconds;
    uint32_t is_judged; /* the contrast belongs to the present centres */
    uint32_t is_polished;
} vx_sweep_row;

/* The rows and the state lie in one block without pointers, so that it can be saved as it is. The
 * centres grow with the square of k, and may lie on the disk. */
typedef struct {
    size_t k_min, k_max;       /* the range that k is chosen from, and that is saved */
    size_t k_first, k_last, d; /* it holds a few more, which help the search */
    vx_sweep_row *rows;
    double *state; /* the rest of the block, for the chosen model while it is refined */
    size_t bytes;  /* of the block, which starts at `rows` */
    vx_scratch centres;
    uint32_t checksum; /* of those from k_min to k_max, once vx_sweep_seal has set it */
    vx_slope_model *models;
    double *work;
} vx_sweep;

/* The range to choose from starts as all that it holds. The centres are yet to be opened. */
vx_sweep vx_sweep_new(vx_arena *arena, size_t k_first, size_t k_last, size_t d, size_t state_bytes,
                      bool is_on_disk);

static inline vx_sweep_row *vx_sweep_row_of(const vx_sweep *sweep, size_t k)
{
    return &sweep->rows[k - sweep->k_first];
}

/* The number of centres in the models from k_min to k_max. */
static inline size_t vx_sum_of_k(size_t k_min, size_t k_max)
{
    return (k_max - k_min + 1) * (k_min + k_max) / 2;
}

/* The centres of the models from k = low to high, as rows of floats. */
vx_scratch vx_sweep_centres(const vx_sweep *sweep, size_t low, size_t high);

/* Copies out those of one k. */
vx_status vx_sweep_read(const vx_sweep *sweep, size_t k, float *centres);

/* Sets the checksum, a CRC-32. */
vx_status vx_sweep_seal(vx_sweep *sweep);

/* Takes the centres, contrasts and sums of squares of a sweep whose range lies within this one. */
vx_status vx_sweep_copy(vx_sweep *sweep, const vx_sweep *from);

#endif
