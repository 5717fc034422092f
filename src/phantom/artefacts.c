#include "phantom/artefacts.h"

#include <math.h>

#include "base/random.h"

#define SLOW_SHARE 0.75 /* of a jitter's variance; the rest is new in each frame */

enum { JITTER_FRAMES = 10, STRIPE_ONE_IN = 10, FLASH_FRAMES = 3, FLASH_ONE_IN = 100 };
enum { FLICKER_STREAM = 41, STRIPE_STREAM, FLASH_STREAM, SHAKE_STREAM = 50, EDGE_STREAM = 60 };

static double normal_at(uint64_t key, uint64_t index)
{
    vx_random random = vx_random_new(key, index);
    return vx_random_normal(&random);
}

/* A standard normal number that wanders between independent values JITTER_FRAMES apart. */
static double jitter(uint64_t key, uint64_t frame)
{
    uint64_t knot = frame / JITTER_FRAMES;
    double angle = M_PI_2 * (double)(frame % JITTER_FRAMES) / JITTER_FRAMES;
    double slow = cos(angle) * normal_at(key, knot) + sin(angle) * normal_at(key, knot + 1);
    double value = sqrt(SLOW_SHARE) * slow + sqrt(1 - SLOW_SHARE) * normal_at(~key, frame);
    return fmin(fmax(value, -VX_MOST_JITTER), VX_MOST_JITTER);
}

vx_frame_artefacts vx_frame_artefacts_at(const voxclust_simulate_options *o,
                                         const uint64_t *lengths, uint64_t n_frames, uint64_t frame)
{
    vx_frame_artefacts made = {
        .gain = pow(1 - o->bleaching, (double)frame / fmax((double)n_frames - 1, 1)) *
                exp(o->flicker * jitter(vx_hash(o->seed, FLICKER_STREAM), frame))};
    for (size_t a = 0; a < VX_SPACE_AXES; a++) {
        if (lengths[a] > 1)
            made.shift[a] = o->shake * jitter(vx_hash(o->seed, SHAKE_STREAM + a), frame);
        if (lengths[a] > 1 && a != VX_Z)
            made.blank[a] = llround(o->edges * jitter(vx_hash(o->seed, EDGE_STREAM + a), frame));
    }
    return made;
}

double vx_stripe_gain(const voxclust_simulate_options *o, uint64_t frame, uint64_t z, uint64_t y)
{
    if (o->stripes == 0)
        return 1;
    uint64_t band = y / (uint64_t)ceil(o->diameter / 2);
    uint64_t key = vx_hash(vx_hash(vx_hash(o->seed, STRIPE_STREAM), z), band);
    return key % STRIPE_ONE_IN == 0 ? exp(o->stripes * jitter(key, frame)) : 1;
}

double vx_flash_photons(const voxclust_simulate_options *o, uint64_t frame, uint64_t z)
{
    uint64_t key = vx_hash(vx_hash(vx_hash(o->seed, FLASH_STREAM), z), frame / FLASH_FRAMES);
    return key % FLASH_ONE_IN == 0 ? o->flashes * o->photons : 0;
}
