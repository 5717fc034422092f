/* Where a phantom's populations lie: an ellipsoid of tissue in a dark background, divided into
 * compact cells of unequal size. Any voxel can be looked up alone. */
#ifndef VX_PHANTOM_ANATOMY_H
#define VX_PHANTOM_ANATOMY_H

#include "phantom/options.h"
#include "volume/geometry.h"

enum { VX_OUTLIER = 0 };

typedef struct {
    uint64_t lengths[VX_SPACE_AXES];
    uint64_t seed;
    size_t n_populations, n_cells; /* a rare population is a ball, not a cell */
    double outliers;
    float tissue_radius, ball_radius; /* squared; negative for no ball */
    float ball[3];
    float sites[VX_MAX_POPULATIONS][3], weights[VX_MAX_POPULATIONS];
} vx_anatomy;

vx_status vx_anatomy_make(vx_context *ctx, const vx_geometry *geometry,
                          const voxclust_simulate_options *options, vx_anatomy *anatomy);

/* VX_OUTLIER, a population from 1 on, or one more than the last for the background. */
unsigned vx_anatomy_label(const vx_anatomy *anatomy, uint64_t voxel);

#endif
