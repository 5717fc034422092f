#include "phantom/scene.h"

#include "base/keyword.h"

vx_status vx_scene_begin(vx_arena *arena, const voxclust_simulate_options *options,
                         const char *shape, vx_type type, vx_scene *scene)
{
    static const char *const types[] = {"uint16", "float32", NULL};
    int is_float = type == VX_FLOAT32;
    VX_TRY(vx_choose(arena->ctx, "--type", types, options->type, &is_float));
    VX_TRY(vx_shape_parse(arena->ctx, options->shape ? options->shape : shape, &scene->n_frames,
                          &scene->geometry));
    scene->type = is_float ? VX_FLOAT32 : VX_UINT16;
    scene->n_voxels = vx_geometry_voxels(&scene->geometry);
    scene->batch = scene->n_frames;
    scene->times = VX_NEW(arena, double, scene->n_frames);
    return arena->status;
}
