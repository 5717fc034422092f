/* The simulation studies S1 and S2 of Nguyen et al. (2017), section 3.3: each voxel is one noisy
 * spline, whose coefficients come from a mixture of five Gaussians. */
#ifndef VX_PHANTOM_STUDY_H
#define VX_PHANTOM_STUDY_H

#include "phantom/scene.h"

/* Takes the scene and all its memory from the arena. */
vx_status vx_study_make(vx_arena *arena, const voxclust_simulate_options *options,
                        vx_scene **scene);

#endif
