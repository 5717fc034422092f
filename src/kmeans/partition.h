/* A partition of all a store's voxels: the centres, each voxel's assignment, and sums by cluster.
 */
#ifndef VX_KMEANS_PARTITION_H
#define VX_KMEANS_PARTITION_H

#include "kmeans/assignments.h"

/* What a step finds, as one array of doubles so that stripes can be added up blindly. */
typedef struct {
    double *sums;    /* [k][d], over each cluster's kept points */
    double *kept;    /* [k] */
    double *sizes;   /* [k], trimmed points included */
    double *squares; /* [k]: the sum of the kept points' squared distances */
} vx_tally;

static inline size_t vx_tally_size(size_t k, size_t d)
{
    return k * (d + 3) * sizeof(double);
}

static inline vx_tally vx_tally_in(double *memory, size_t k, size_t d)
{
    return (vx_tally){memory, memory + k * d, memory + k * (d + 1), memory + k * (d + 2)};
}

typedef struct {
    size_t k;
    double alpha;   /* the share of points that are trimmed */
    float *centres; /* [k][d], in memory that the caller provides */
    vx_assignments assignments;
    double *tally; /* of the last step */
} vx_partition;

/* k may be lowered afterwards. Open its assignments before the first step. */
vx_partition vx_partition_new(vx_arena *arena, vx_blocks *blocks, size_t k, double alpha,
                              bool has_posteriors);

static inline vx_tally vx_partition_tally(const vx_partition *partition)
{
    return vx_tally_in(partition->tally, partition->k, partition->assignments.blocks->d);
}

/* Assigns each point to its nearest centre, trims by one cut for the whole store, and fills the
 * tally. `step` names it for the progress display. */
vx_status vx_partition_assign(vx_partition *partition, const char *step);

/* How the passes that refined a partition ended. */
typedef struct {
    size_t n_passes;
    bool converged;
    double last_seconds; /* of the last pass, if that was timed */
} vx_convergence;

#endif
