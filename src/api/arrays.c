/* Stage 1 for a recording in the caller's memory, which becomes a volume like any other. */
#include <string.h>

#include "api/call.h"
#include "api/strided.h"
#include "fit/fit.h"
#include "report/results.h"
#include "store/open.h"
#include "volume/batch.h"
#include "volume/formats/file.h"

#define NAME "the array"

/* Few enough that their cache lines last from frame to frame when time is the fastest axis. */
enum { PART_VOXELS = 1024 };

static size_t count_parts(const vx_volume *volume, vx_box box)
{
    (void)volume;
    return vx_div_up(box.n_voxels, PART_VOXELS);
}

static const unsigned char *locate(const vx_strided *strided, uint64_t frame, uint64_t voxel)
{
    uint64_t offset = frame * strided->strides[0];
    for (size_t a = strided->n_axes - 1; a > 0; voxel /= strided->lengths[a--])
        offset += voxel % strided->lengths[a] * strided->strides[a];
    return strided->data + offset;
}

static vx_status load(vx_volume *volume, vx_batch *batch, size_t part, unsigned char *scratch)
{
    (void)scratch;
    const vx_strided *strided = volume->state;
    const vx_box box = batch->box;
    uint64_t size = vx_type_size(strided->type), row = strided->lengths[strided->n_axes - 1];
    uint64_t end = vx_min((part + 1) * PART_VOXELS, box.n_voxels);
    for (uint64_t v = part * PART_VOXELS, n; v < end; v += n) {
        const unsigned char *from = locate(strided, box.frame, box.voxel + v);
        n = vx_min(end - v, row - (box.voxel + v) % row);
        for (uint64_t f = 0; f < box.n_frames; f++)
            vx_gather(batch->buffer + f * batch->stride + v * size, from + f * strided->strides[0],
                      n, size, strided->strides[strided->n_axes - 1]);
    }
    return VOXCLUST_OK;
}

static vx_status copy_description(vx_volume *volume, const vx_volume *like)
{
    if (!vx_geometry_same_shape(&volume->geometry, &like->geometry))
        return VX_BAD_INPUT(volume->ctx, NAME " has %s voxels and %s has %s",
                            vx_geometry_shape(&volume->geometry).text, like->name,
                            vx_geometry_shape(&like->geometry).text);
    volume->geometry = vx_geometry_copy(&volume->arena, &like->geometry);
    if (like->n_frames == volume->n_frames)
        memcpy(volume->times, like->times, like->n_frames * sizeof *like->times);
    return volume->arena.status;
}

static vx_status describe_like(vx_volume *volume, const char *path)
{
    vx_volume like;
    vx_status status = vx_volume_open_file(volume->ctx, path, &like);
    if (status == VOXCLUST_OK)
        status = copy_description(volume, &like);
    vx_volume_close(&like);
    return status;
}

static vx_status open_volume(vx_context *ctx, vx_strided *strided, const double *times,
                             const voxclust_fit_options *options, vx_volume *volume)
{
    static const vx_format format = {.name = "array"};
    static const vx_reader reader = {.count_parts = count_parts, .load = load};
    if (strided->n_axes < 2)
        return VX_BAD_USAGE(ctx, NAME " needs an axis of time and at least one of space");
    if (options->shape || options->type || options->dataset || options->axes || options->slices ||
        options->position || options->fields || options->channel || options->list || options->shard)
        return VX_BAD_USAGE(
            ctx,
            "shape, type, dataset, axes, slices, channel, position, fields, list and shard are "
            "options for files, not arrays");
    if (times && options->times)
        return VX_BAD_USAGE(ctx, "the times are given both as numbers and as a file");

    *volume = (vx_volume){.ctx = ctx,
                          .arena = vx_arena_new(ctx),
                          .name = NAME,
                          .format = &format,
                          .encoding = {.type = strided->type, .slope = 1},
                          .reader = &reader,
                          .state = strided};
    const vx_geometry geometry = vx_geometry_new(strided->lengths + 1, strided->n_axes - 1);
    VX_TRY(vx_volume_shape(volume, &geometry, strided->lengths[0], 0));
    if (options->like)
        VX_TRY(describe_like(volume, options->like));
    if (times)
        memcpy(volume->times, times, volume->n_frames * sizeof *times);
    return VOXCLUST_OK;
}

static vx_status fit_strided(vx_context *ctx, vx_strided *strided, const double *times,
                             const char *store, const voxclust_fit_options *given, vx_fit *fit)
{
    voxclust_fit_options options = VOXCLUST_FIT_OPTIONS_INIT;
    VX_TRY(vx_options_take(ctx, &options, given));
    VX_TRY(vx_results_require_none(ctx, store));
    vx_memory_begin_sizing(ctx);
    VX_TRY(open_volume(ctx, strided, times, &options, &fit->volume));
    VX_TRY(vx_fit_prepare(ctx, &options, fit));
    VX_TRY(vx_fit_run(fit, store));
    VX_TRY(vx_builder_commit(&fit->builder));
    vx_store_summarise(&fit->builder.store);
    return VOXCLUST_OK;
}

voxclust_status voxclust_fit_array(voxclust_context *context, const voxclust_array *recording,
                                   const double *times, const char *store,
                                   const voxclust_fit_options *options)
{
    vx_call call;
    vx_strided strided;
    vx_fit fit = {0};
    vx_status status = vx_call_begin(context, &call);
    if (status == VOXCLUST_OK)
        status = vx_strided_take(context, NAME, recording, &strided);
    if (status == VOXCLUST_OK)
        status = fit_strided(context, &strided, times, store, options, &fit);
    vx_fit_close(&fit);
    return vx_call_end(&call, status);
}
