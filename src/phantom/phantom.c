#include "phantom/phantom.h"

#include <math.h>

#include "base/random.h"

#define DEFAULT_SHAPE "400,8,64,64"
#define FRAME_SECONDS 0.5
#define CAMERA_OFFSET 100.0F
#define BACKGROUND_LIGHT 20.0
#define TISSUE_LIGHT 300.0

/* Looking a voxel up costs more than rendering it, so this many are remembered. */
#define MAX_CODES ((uint64_t)1 << 25)

enum { OUTLIER_KNOTS = 24 };

static vx_status check(vx_context *ctx, const voxclust_simulate_options *o)
{
    const struct {
        const char *name;
        double value;
    } shares[] = {{"background", o->background},
                  {"outliers", o->outliers},
                  {"rare", o->rare},
                  {"bleaching", o->bleaching},
                  {"dropped", o->dropped}};
    for (size_t i = 0; i < VX_COUNT(shares); i++)
        if (!(shares[i].value >= 0 && shares[i].value <= 0.99))
            return VX_BAD_USAGE(ctx, "--%s takes a share from 0 to 0.99", shares[i].name);
    if (o->populations < 1 + (uint64_t)(o->rare > 0) || o->populations > VX_MAX_POPULATIONS)
        return VX_BAD_USAGE(ctx, "--populations takes a number from %d to %d", 1 + (o->rare > 0),
                            VX_MAX_POPULATIONS);
    if (!(o->noise >= 0 && o->noise <= 1000))
        return VX_BAD_USAGE(ctx, "--noise takes a number from 0 to 1000");
    if (!(o->spread >= 1 && o->spread <= 1000))
        return VX_BAD_USAGE(ctx, "--spread takes a number from 1 to 1000");
    return VOXCLUST_OK;
}

static double duration(const vx_phantom *p)
{
    return fmax(p->times[p->n_frames - 1], FRAME_SECONDS);
}

static void draw_times_and_activity(vx_phantom *p)
{
    vx_random random = vx_random_new(p->options.seed, 2);
    for (uint64_t f = 1; f < p->n_frames; f++) {
        p->times[f] = p->times[f - 1] + FRAME_SECONDS;
        while (vx_random_uniform(&random) < p->options.dropped)
            p->times[f] += FRAME_SECONDS;
    }
    for (vx_activity *a = p->activities; a < p->activities + p->options.populations; a++) {
        double brightness = 0.7 + 0.6 * vx_random_uniform(&random);
        a->baseline = TISSUE_LIGHT * (p->options.spread > 1 ? 1 : brightness);
        for (size_t i = 0; i < VX_TRANSIENTS; i++) {
            a->transients[i].time = duration(p) * vx_random_uniform(&random);
            a->transients[i].height = 0.2 + 0.6 * vx_random_uniform(&random);
        }
    }
}

static uint16_t code_of(const vx_phantom *p, uint64_t voxel)
{
    unsigned label = vx_anatomy_label(&p->anatomy, voxel);
    bool varies = p->options.spread > 1 && label <= p->options.populations;
    uint64_t gain = varies ? 1 + vx_hash(~p->options.seed, voxel) % (VX_GAINS - 1) : 0;
    return (uint16_t)(label | gain << 8);
}

vx_status vx_phantom_make(vx_arena *arena, const voxclust_simulate_options *options, vx_phantom *p)
{
    vx_context *ctx = arena->ctx;
    *p = (vx_phantom){.kernels = ctx->kernels, .options = *options};
    VX_TRY(check(ctx, options));
    VX_TRY(vx_shape_parse(ctx, options->shape ? options->shape : DEFAULT_SHAPE, &p->n_frames,
                          &p->geometry));
    VX_TRY(vx_anatomy_make(ctx, &p->geometry, options, &p->anatomy));
    p->n_voxels = vx_geometry_voxels(&p->geometry);
    p->times = VX_NEW(arena, double, p->n_frames);
    p->activities = VX_NEW(arena, vx_activity, options->populations);
    p->n_codes = vx_min(p->n_voxels, vx_min(MAX_CODES, vx_memory_left(ctx) / 4));
    p->codes = VX_NEW(arena, uint16_t, p->n_codes);
    VX_TRY(arena->status);

    draw_times_and_activity(p);
    for (size_t g = 0; g < VX_GAINS; g++) {
        p->gains[g] =
            g == 0 ? 1 : (float)pow(options->spread, (double)(g - 1) / (VX_GAINS - 2) - 0.5);
        p->root_gains[g] = sqrtf(p->gains[g]);
    }
    for (uint64_t v = 0; v < p->n_codes; v++)
        p->codes[v] = code_of(p, v);
    return VOXCLUST_OK;
}

/* A transient rises quickly and decays over a fortieth of the recording. */
static double light_of(const vx_phantom *p, const vx_activity *a, double time)
{
    double decay = fmax(duration(p) / 40, 2 * FRAME_SECONDS), light = 1;
    for (size_t i = 0; i < VX_TRANSIENTS; i++) {
        double age = (time - a->transients[i].time) / decay;
        if (age > 0)
            light += a->transients[i].height * 1.5 * (exp(-age) - exp(-8 * age));
    }
    return a->baseline * light;
}

void vx_phantom_light(const vx_phantom *p, uint64_t frame, vx_lighting *lighting)
{
    double time = p->times[frame], left = pow(1 - p->options.bleaching, time / duration(p));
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
static float wander(const vx_phantom *p, uint64_t voxel, uint64_t frame)
{
    double x = p->times[frame] / duration(p) * OUTLIER_KNOTS, along = x - floor(x);
    uint64_t seed = vx_hash(p->options.seed + 3, voxel), knot = (uint64_t)x;
    return (float)(3 * 0x1p-64 *
                   ((1 - along) * (double)vx_hash(seed, knot) +
                    along * (double)vx_hash(seed, knot + 1)));
}

void vx_phantom_render(const vx_phantom *p, const vx_lighting *lighting, uint64_t voxel, size_t n,
                       float *out)
{
    enum { RUN = 32 };
    uint16_t looked_up[VX_RENDER_VOXELS];
    float noise[VX_RENDER_VOXELS];
    const uint16_t *codes = voxel + n <= p->n_codes ? p->codes + voxel : looked_up;
    for (size_t i = 0; codes == looked_up && i < n; i++)
        looked_up[i] = code_of(p, voxel + i);

    for (size_t i = 0, run; i < n; i += run) {
        unsigned label = codes[i] & 0xff, gain = codes[i] >> 8,
                 differs = i % RUN != 0 || i + RUN > n;
        for (size_t l = 0; i % RUN == 0 && i + RUN <= n && l < RUN; l++)
            differs |= codes[i + l] ^ codes[i];
        float level = lighting->level[label] * p->gains[gain];
        float spread = lighting->noise[label] * p->root_gains[gain];
        run = differs || label == VX_OUTLIER ? 1 : RUN;
        if (label == VX_OUTLIER) {
            float factor = wander(p, voxel + i, lighting->frame);
            level *= factor;
            spread *= sqrtf(factor);
        }
        for (size_t l = 0; l < run; l++) {
            out[i + l] = CAMERA_OFFSET + level;
            noise[i + l] = spread;
        }
    }
    p->kernels->add_noise(out, noise, vx_hash(vx_hash(p->options.seed + 4, lighting->frame), voxel),
                          n);
}
