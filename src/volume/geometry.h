/* Where a volume's voxels lie in space, in MINC's terms. */
#ifndef VX_VOLUME_GEOMETRY_H
#define VX_VOLUME_GEOMETRY_H

#include "base/text.h"
#include "io/json.h"

enum { VX_SPACE_AXES = 3, VX_NAME_SIZE = 32, VX_NIFTI_FORMS = 12 };

/* The longest axis whose positions a store's header has room for. */
enum { VX_MAX_POSITIONS = 1 << 16 };

#define VX_NATIVE_SPACE "native____" /* MINC's spacetype where a file names none */

/* Index i lies at (start + i * step) * cosines, or at positions[i] * cosines. */
typedef struct {
    char name[VX_NAME_SIZE]; /* "xspace", "yspace" or "zspace" */
    char units[VX_NAME_SIZE];
    char spacetype[VX_NAME_SIZE]; /* such as "talairach_"; empty for VX_NATIVE_SPACE */
    uint64_t length;
    double start, step, cosines[3];
    /* NULL unless the axis is irregular. The start is then the first, and the step their mean. They
     * lie in the arena of the volume or store that the geometry came from. */
    const double *positions;
} vx_axis;

/* Axes run from the slowest to the fastest, and voxels are numbered in that order. */
typedef struct {
    size_t n_axes;
    vx_axis axes[VX_SPACE_AXES];
    /* What a NIfTI header says of space and the axes cannot hold, kept to be written back. */
    bool has_nifti;
    double nifti[VX_NIFTI_FORMS];
} vx_geometry;

/* An axis with MINC's defaults: start 0, step 1, along the direction that it is named for. */
vx_axis vx_axis_new(const char *name, uint64_t length);

/* 0 for x, 1 for y and 2 for z. */
static inline size_t vx_axis_direction(const vx_axis *axis)
{
    return axis->name[0] == 'z' ? 2 : axis->name[0] == 'y';
}

/* Default axes that end with xspace, for up to three lengths. */
vx_geometry vx_geometry_new(const uint64_t *lengths, size_t n_axes);

/* A copy that lasts as long as the arena. */
vx_geometry vx_geometry_copy(vx_arena *arena, const vx_geometry *geometry);

uint64_t vx_geometry_voxels(const vx_geometry *geometry);

/* The lengths of three axes, with 1 for those missing at the front. */
void vx_geometry_lengths(const vx_geometry *geometry, uint64_t lengths[VX_SPACE_AXES]);

/* Whether the voxels are numbered alike; axes of length 1 do not count. */
bool vx_geometry_same_shape(const vx_geometry *a, const vx_geometry *b);

/* Whether the axes that both name come in the same order, again leaving out those of length 1. */
bool vx_geometry_same_order(const vx_geometry *a, const vx_geometry *b);

/* Whether two axes of one length cover the same voxels; if `flipped`, from opposite ends. */
bool vx_axis_meets(const vx_axis *a, const vx_axis *b, bool flipped);

typedef enum { VX_COINCIDES, VX_ELSEWHERE, VX_REVERSED } vx_placement;

/* How two geometries of one shape lie. Unless they coincide, names the axis that is most amiss. */
vx_placement vx_geometry_placement(const vx_geometry *a, const vx_geometry *b, const char **axis);

/* "2 x 87 x 76" */
vx_short_text vx_geometry_shape(const vx_geometry *geometry);

json_t *vx_geometry_to_json(const vx_geometry *geometry);

/* False if the value is no geometry, or the arena fails. */
bool vx_geometry_from_json(vx_arena *arena, json_t *value, vx_geometry *geometry);

/* Gives each axis its step, in micrometres along z, y and x, if that is above 0. */
void vx_geometry_set_steps(vx_geometry *geometry, const double steps[VX_SPACE_AXES]);

/* Gives the axes the steps of --spacing, in micrometres: "Z,Y,X", or "Y,X" for a single slice. */
vx_status vx_geometry_set_spacing(vx_context *ctx, const char *text, vx_geometry *geometry);

/* Reads the value of --shape: "T,Z,Y,X", or fewer spatial lengths. */
vx_status vx_shape_parse(vx_context *ctx, const char *text, uint64_t *n_frames,
                         vx_geometry *geometry);

#endif
