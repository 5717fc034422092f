#include "phantom/study.h"

#include <math.h>

#include "base/keyword.h"
#include "base/random.h"
#include "basis/basis.h"

#define DEFAULT_SHAPE "100,1000"
#define NOISE_DEVIATION 0.25
#define COEFFICIENT_DEVIATION 0.25
#define SHARED_DEVIATION 0.15 /* S2: its square is the covariance of any two coefficients */

/* Drawing a curve costs ten times as much as sampling it, so this many are remembered. */
#define MAX_CURVES ((uint64_t)1 << 18)

enum { D = 10, CLASSES = 5 };
enum { LABEL_STREAM = 1, CURVE_STREAM, NOISE_STREAM };

typedef double curve[D];

static const curve means[CLASSES] = {
    {0}, {1, 1}, {-1, -1}, {[D - 2] = 1, 1}, {[D - 2] = -1, -1},
};

typedef struct {
    vx_scene scene;
    vx_basis basis;
    uint64_t seed;
    double noise, own, shared; /* standard deviations */
    curve *curves;             /* of the first n_curves voxels */
    uint64_t n_curves;
} study;

static unsigned label_of(const vx_scene *scene, uint64_t voxel)
{
    const study *s = (const study *)scene;
    return 1 + (unsigned)(vx_hash(vx_hash(s->seed, LABEL_STREAM), voxel) % CLASSES);
}

static const double *draw_curve(const study *s, uint64_t voxel, curve out)
{
    vx_random random = vx_random_new(vx_hash(s->seed, CURVE_STREAM), voxel);
    const double *mean = means[label_of(&s->scene, voxel) - 1];
    double shared = s->shared * vx_random_normal(&random);
    for (size_t j = 0; j < D; j++)
        out[j] = mean[j] + shared + s->own * vx_random_normal(&random);
    return out;
}

static void render(const vx_scene *scene, uint64_t frame, uint64_t voxel, size_t n, void *out)
{
    const study *s = (const study *)scene;
    uint64_t key = vx_hash(vx_hash(s->seed, NOISE_STREAM), frame);
    float *values = out;
    for (uint64_t v = voxel; v < voxel + n; v++) {
        curve drawn;
        vx_random random = vx_random_new(key, v);
        const double *coefficients = v < s->n_curves ? s->curves[v] : draw_curve(s, v, drawn);
        *values++ = (float)(vx_basis_value(&s->basis, coefficients, frame) +
                            s->noise * vx_random_normal(&random));
    }
}

vx_status vx_study_make(vx_arena *arena, const voxclust_simulate_options *options, vx_scene **made)
{
    static const char *const names[] = {"S1", "S2", NULL};
    vx_context *ctx = arena->ctx;
    int correlated = 0;
    VX_TRY(vx_choose(ctx, "--study", names, options->study, &correlated));
    study *s = VX_NEW(arena, study, 1);
    VX_TRY(arena->status);
    vx_scene *scene = &s->scene;
    VX_TRY(vx_scene_begin(arena, options, DEFAULT_SHAPE, VX_FLOAT32, scene));
    if (scene->type != VX_FLOAT32)
        return VX_BAD_USAGE(ctx, "the curves of --study are not counts, so --type must be float32");

    scene->largest_label = CLASSES;
    scene->label = label_of;
    scene->render = render;
    vx_append(scene->planted, sizeof scene->planted, "the %d classes of study %s", CLASSES,
              names[correlated]);
    for (uint64_t f = 1; f < scene->n_frames; f++)
        scene->times[f] = (double)f * (1 / (double)(scene->n_frames - 1));

    s->seed = vx_hash(options->seed, (uint64_t)correlated);
    s->noise = NOISE_DEVIATION * options->noise;
    s->shared = correlated ? SHARED_DEVIATION : 0;
    s->own = sqrt(COEFFICIENT_DEVIATION * COEFFICIENT_DEVIATION - s->shared * s->shared);
    s->basis = vx_basis_new(
        arena, &(vx_basis_spec){VX_BSPLINE, VX_DETREND_NONE, D, scene->n_frames, scene->times});
    s->n_curves =
        vx_min(scene->n_voxels, vx_min(MAX_CURVES, vx_memory_left(ctx) / 4 / sizeof(curve)));
    s->curves = VX_NEW(arena, curve, s->n_curves);
    VX_TRY(arena->status);
    for (uint64_t v = 0; v < s->n_curves; v++)
        draw_curve(s, v, s->curves[v]);
    *made = scene;
    return VOXCLUST_OK;
}
