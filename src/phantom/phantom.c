#include "phantom/phantom.h"

#include <math.h>
#include <string.h>

#include "base/random.h"
#include "phantom/anatomy.h"

#define DEFAULT_SHAPE "400,8,64,64"
#define BACKGROUND_LIGHT 20.0
#define TISSUE_LIGHT 300.0

/* Looking a voxel up costs more than rendering it, so this many are remembered. */
#define MAX_CODES ((uint64_t)1 << 25)

enum { OUTLIER_KNOTS = 24, GAINS = 256, TRANSIENTS = 10 };

typedef struct {
    double baseline;
    struct {
        double time, height;
    } transients[TRANSIENTS];
} activity;

typedef struct {
    vx_scene scene;
    const vx_kernels *kernels;
    voxclust_simulate_options options;
    vx_anatomy anatomy;
    activity activities[VX_MAX_POPULATIONS];
    float gains[GAINS], root_gains[GAINS];
    uint16_t *codes; /* label + 256 * gain, for the first n_codes voxels */
    uint64_t n_codes;
} phantom;

/* The light from each label in one frame, and its shot noise. */
typedef struct {
    uint64_t frame;
    float level[256], noise[256];
} frame_light;

static double duration(const phantom *p)
{
    return fmax(p->scene.times[p->scene.n_frames - 1], VX_FRAME_SECONDS);
}

static void draw_times_and_activity(phantom *p)
{
    vx_random random = vx_random_new(p->options.seed, 2);
    for (uint64_t f = 1; f < p->scene.n_frames; f++) {
        p->scene.times[f] = p->scene.times[f - 1] + VX_FRAME_SECONDS;
        while (vx_random_uniform(&random) < p->options.dropped)
            p->scene.times[f] += VX_FRAME_SECONDS;
    }
    for (activity *a = p->activities; a < p->activities + p->options.populations; a++) {
        double brightness = 0.7 + 0.6 * vx_random_uniform(&random);
        a->baseline = TISSUE_LIGHT * (p->options.spread > 1 ? 1 : brightness);
        for (size_t i = 0; i < TRANSIENTS; i++) {
            a->transients[i].time = duration(p) * vx_random_uniform(&random);
            a->transients[i].height = 0.2 + 0.6 * vx_random_uniform(&random);
        }
    }
}

static uint16_t code_of(const phantom *p, uint64_t voxel)
{
    unsigned label = vx_anatomy_label(&p->anatomy, voxel);
    bool varies = p->options.spread > 1 && label <= p->options.populations;
    uint64_t gain = varies ? 1 + vx_hash(~p->options.seed, voxel) % (GAINS - 1) : 0;
    return (uint16_t)(label | gain << 8);
}

static unsigned label_of(const vx_scene *scene, uint64_t voxel)
{
    const phantom *p = (const phantom *)scene;
    return voxel < p->n_codes ? p->codes[voxel] & 0xffU : vx_anatomy_label(&p->anatomy, voxel);
}

/* A transient rises quickly and decays over a fortieth of the recording. */
static double light_of(const phantom *p, const activity *a, double time)
{
    double decay = fmax(duration(p) / 40, 2 * VX_FRAME_SECONDS), light = 1;
    for (size_t i = 0; i < TRANSIENTS; i++) {
        double age = (time - a->transients[i].time) / decay;
        if (age > 0)
            light += a->transients[i].height * 1.5 * (exp(-age) - exp(-8 * age));
    }
    return a->baseline * light;
}

static void light_frame(const phantom *p, uint64_t frame, frame_light *lighting)
{
    double time = p->scene.times[frame], left = pow(1 - p->options.bleaching, time / duration(p));
    lighting->frame = frame;
    for (size_t label = 0; label <= p->options.populations + 1; label++) {
        double level = label == VX_OUTLIER ? TISSUE_LIGHT * left
                       : label > p->options.populations
                           ? BACKGROUND_LIGHT
                           : light_of(p, &p->activities[label - 1], time) * left;
        lighting->level[label] = (float)level;
        lighting->noise[label] = (float)(p->options.noise * sqrt(level));
    }
}

/* An outlier wanders on a broken line of its own, between 0 and three times the tissue's light. */
static float wander(const phantom *p, uint64_t voxel, uint64_t frame)
{
    double x = p->scene.times[frame] / duration(p) * OUTLIER_KNOTS, along = x - floor(x);
    uint64_t seed = vx_hash(p->options.seed + 3, voxel), knot = (uint64_t)x;
    return (float)(3 * 0x1p-64 *
                   ((1 - along) * (double)vx_hash(seed, knot) +
                    along * (double)vx_hash(seed, knot + 1)));
}

/* How many of the n codes equal the first. Comparing four at a time is what makes this quick. */
static size_t run_length(const uint16_t *codes, size_t n)
{
    const uint16_t four[4] = {codes[0], codes[0], codes[0], codes[0]};
    size_t run = 1;
    while (run + 4 <= n && memcmp(codes + run, four, sizeof four) == 0)
        run += 4;
    while (run < n && codes[run] == codes[0])
        run++;
    return run;
}

/* At most VX_RENDER_VOXELS voxels of one frame. */
typedef struct {
    uint64_t voxel, noise_key;
    size_t n;
    const uint16_t *codes;
} block;

static void render_values(const phantom *p, const frame_light *lighting, block b, float *out)
{
    float noise[VX_RENDER_VOXELS];
    for (size_t i = 0, run; i < b.n; i += run) {
        unsigned label = b.codes[i] & 0xff, gain = b.codes[i] >> 8;
        float level = lighting->level[label] * p->gains[gain];
        float spread = lighting->noise[label] * p->root_gains[gain];
        if (label == VX_OUTLIER) {
            float factor = wander(p, b.voxel + i, lighting->frame);
            level *= factor;
            spread *= sqrtf(factor);
        }
        run = label == VX_OUTLIER || gain != 0 ? 1 : run_length(b.codes + i, b.n - i);
        for (size_t l = i; l < i + run; l++) {
            out[l] = VX_CAMERA_OFFSET + level;
            noise[l] = spread;
        }
    }
    p->kernels->add_noise(out, noise, b.noise_key, b.n);
}

/* Without outliers or gains the voxels come in long runs, which need no pass through floats. Each
 * is drawn out to whole vectors, and the next run overwrites the excess. */
static void render_counts(const phantom *p, const frame_light *lighting, block b, uint16_t *out)
{
    enum { VECTOR = 16 };
    if (p->options.outliers > 0 || p->options.spread > 1) {
        float values[VX_RENDER_VOXELS];
        render_values(p, lighting, b, values);
        p->kernels->count(values, b.n, out);
        return;
    }
    for (size_t i = 0, run; i < b.n; i += run) {
        run = run_length(b.codes + i, b.n - i);
        p->kernels->expose(VX_CAMERA_OFFSET + lighting->level[b.codes[i]],
                           lighting->noise[b.codes[i]], b.noise_key, i,
                           vx_min(b.n, i + vx_round_up(run, VECTOR)), out);
    }
}

static void render(const vx_scene *scene, uint64_t frame, uint64_t voxel, size_t size, void *out)
{
    const phantom *p = (const phantom *)scene;
    uint64_t frame_key = vx_hash(p->options.seed + 4, frame);
    uint16_t looked_up[VX_RENDER_VOXELS];
    frame_light lighting;
    light_frame(p, frame, &lighting);
    for (size_t at = 0; at < size; at += VX_RENDER_VOXELS) {
        block b = {voxel + at, vx_hash(frame_key, voxel + at), vx_min(VX_RENDER_VOXELS, size - at),
                   looked_up};
        if (b.voxel + b.n <= p->n_codes)
            b.codes = p->codes + b.voxel;
        else
            for (size_t i = 0; i < b.n; i++)
                looked_up[i] = code_of(p, b.voxel + i);
        if (scene->type == VX_UINT16)
            render_counts(p, &lighting, b, (uint16_t *)out + at);
        else
            render_values(p, &lighting, b, (float *)out + at);
    }
}

vx_status vx_phantom_make(vx_arena *arena, const voxclust_simulate_options *options,
                          vx_scene **made)
{
    vx_context *ctx = arena->ctx;
    phantom *p = VX_NEW(arena, phantom, 1);
    VX_TRY(arena->status);
    vx_scene *scene = &p->scene;
    VX_TRY(vx_scene_begin(arena, options, DEFAULT_SHAPE, VX_UINT16, scene));
    VX_TRY(vx_anatomy_make(ctx, &scene->geometry, options, &p->anatomy));
    p->n_codes = vx_min(scene->n_voxels, vx_min(MAX_CODES, vx_memory_left(ctx) / 4));
    p->codes = VX_NEW(arena, uint16_t, p->n_codes);
    VX_TRY(arena->status);

    scene->largest_label = (unsigned)options->populations + 1;
    scene->label = label_of;
    scene->render = render;
    vx_append(scene->planted, sizeof scene->planted, "%u population%s%s", scene->largest_label - 1,
              options->populations == 1 ? "" : "s",
              options->background > 0 ? " and the background" : "");
    p->kernels = ctx->kernels;
    p->options = *options;
    draw_times_and_activity(p);
    for (size_t g = 0; g < GAINS; g++) {
        p->gains[g] = g == 0 ? 1 : (float)pow(options->spread, (double)(g - 1) / (GAINS - 2) - 0.5);
        p->root_gains[g] = sqrtf(p->gains[g]);
    }
    for (uint64_t v = 0; v < p->n_codes; v++)
        p->codes[v] = code_of(p, v);
    *made = scene;
    return VOXCLUST_OK;
}
