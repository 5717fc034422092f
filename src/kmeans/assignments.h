/* Each point's cluster and distance, kept between passes in a scratch file, since even one float a
 * voxel is 100 MB for a whole brain. */
#ifndef VX_KMEANS_ASSIGNMENTS_H
#define VX_KMEANS_ASSIGNMENTS_H

#include "base/select.h"
#include "features/blocks.h"

/* The assignments of some points, such as a block's. */
typedef struct {
    float *distance; /* by which points are trimmed, and never negative */
    uint32_t *label;
    float *squares;    /* the squared distance to the centre; for k-means, `distance` itself */
    float *confidence; /* the label's posterior probability; NULL for k-means */
} vx_assigned;

vx_assigned vx_assigned_new(vx_arena *arena, size_t n, bool has_posteriors);

/* What the file takes for each point. */
static inline uint64_t vx_assignments_entry_size(bool has_posteriors)
{
    return (has_posteriors ? 4 : 2) * sizeof(float);
}

typedef struct {
    vx_blocks *blocks;
    bool has_posteriors;
    vx_file file;
    vx_assigned *buffers; /* one for each worker */
    vx_cut *cuts;         /* for each stripe, with its share of the ties */
} vx_assignments;

vx_assignments vx_assignments_new(vx_arena *arena, vx_blocks *blocks, bool has_posteriors);
vx_status vx_assignments_open(vx_assignments *assignments, const vx_folder *folder);
void vx_assignments_close(vx_assignments *assignments);

/* Between the file and the worker's buffer. */
vx_status vx_assignments_write(const vx_assignments *assignments, uint64_t block, size_t worker);
vx_status vx_assignments_read(const vx_assignments *assignments, uint64_t block, size_t worker);

/* What vx_assignments_cut gathers from one stripe. */
enum { VX_ASSIGNMENTS_RESULT_SIZE = sizeof(vx_selector) };

/* Finds the cut that keeps the `count` nearest points of the whole store. Among equal distances,
 * the first voxels are kept. */
vx_status vx_assignments_cut(vx_assignments *assignments, uint64_t count);

/* For vx_cut_keeps, which must then see the stripe's points in order, once. */
static inline vx_cut *vx_assignments_cut_of(const vx_assignments *assignments, uint64_t block)
{
    return &assignments->cuts[block / assignments->blocks->stripe_blocks];
}

#endif
