#include "phantom/anatomy.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "base/random.h"
#include "base/select.h"

enum {
    PROBES = 1 << 17, /* voxels on which the shares are tuned */
    CELL_PROBES = 8192,
    TUNING_ROUNDS = 60
};

#define SIZE_RATIO 5.0 /* of the largest cell to the smallest */

typedef float position[3];

static uint64_t count_voxels(const vx_anatomy *a)
{
    return a->lengths[0] * a->lengths[1] * a->lengths[2];
}

/* From -1 to 1 on each axis. The slight skew keeps voxels from tying for a distance. */
static void locate(const vx_anatomy *a, uint64_t voxel, position p)
{
    for (size_t axis = 3; axis-- > 0; voxel /= a->lengths[axis])
        p[axis] = (2 * (float)(voxel % a->lengths[axis]) + 1.01F + 0.013F * (float)axis) /
                      (float)a->lengths[axis] -
                  1;
}

static float squared_distance(const position a, const position b)
{
    return (a[0] - b[0]) * (a[0] - b[0]) + (a[1] - b[1]) * (a[1] - b[1]) +
           (a[2] - b[2]) * (a[2] - b[2]);
}

static const position middle = {0, 0, 0};

/* The cells are a power diagram: a site with more weight takes more room. */
static size_t cell_of(const vx_anatomy *a, const position p)
{
    size_t best = 0;
    float least = FLT_MAX;
    for (size_t c = 0; c < a->n_cells; c++) {
        float power = squared_distance(p, a->sites[c]) - a->weights[c];
        best = power < least ? c : best;
        least = power < least ? power : least;
    }
    return best;
}

unsigned vx_anatomy_label(const vx_anatomy *a, uint64_t voxel)
{
    position p;
    if (a->outliers > 0 && (double)vx_hash(a->seed, voxel) * 0x1p-64 < a->outliers)
        return VX_OUTLIER;
    locate(a, voxel, p);
    if (squared_distance(p, a->ball) <= a->ball_radius)
        return (unsigned)a->n_populations;
    if (squared_distance(p, middle) > a->tissue_radius)
        return (unsigned)a->n_populations + 1;
    return (unsigned)cell_of(a, p) + 1;
}

static float radius_holding(const position *probes, size_t n, const position centre, double share,
                            float *work)
{
    for (size_t i = 0; i < n; i++)
        work[i] = squared_distance(probes[i], centre);
    return vx_select(work, n, vx_max(1, (size_t)lround(share * (double)n))).value;
}

/* Sites drift to the middle of their cells, and weights to the sizes wanted. */
static void tune_cells(vx_anatomy *a, const position *tissue, size_t n)
{
    double wanted[VX_MAX_POPULATIONS], total = 0;
    for (size_t c = 0; c < a->n_cells; c++) {
        total += wanted[c] = pow(SIZE_RATIO, -(double)c / (double)vx_max(a->n_cells - 1, 1));
        memcpy(a->sites[c], tissue[c % n], sizeof(position));
    }
    for (size_t round = 0; round < TUNING_ROUNDS; round++) {
        double sums[VX_MAX_POPULATIONS][4] = {{0}};
        for (size_t i = 0; i < n; i++) {
            double *sum = sums[cell_of(a, tissue[i])];
            for (size_t axis = 0; axis < 3; axis++)
                sum[axis] += tissue[i][axis];
            sum[3]++;
        }
        for (size_t c = 0; c < a->n_cells; c++) {
            double shortfall = wanted[c] / total - sums[c][3] / (double)n;
            a->weights[c] += (float)(0.5 * shortfall * fmin(a->tissue_radius, 2));
            for (size_t axis = 0; axis < 3 && sums[c][3] > 0 && 2 * round < TUNING_ROUNDS; axis++)
                a->sites[c][axis] = (float)(sums[c][axis] / sums[c][3]);
        }
    }
}

static void shape(vx_anatomy *a, const voxclust_simulate_options *options, position *probes,
                  size_t n, float *work)
{
    for (size_t i = 0; i < n; i++)
        locate(a, vx_shuffled(a->seed, count_voxels(a), i), probes[i]);
    a->tissue_radius = options->background > 0
                           ? radius_holding(probes, n, middle, 1 - options->background, work)
                           : FLT_MAX;
    size_t inner = 0, n_tissue = 0;
    while (squared_distance(probes[inner], middle) > a->tissue_radius)
        inner++;
    for (size_t axis = 0; axis < 3; axis++)
        a->ball[axis] = probes[inner][axis] / 2;
    a->ball_radius =
        options->rare > 0 ? radius_holding(probes, n, a->ball, options->rare, work) : -1;
    for (size_t i = 0; i < n && n_tissue < CELL_PROBES; i++)
        if (squared_distance(probes[i], middle) <= a->tissue_radius)
            memmove(probes[n_tissue++], probes[i], sizeof(position));
    tune_cells(a, probes, vx_max(n_tissue, 1));
}

vx_status vx_anatomy_make(vx_context *ctx, const vx_geometry *geometry,
                          const voxclust_simulate_options *options, vx_anatomy *a)
{
    *a = (vx_anatomy){.seed = vx_hash(options->seed, 1),
                      .n_populations = options->populations,
                      .n_cells = options->populations - (options->rare > 0),
                      .outliers = options->outliers};
    vx_geometry_lengths(geometry, a->lengths);
    size_t n = vx_min(count_voxels(a), PROBES);
    vx_arena arena = vx_arena_new(ctx);
    position *probes = VX_NEW(&arena, position, n);
    float *work = VX_NEW(&arena, float, n);
    if (work)
        shape(a, options, probes, n, work);
    vx_arena_free(&arena);
    return arena.status;
}
