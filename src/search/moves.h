/* Ways to start trimmed k-means: afresh, or from a model with one centre fewer or more. The points
 * are a sample in random order. */
#ifndef VX_SEARCH_MOVES_H
#define VX_SEARCH_MOVES_H

#include "base/random.h"
#include "kmeans/tclust.h"

enum { VX_CANDIDATES = 20, VX_MAX_FOLLOWERS = 64 };

/* The points that a candidate centre suits best, as a heap with the worst on top. */
typedef struct {
    size_t n;
    struct vx_follower {
        float ratio; /* of its distance from the candidate to its present one */
        uint32_t point;
    } heap[VX_MAX_FOLLOWERS];
} vx_followers;

/* One thread's work space. */
typedef struct {
    const vx_kernels *kernels;
    double *cumulative; /* by point */
    float *candidates;  /* [VX_CANDIDATES][d] */
    float *distances;   /* [k or VX_CANDIDATES][VX_LANES] */
    double *by_cluster; /* [2][k] */
    vx_followers *followers;
    float *least[2]; /* by point: the distances to its two nearest centres */
    uint32_t *nearest[2];
} vx_moves;

vx_moves vx_moves_new(vx_arena *arena, size_t n, size_t k, size_t d);

/* k different points, drawn uniformly. */
void vx_seed_randomly(vx_points points, vx_random *random, float *centres, size_t k);

/* Greedy k-means++, with distances capped so that outliers are no likelier than other far points.
 * Uses tclust->distance as work space, and gives up if the call is cancelled. */
void vx_seed_greedily(vx_moves *work, vx_tclust *tclust, vx_points points, vx_random *random,
                      float *centres, size_t k);

/* Sets centre k, and brings up to date the assignment in `tclust` to the k before it. */
void vx_add_centre(vx_moves *work, vx_tclust *tclust, vx_points points, vx_random *random,
                   float *centres, size_t k);

/* What dropping each of k centres would add to the contrast in `rank` dimensions. The result lies
 * in the work space. */
double *vx_drop_costs(vx_moves *work, vx_points points, size_t rank, const float *centres,
                      size_t k);

/* After that, on a copy of the same centres: puts the last in the place of centre `dropped`, and
 * gives the new assignment in `tclust`. */
void vx_drop_centre(const vx_moves *work, vx_tclust *tclust, vx_points points, float *centres,
                    size_t k, size_t dropped);

#endif
