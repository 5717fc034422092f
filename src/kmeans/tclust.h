/* Trimmed k-means on points in memory, by the TCLUST steps of Fritz, Garcia-Escudero and
 * Mayo-Iscar. A step keeps the points nearest to a centre, and moves each centre to the mean of
 * its kept points. A centre that has none stays where it is. */
#ifndef VX_KMEANS_TCLUST_H
#define VX_KMEANS_TCLUST_H

#include "base/select.h"
#include "kmeans/pruning.h"

/* floor(n (1 - alpha)) as it would be in decimal, and at least 1. */
uint64_t vx_kept_count(uint64_t n, double alpha);

/* Moves centres to sums[c] / counts[c]. Gives the fall in the sum of squares that this brings. */
double vx_move_centres(const double *sums, const double *counts, size_t k, size_t d,
                       float *centres);

/* One thread's work space. After a call, `distance` and `label` belong to the centres given. */
typedef struct {
    vx_context *ctx;
    const vx_kernels *kernels;
    float *distance;
    uint32_t *label;
    uint32_t *member; /* the label under which the point is in `sums`, plus 1; 0 if trimmed */
    double *sums, *counts;
    float *rows; /* one panel, transposed */
} vx_tclust;

vx_tclust vx_tclust_new(vx_arena *arena, size_t n, size_t k, size_t d);

typedef struct {
    double alpha;
    size_t max_steps;
    double tolerance;    /* stop once a step gains no more than this share of the sum of squares */
    vx_pruning *pruning; /* if not NULL, only the kept points are left with their assignment */
} vx_tclust_options;

/* Improves the centres in place. Gives the sum of the kept points' squared distances.
 * It stops early if the call is cancelled, so poll before trusting the result. */
double vx_tclust_run(vx_tclust *work, vx_points points, float *centres, size_t k,
                     vx_tclust_options options);

/* The same, when `distance` and `label` belong to these centres already. */
double vx_tclust_continue(vx_tclust *work, vx_points points, float *centres, size_t k,
                          vx_tclust_options options);

#endif
