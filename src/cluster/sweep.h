/* The best model found so far for each k, and the choice among them. */
#ifndef VX_CLUSTER_SWEEP_H
#define VX_CLUSTER_SWEEP_H

#include "cluster/settings.h"
#include "cluster/slope.h"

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
    size_t k_first, k_last, d;
    vx_sweep_row *rows;
    float *centres;
    double *state; /* the rest of the block, for the chosen model while it is refined */
    size_t bytes;  /* of the block, which starts at `rows` */
    vx_slope_model *models;
    double *work;
} vx_sweep;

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

/* The centres that results keep: those of every k from k_min to k_max. */
static inline size_t vx_sweep_saved_rows(const vx_cluster_settings *settings)
{
    return (settings->k_max - settings->k_min + 1) * (settings->k_min + settings->k_max) / 2;
}

typedef enum { VX_BY_REQUEST, VX_BY_FLOOR, VX_BY_SLOPE, VX_FROM_SWEEP, VX_FROM_MODEL } vx_decider;

/* The number of free parameters: unit * k + base. */
typedef struct {
    double unit, base;
    bool is_of_full_covariances;
} vx_penalty;

/* The criterion for k is contrast + weight * penalty. */
typedef struct {
    size_t k;
    vx_decider decider;
    vx_slope slope;
    double weight;
    vx_penalty penalty;
    uint64_t n;      /* the voxels that the contrasts were computed on */
    bool is_limited; /* the data have no more distinct curves than the largest k */
} vx_choice;

static inline double vx_choice_penalty(const vx_choice *choice, size_t k)
{
    return choice->penalty.unit * (double)k + choice->penalty.base;
}

/* Chooses among settings->k_min to k_max, from contrasts on n voxels. */
vx_choice vx_sweep_choose(const vx_sweep *sweep, const vx_cluster_settings *settings,
                          vx_penalty penalty, uint64_t n);

/* Why, in plain words, to follow "k = 7: ". */
const char *vx_choice_reason(const vx_choice *choice);

/* Warns of whatever makes the choice doubtful. */
void vx_choice_warn(vx_context *ctx, const vx_choice *choice, const vx_cluster_settings *settings);

#endif
