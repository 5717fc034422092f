#include "volume/join/series.h"

#include <stdio.h>
#include <string.h>

#include "volume/formats/file.h"
#include "volume/formats/raw.h"
#include "volume/join/pieces.h"

/* What the files have shown so far. */
typedef struct {
    vx_volume *volume;
    vx_members *set;
    vx_arena arena;
    size_t n_files;
    double **times; /* of each file */
    uint64_t n_frames, each;
    bool displaced, doubted;
} survey;

static void take_after(survey *v, const vx_volume *first)
{
    vx_volume *volume = v->volume;
    volume->geometry = v->set->geometry;
    volume->history = first->history ? vx_strdup(&volume->arena, first->history) : NULL;
    snprintf(volume->layout, sizeof volume->layout, "%s files; the first: %.72s",
             vx_grouped(v->n_files).text, first->layout);
    v->each = first->n_frames;
}

static vx_status check_place(survey *v, const vx_volume *file, const char *first)
{
    vx_context *ctx = v->volume->ctx;
    const char *axis = NULL;
    if (!file->format->has_place || !v->volume->format->has_place)
        return VOXCLUST_OK;
    vx_placement placement = vx_geometry_placement(&file->geometry, &v->volume->geometry, &axis);
    if (placement == VX_REVERSED)
        return VX_BAD_INPUT(ctx, "%s runs the other way along %s than %s", file->name, axis, first);
    if (placement == VX_ELSEWHERE && !v->displaced)
        vx_warn(ctx, "%s lies elsewhere along %s than %s; the files are joined voxel by voxel",
                file->name, axis, first);
    v->displaced |= placement == VX_ELSEWHERE;
    return VOXCLUST_OK;
}

static vx_status check_member(survey *v, const vx_volume *file)
{
    vx_context *ctx = v->volume->ctx;
    VX_TRY(check_place(v, file, v->set->members[0].path));
    if (file->timeless && file->n_frames > 1)
        return VX_BAD_INPUT(ctx, "%s cannot be fitted: %s", file->name, file->timeless);
    if (file->sequential && file->inner != file->n_voxels)
        return VX_BAD_INPUT(ctx,
                            "%s is gzipped and time is not its first axis, so it cannot be joined "
                            "to other files; gunzip it",
                            file->name);
    return VOXCLUST_OK;
}

static vx_status add_member(survey *v, size_t i, const vx_volume *file)
{
    vx_volume *volume = v->volume;
    if (i > 0 && file->doubt && !v->doubted)
        vx_warn(volume->ctx, "%s", file->doubt);
    v->doubted |= file->doubt != NULL;
    VX_TRY(vx_members_add(v->set, file, v->n_frames));
    if (i == 0)
        take_after(v, file);
    VX_TRY(check_member(v, file));
    v->times[i] = vx_duplicate(&v->arena, file->times, file->n_frames * sizeof *file->times);
    VX_TRY(v->arena.status);
    v->n_frames += file->n_frames;
    v->each = v->each == file->n_frames ? v->each : 0;
    return volume->arena.status;
}

/* Only the first file may warn, since the others would say the same. */
static vx_status open_each(survey *v, const char *const *paths, size_t n_paths)
{
    vx_context *ctx = v->volume->ctx, *quiet = VX_NEW(&v->arena, vx_context, 1);
    v->times = VX_NEW(&v->arena, double *, n_paths);
    if (!v->times)
        return v->arena.status;
    vx_quiet_context(ctx, quiet);
    vx_step_begin(ctx, "opening", n_paths);
    for (size_t i = 0; i < n_paths; i++) {
        vx_volume file;
        VX_TRY(vx_poll(ctx));
        vx_status status = vx_volume_open_as(i ? quiet : ctx, paths[i], &v->volume->options, &file);
        if (vx_adopt(ctx, quiet, status) == VOXCLUST_OK)
            status = add_member(v, i, &file);
        vx_volume_close(&file);
        VX_TRY(status);
        vx_step_advance(ctx, 1);
    }
    return VOXCLUST_OK;
}

/* The files' own times stand if they rise from one file to the next. Otherwise each file follows
 * one mean interval after the one before. */
static void join_times(const survey *v)
{
    const vx_members *set = v->set;
    double *out = v->volume->times, step = 1;
    bool rising = true;
    for (size_t i = 1; i < set->n_members; i++)
        rising &= v->times[i][0] > v->times[i - 1][set->members[i - 1].n_frames - 1];
    for (size_t i = 0; i < set->n_members; i++) {
        const double *own = v->times[i];
        uint64_t n = set->members[i].n_frames;
        double shift = rising || i == 0 ? 0 : out[-1] + step - own[0];
        for (uint64_t f = 0; f < n; f++)
            *out++ = own[f] + shift;
        step = n > 1 ? (own[n - 1] - own[0]) / (double)(n - 1) : step;
    }
}

static vx_status join(survey *v, const char *const *paths, size_t n_paths)
{
    vx_volume *volume = v->volume;
    bool raw = volume->options.like || volume->options.shape;
    if (raw)
        VX_TRY(vx_volume_read_raw_options(volume, n_paths));
    v->set = vx_members_new(volume, n_paths);
    if (!v->set)
        return volume->arena.status;
    VX_TRY(open_each(v, paths, n_paths));
    vx_geometry geometry = volume->geometry;
    VX_TRY(vx_volume_shape(volume, &geometry, v->n_frames, 0));
    join_times(v);
    if (raw)
        VX_TRY(vx_raw_check_series(volume, v->each));
    return vx_pieces_attach(v->set, false);
}

vx_status vx_series_open(vx_volume *volume, const char *const *paths, size_t n_paths)
{
    survey v = {volume, .arena = vx_arena_new(volume->ctx), .n_files = n_paths};
    vx_status status = join(&v, paths, n_paths);
    vx_arena_free(&v.arena);
    return status;
}
