/* A calcium recording with known populations. voxclust-simulate(1) states the model. */
#ifndef VX_PHANTOM_PHANTOM_H
#define VX_PHANTOM_PHANTOM_H

#include "phantom/scene.h"

/* Takes the scene and all its memory from the arena. */
vx_status vx_phantom_make(vx_arena *arena, const voxclust_simulate_options *options,
                          vx_scene **scene);

#endif
