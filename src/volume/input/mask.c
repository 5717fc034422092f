#include "volume/input/mask.h"

#include <math.h>
#include <string.h>

#include "volume/cursor.h"
#include "volume/formats/file.h"

enum { PIECE = 1 << 16 };

typedef struct {
    const vx_volume *recording;
    vx_volume mask;
    /* Mask voxel (i, j, k) is voxel origin + i * strides[0] + ... of the recording. */
    int64_t origin, strides[VX_SPACE_AXES];
    uint64_t *bits;
    float largest;
} overlay;

static const vx_axis *axis_named(const vx_geometry *geometry, const char *name, int64_t *stride)
{
    *stride = 1;
    for (size_t a = geometry->n_axes; a-- > 0; *stride *= (int64_t)geometry->axes[a].length)
        if (strcmp(geometry->axes[a].name, name) == 0)
            return &geometry->axes[a];
    return NULL;
}

static vx_status differs_in_shape(const overlay *o)
{
    const vx_volume *r = o->recording;
    bool reordered = vx_geometry_same_shape(&o->mask.geometry, &r->geometry);
    return VX_BAD_INPUT(r->ctx, "the mask %s is %s voxels, and %s is %s%s", o->mask.name,
                        vx_geometry_shape(&o->mask.geometry).text, r->name,
                        vx_geometry_shape(&r->geometry).text, reordered ? " along other axes" : "");
}

/* Few tools can write an irregular axis, so a regular one that starts alike may stand for it. */
static bool stands_for_irregular(const overlay *o, const vx_axis *axis, const vx_axis *twin)
{
    vx_axis first = *axis, twins_first = *twin;
    first.length = twins_first.length = 1;
    if (axis->positions || !twin->positions || axis->step * twin->step < 0 ||
        !vx_axis_meets(&first, &twins_first, false))
        return false;
    if (o->largest == 0) /* this is the first reading */
        vx_warn(o->mask.ctx,
                "the mask %s is evenly spaced along %s and %s is not, so they are matched slice by "
                "slice",
                o->mask.name, axis->name, o->recording->name);
    return true;
}

static vx_status lies_elsewhere(const overlay *o, const vx_axis *axis, const vx_axis *twin)
{
    if (axis->positions || twin->positions)
        return VX_BAD_INPUT(
            o->mask.ctx,
            "the mask %s lies elsewhere than %s: their slices have other positions along %s",
            o->mask.name, o->recording->name, axis->name);
    return VX_BAD_INPUT(
        o->mask.ctx,
        "the mask %s lies elsewhere than %s: its %s runs from %g in steps "
        "of %g, against %g and %g%s; resample it, as with mincresample "
        "-like",
        o->mask.name, o->recording->name, axis->name, axis->start, axis->step, twin->start,
        twin->step,
        axis->start == twin->start && axis->step == twin->step ? ", in another direction" : "");
}

static vx_status match_by_name(overlay *o)
{
    const vx_geometry *own = &o->mask.geometry;
    bool placed = o->mask.format->has_place &&
                  (o->recording->format->has_place || o->recording->options.like);
    for (size_t a = 0; a < own->n_axes; a++) {
        const vx_axis *axis = &own->axes[a];
        int64_t *stride = &o->strides[VX_SPACE_AXES - own->n_axes + a];
        const vx_axis *twin = axis_named(&o->recording->geometry, axis->name, stride);
        if (axis->length != (twin ? twin->length : 1))
            return differs_in_shape(o);
        if (!twin || !placed || vx_axis_meets(axis, twin, false))
            continue;
        if (vx_axis_meets(axis, twin, true)) {
            o->origin += *stride * (int64_t)(axis->length - 1);
            *stride = -*stride;
        } else if (!stands_for_irregular(o, axis, twin)) {
            return lies_elsewhere(o, axis, twin);
        }
    }
    return VOXCLUST_OK;
}

static bool fits_by_name(const overlay *o)
{
    const vx_geometry *own = &o->mask.geometry;
    for (const vx_axis *axis = own->axes; axis < own->axes + own->n_axes; axis++) {
        int64_t stride;
        const vx_axis *twin = axis_named(&o->recording->geometry, axis->name, &stride);
        if (axis->length != (twin ? twin->length : 1))
            return false;
    }
    return true;
}

static vx_short_text letters_of(const vx_geometry *geometry)
{
    vx_short_text letters = {""};
    for (size_t a = 0; a < geometry->n_axes; a++)
        letters.text[a] = geometry->axes[a].name[0];
    return letters;
}

/* Axes of equal length let a mask fit both by name and as it lies. Names win, unless guessed. */
static bool names_decide(const overlay *o)
{
    const vx_volume *r = o->recording;
    if (vx_geometry_same_order(&o->mask.geometry, &r->geometry) || !fits_by_name(o))
        return false;
    if (o->largest > 0) /* this is the second reading */
        return !o->mask.unnamed;
    if (o->mask.unnamed)
        vx_warn(r->ctx,
                "the mask %s does not name its axes, so they are taken as %s, like those of %s; "
                "if they are not, transpose it",
                o->mask.name, letters_of(&r->geometry).text, r->name);
    else
        vx_warn(r->ctx,
                "the mask %s has the axes %s and %s has %s, so they are matched by name; if it "
                "was saved in the recording's order, transpose it",
                o->mask.name, letters_of(&o->mask.geometry).text, r->name,
                letters_of(&r->geometry).text);
    return !o->mask.unnamed;
}

/* Where either has no place in space, a mask that is stored alike may be taken as it lies. */
static vx_status match(overlay *o)
{
    const vx_volume *r = o->recording;
    if (o->mask.n_frames > 1)
        return VX_BAD_INPUT(r->ctx, "the mask %s has %s frames, and should be a single volume",
                            o->mask.name, vx_grouped(o->mask.n_frames).text);
    if (o->mask.n_voxels != r->n_voxels)
        return differs_in_shape(o);
    if ((o->mask.format->has_place && (r->format->has_place || r->options.like)) ||
        !vx_geometry_same_shape(&o->mask.geometry, &r->geometry) || names_decide(o))
        return match_by_name(o);
    uint64_t lengths[VX_SPACE_AXES];
    vx_geometry_lengths(&o->mask.geometry, lengths);
    o->strides[2] = 1;
    o->strides[1] = (int64_t)lengths[2];
    o->strides[0] = (int64_t)(lengths[1] * lengths[2]);
    return VOXCLUST_OK;
}

static void mark(overlay *o, const float *values, vx_box box, float least)
{
    uint64_t lengths[VX_SPACE_AXES];
    vx_geometry_lengths(&o->mask.geometry, lengths);
    for (uint64_t i = 0, n; i < box.n_voxels; i += n) {
        uint64_t row = (box.voxel + i) / lengths[2], k = (box.voxel + i) % lengths[2];
        int64_t voxel = o->origin + (int64_t)(row / lengths[1]) * o->strides[0] +
                        (int64_t)(row % lengths[1]) * o->strides[1] + (int64_t)k * o->strides[2];
        n = vx_min(box.n_voxels - i, lengths[2] - k);
        for (uint64_t j = i; j < i + n; j++, voxel += o->strides[2]) {
            o->bits[voxel / 64] |= (uint64_t)(fabsf(values[j]) >= least) << voxel % 64;
            o->largest = fmaxf(o->largest, fabsf(values[j]));
        }
    }
}

static vx_status scan(overlay *o, vx_cursor *cursor, float *values, uint64_t piece, float least)
{
    for (vx_box box = {.n_frames = 1}; box.voxel < o->mask.n_voxels; box.voxel += box.n_voxels) {
        box.n_voxels = vx_min(piece, o->mask.n_voxels - box.voxel);
        VX_TRY(vx_poll(o->mask.ctx));
        VX_TRY(vx_cursor_read(cursor, box, values, 0));
        mark(o, values, box, least);
    }
    return vx_volume_finish(&o->mask);
}

/* Pieces are whole grains where the memory allows, so that no chunk is unpacked twice. */
static vx_status lay_over(overlay *o, float least)
{
    vx_context *ctx = o->mask.ctx;
    VX_TRY(match(o));
    uint64_t grain = o->mask.sequential ? 1 : o->mask.grain.voxels;
    uint64_t piece = vx_min(vx_round_up(PIECE, grain), vx_max(vx_memory_left(ctx) / 32, 1024));
    vx_arena arena = vx_arena_new(ctx);
    vx_cursor cursor = vx_cursor_new(&arena, &o->mask, piece, 1);
    float *values = VX_NEW(&arena, float, piece);
    vx_status status = values ? scan(o, &cursor, values, piece, least) : arena.status;
    vx_batch_release(&cursor.batch);
    vx_arena_free(&arena);
    return status;
}

static vx_status read_once(overlay *o, const char *path, float least)
{
    vx_status status = vx_volume_open_file(o->recording->ctx, path, &o->mask);
    o->origin = 0;
    if (status == VOXCLUST_OK)
        status = lay_over(o, least);
    vx_volume_close(&o->mask);
    return status;
}

/* Values are rounded, since resampling leaves them slightly off. But MINC's default scale turns
 * a stored 1 into 1/255, so a mask that never reaches a half is cut at half its largest value. */
vx_status vx_mask_read(const vx_volume *recording, const char *path, uint64_t *bits)
{
    overlay o = {.recording = recording, .bits = bits};
    VX_TRY(read_once(&o, path, 0.5F));
    if (o.largest == 0)
        return VX_BAD_INPUT(recording->ctx, "the mask %s is 0 everywhere", path);
    return o.largest < 0.5F ? read_once(&o, path, o.largest / 2) : VOXCLUST_OK;
}
