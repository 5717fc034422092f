/* A recording of tissue with known cells and assemblies. voxclust-simulate(1) states the model. */
#ifndef VX_PHANTOM_TISSUE_H
#define VX_PHANTOM_TISSUE_H

#include "phantom/scene.h"

/* Takes the scene and all its memory from the arena. */
vx_status vx_tissue_make(vx_arena *arena, const voxclust_simulate_options *options,
                         vx_scene **scene);

#endif
