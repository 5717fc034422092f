/* What `simulate` writes: a recording whose true labels are known. Any piece of a frame can be
 * rendered alone and on any thread, so memory does not grow with the number of frames. */
#ifndef VX_PHANTOM_SCENE_H
#define VX_PHANTOM_SCENE_H

#include "base/memory.h"
#include "io/printer.h"
#include "kernels/kernels.h"
#include "volume/geometry.h"

#define VX_FRAME_SECONDS 0.5
#define VX_CAMERA_OFFSET 100.0F

enum { VX_RENDER_VOXELS = 2048 };

/* The first member of each kind of scene. */
typedef struct vx_scene vx_scene;
struct vx_scene {
    vx_geometry geometry;
    uint64_t n_voxels, n_frames;
    double *times;
    vx_type type; /* VX_UINT16 or VX_FLOAT32 */
    unsigned largest_label;
    char planted[96]; /* in words, for the summary */

    unsigned (*label)(const vx_scene *scene, uint64_t voxel);

    /* `voxel` is a multiple of VX_RENDER_VOXELS. */
    void (*render)(const vx_scene *scene, uint64_t frame, uint64_t voxel, size_t n, void *out);

    /* If not NULL, it is called before each `batch` of frames, and only those can be rendered. */
    void (*advance)(vx_scene *scene);
    uint64_t batch;

    /* The further truth of a scene that has cells. */
    size_t n_cells;
    unsigned (*cell)(const vx_scene *scene, uint64_t voxel);
    void (*print_table)(const vx_scene *scene, vx_printer *printer);
    void (*print_traces)(const vx_scene *scene, vx_printer *printer);
};

/* Fills in the shape and the type from the options or these defaults, and makes room for times. */
vx_status vx_scene_begin(vx_arena *arena, const voxclust_simulate_options *options,
                         const char *shape, vx_type type, vx_scene *scene);

#endif
