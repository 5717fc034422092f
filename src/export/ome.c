#include "export/ome.h"

#include <math.h>
#include <string.h>

#include "export/ome_pyramid.h"
#include "export/ome_seal.h"
#include "model/file.h"
#include "report/page/palette.h"
#include "volume/units.h"

#define OME_VERSION "0.4"
#define LABELS "labels"

typedef struct {
    const char *name, *file;
    unsigned kinds;
    bool is_optional;
    void (*fill_palette)(vx_palette *palette, size_t k); /* as on the page; may be NULL */
} layer;

static const layer mean_layer = {"mean", "mean.mnc", VX_ANY_KIND, false, NULL};
static const layer label_layers[] = {
    {"cells", "cells.mnc", VX_WITH_CELLS, false, NULL},
    {"assemblies", "labels.mnc", VX_ASSEMBLIES, false, vx_palette_fill_safe},
    {"clusters", "labels.mnc", VX_CLUSTERS, false, vx_palette_fill},
    {"clusters-smooth", "labels-smooth.mnc", VX_CLUSTERS, true, vx_palette_fill},
};

typedef struct {
    vx_context *ctx;
    const vx_export_job *job;
    vx_ome_pyramid pyramid;
    vx_folder root;
} writing;

bool vx_ome_is_ours(const vx_export_job *job)
{
    bool intact;
    return vx_ome_check_seal(job->ctx, job->path.text, &intact) == VOXCLUST_OK && intact;
}

/* ---- Space ---- */

/* Leaves each axis in micrometres, or with no unit. A step of 1 mm is what MINC files say when
 * nobody has measured. */
static void settle_axes(vx_context *ctx, vx_ome_pyramid *p)
{
    const char *unmeasured = NULL;
    bool turned = false;
    for (vx_axis *a = p->axes + p->first; a < p->axes + VX_SPACE_AXES; a++) {
        if ((a->step == 1 && strcmp(a->units, "mm") == 0) ||
            !vx_length_convert(&a->start, a->units, "um") ||
            !vx_length_convert(&a->step, a->units, "um"))
            a->units[0] = '\0';
        unmeasured = !a->units[0] && a->length > 1 ? a->name : unmeasured;
        turned |= a->length > 1 && !(a->cosines[vx_axis_direction(a)] > 1 - 1e-9);
        if (a->positions)
            vx_warn(ctx, "%s is irregular, and OME-Zarr takes only its mean step", a->name);
    }
    if (unmeasured)
        vx_warn(ctx,
                "the recording gave no size of a voxel along %s, so that axis has no unit; "
                "--spacing gives it",
                unmeasured);
    if (turned)
        vx_warn(
            ctx,
            "OME-Zarr cannot hold a rotation, so the image lies along the recording's own axes");
}

static json_t *axes_to_json(const vx_ome_pyramid *p)
{
    static const char *const names[] = {"z", "y", "x"};
    json_t *axes = json_array();
    for (size_t a = p->first; a < VX_SPACE_AXES; a++) {
        json_t *axis = json_pack("{ss ss}", "name", names[a], "type", "space");
        if (p->axes[a].units[0])
            axis = vx_json_with(axis, "unit", json_string("micrometer"));
        axes = vx_json_append(axes, axis);
    }
    return axes;
}

/* A coarse voxel lies at the middle of those that it stands for. */
static json_t *level_to_json(const vx_ome_pyramid *p, size_t level)
{
    double steps[VX_SPACE_AXES], starts[VX_SPACE_AXES];
    size_t n = VX_SPACE_AXES - p->first;
    for (size_t a = 0; a < VX_SPACE_AXES; a++) {
        steps[a] = ldexp(p->axes[a].step, a == VX_OME_Z ? 0 : (int)level);
        starts[a] = p->axes[a].start + (steps[a] - p->axes[a].step) / 2;
    }
    return json_pack("{ss s[{ss so} {ss so}]}", "path", vx_grouped(level).text,
                     "coordinateTransformations", "type", "scale", "scale",
                     vx_json_numbers(steps + p->first, n), "type", "translation", "translation",
                     vx_json_numbers(starts + p->first, n));
}

static json_t *multiscales(const vx_ome_pyramid *p, const layer *l)
{
    json_t *levels = json_array();
    for (size_t level = 0; level < p->n_levels; level++)
        levels = vx_json_append(levels, level_to_json(p, level));
    return json_pack("[{ss ss ss so so}]", "version", OME_VERSION, "name", l->name, "type",
                     l == &mean_layer ? "mean" : "mode", "axes", axes_to_json(p), "datasets",
                     levels);
}

/* ---- Groups ---- */

static vx_status mark_group(vx_context *ctx, const vx_folder *group)
{
    return vx_json_put(ctx, group, ".zgroup", json_pack("{si}", "zarr_format", 2));
}

static vx_status write_arrays(const writing *w, const layer *l, const vx_folder *group,
                              vx_ome_range *range)
{
    const vx_export_job *job = w->job;
    vx_saved_image saved = {0};
    vx_status status = vx_saved_image_open(w->ctx, job->results.path.text, l->file,
                                           l == &mean_layer ? VX_FLOAT32 : VX_UINT32, &saved);
    saved.image.largest = job->traits & VX_CLUSTERS ? VX_MAX_CLUSTERS : job->saved.n_cells;
    if (status == VOXCLUST_OK && !(vx_geometry_same_shape(&saved.volume.geometry, &job->geometry) &&
                                   vx_geometry_same_order(&saved.volume.geometry, &job->geometry)))
        status = VX_BAD_INPUT(w->ctx, "%s has another shape than the results that it lies among",
                              saved.volume.name);
    if (status == VOXCLUST_OK)
        status = vx_memory_require(w->ctx, vx_ome_pyramid_memory(&w->pyramid));
    if (status == VOXCLUST_OK)
        status = vx_ome_pyramid_write(&w->pyramid, &saved.image, group, range);
    if (status == VOXCLUST_OK && l != &mean_layer && range->most > (double)saved.image.largest)
        status = VX_BAD_INPUT(w->ctx, "%s is damaged: it has labels that the model lacks",
                              saved.volume.name);
    if (status == VOXCLUST_OK)
        status = vx_volume_finish(&saved.volume);
    vx_saved_image_close(&saved);
    VX_TRY(status);
    return mark_group(w->ctx, group);
}

static json_t *colours(const layer *l, size_t k)
{
    vx_palette palette;
    json_t *list = json_array();
    l->fill_palette(&palette, k);
    for (size_t label = 1; label <= k; label++) {
        int rgb = (int)vx_palette_colour(&palette, label);
        list = vx_json_append(list, json_pack("{sI s[iiii]}", "label-value", (json_int_t)label,
                                              "rgba", rgb >> 16, rgb >> 8 & 255, rgb & 255, 255));
    }
    return list;
}

static vx_status fill_labels(const writing *w, const layer *l, const vx_folder *group)
{
    vx_ome_range range;
    VX_TRY(write_arrays(w, l, group, &range));
    json_t *label = json_pack("{ss s{ss}}", "version", OME_VERSION, "source", "image", "../../");
    if (l->fill_palette && range.most > 0 && range.most <= VX_MAX_CLUSTERS)
        label = vx_json_with(label, "colors", colours(l, (size_t)range.most));
    VX_TRY(vx_json_put(
        w->ctx, group, ".zattrs",
        json_pack("{so so}", "multiscales", multiscales(&w->pyramid, l), "image-label", label)));
    return vx_folder_sync(w->ctx, group, ".");
}

static vx_status make_folder(vx_context *ctx, const vx_folder *parent, const char *name,
                             vx_folder *folder)
{
    vx_path path;
    folder->fd = -1;
    VX_TRY(vx_path_format(ctx, &path, "%s/%s", parent->path.text, name));
    VX_TRY(vx_folder_make(ctx, parent, name));
    return vx_folder_open(ctx, path.text, folder);
}

static vx_status write_labels(const writing *w, const layer *l, const vx_folder *parent,
                              json_t **names)
{
    vx_folder group;
    bool wanted = w->job->traits & l->kinds;
    if (wanted && l->is_optional)
        VX_TRY(vx_folder_find(w->ctx, &w->job->results, l->file, &wanted));
    if (!wanted)
        return VOXCLUST_OK;
    *names = vx_json_append(*names, json_string(l->name));
    vx_status status = make_folder(w->ctx, parent, l->name, &group);
    if (status == VOXCLUST_OK)
        status = fill_labels(w, l, &group);
    vx_folder_close(&group);
    return status;
}

static vx_status write_all_labels(const writing *w)
{
    vx_folder group;
    json_t *names = json_array();
    vx_status status = make_folder(w->ctx, &w->root, LABELS, &group);
    for (size_t i = 0; i < VX_COUNT(label_layers) && status == VOXCLUST_OK; i++)
        status = write_labels(w, &label_layers[i], &group, &names);
    if (status == VOXCLUST_OK)
        status = vx_json_put(w->ctx, &group, ".zattrs", json_pack("{sO}", LABELS, names));
    if (status == VOXCLUST_OK)
        status = mark_group(w->ctx, &group);
    if (status == VOXCLUST_OK)
        status = vx_folder_sync(w->ctx, &group, ".");
    json_decref(names);
    vx_folder_close(&group);
    return status;
}

/* How a viewer first shows the mean image. */
static json_t *rendering(const vx_ome_pyramid *p, vx_ome_range range)
{
    double most = range.most > range.least ? range.most : range.least + 1;
    return json_pack("{s[{ss ss sb s{sf sf sf sf}}] s{ss sI}}", "channels", "label",
                     mean_layer.name, "color", "FFFFFF", "active", true, "window", "min",
                     range.least, "max", most, "start", range.least, "end", most, "rdefs", "model",
                     "greyscale", "defaultZ", (json_int_t)(p->axes[VX_OME_Z].length / 2));
}

static vx_status fill_root(const writing *w)
{
    vx_ome_range range;
    VX_TRY(write_arrays(w, &mean_layer, &w->root, &range));
    VX_TRY(write_all_labels(w));
    VX_TRY(vx_ome_seal(w->ctx, &w->root,
                       json_pack("{so so}", "multiscales", multiscales(&w->pyramid, &mean_layer),
                                 "omero", rendering(&w->pyramid, range))));
    return vx_folder_sync(w->ctx, &w->root, ".");
}

vx_status vx_ome_write(vx_export_job *job)
{
    if (!(job->traits & VX_PLACED))
        return VX_BAD_INPUT(job->ctx,
                            "the cells of %s came from a table, so they have no volumes; "
                            "NWB can hold them",
                            job->results.path.text);
    writing w = {.ctx = job->ctx, .job = job, .pyramid = vx_ome_pyramid_new(&job->geometry)};
    settle_axes(w.ctx, &w.pyramid);
    vx_status status = make_folder(w.ctx, &job->parent, vx_basename(job->draft.text), &w.root);
    if (status == VOXCLUST_OK)
        status = fill_root(&w);
    vx_folder_close(&w.root);
    return status;
}
