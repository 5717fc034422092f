/* Each file has its own type and scale, so the series holds their real values as floats. A part is
 * a piece of one file, which that file's own reader loads. */
#include "volume/join/series.h"

#include <stdio.h>
#include <string.h>

#include "base/random.h"
#include "volume/cursor.h"
#include "volume/formats/file.h"
#include "volume/formats/raw.h"
#include "volume/join/members.h"

#define PIECE_SAMPLES (256 * VX_KIB)

enum { ALIGNMENT = 64, PAGE_SLACK = 8192 };

typedef struct {
    vx_members set;
    vx_grain grain; /* of the first file, which the others are expected to share */
    uint64_t piece_voxels;
    /* A thread's scratch holds the tables of a batch, its buffer, and the file's own scratch. */
    uint64_t table_bytes, stride;
} series;

/* ---- Reading ---- */

static const vx_member *member_at(const vx_members *set, uint64_t frame)
{
    size_t low = 0;
    for (size_t n = set->n_members; n > 1; n -= n / 2)
        low += set->members[low + n / 2].frame <= frame ? n / 2 : 0;
    return &set->members[low];
}

static uint64_t count_pieces(const series *s, vx_box box)
{
    return vx_div_up(box.n_voxels, s->piece_voxels);
}

static uint64_t piece_start(const series *s, vx_box box, uint64_t piece)
{
    if (piece == count_pieces(s, box))
        return box.voxel + box.n_voxels;
    return vx_max(box.voxel, vx_grain_edge(s->grain, box.voxel + piece * s->piece_voxels));
}

static size_t count_parts(const vx_volume *volume, vx_box box)
{
    return box.n_frames * count_pieces(volume->state, box);
}

/* Reads a piece of some frames, which are counted within the series. */
static vx_status read_piece(const series *s, const vx_member *member, vx_volume *file,
                            vx_batch *batch, uint64_t piece, uint64_t frame, uint64_t n_frames,
                            unsigned char *scratch)
{
    uint64_t begin = piece_start(s, batch->box, piece), g = s->grain.frames;
    vx_box box = {begin, piece_start(s, batch->box, piece + 1) - begin, frame - member->frame,
                  n_frames};
    if (box.n_voxels == 0)
        return VOXCLUST_OK;
    memset(scratch, 0, s->table_bytes);
    vx_cursor cursor = {file,
                        {.stride = s->stride, .capacity = n_frames},
                        scratch + s->table_bytes + g * s->stride};
    cursor.batch.frames = (const unsigned char **)(void *)scratch;
    if (file->mapped)
        cursor.batch.windows = (vx_window *)(void *)(cursor.batch.frames + g);
    else
        cursor.batch.buffer = scratch + s->table_bytes;
    if (file->reader->advise)
        file->reader->advise(file, box);
    float *out = (float *)(void *)(batch->buffer + (frame - batch->box.frame) * batch->stride);
    vx_status status =
        vx_cursor_read(&cursor, box, out + (begin - batch->box.voxel), batch->stride / sizeof *out);
    vx_batch_release(&cursor.batch);
    return status;
}

/* The first frame of a grain reads for all of it, and the first part of a stream for the whole
 * stream. The other parts have nothing to do. */
static vx_status load(vx_volume *volume, vx_batch *batch, size_t part, unsigned char *scratch)
{
    series *s = volume->state;
    const vx_box box = batch->box;
    uint64_t n_pieces = count_pieces(s, box), piece = part % n_pieces;
    uint64_t frame = box.frame + part / n_pieces;
    const vx_member *member = member_at(&s->set, frame);
    uint64_t unit = member->sequential ? member->n_frames : s->grain.frames;
    uint64_t within = (frame - member->frame) % unit;
    if ((within != 0 && frame != box.frame) || (member->sequential && piece != 0))
        return VOXCLUST_OK;
    uint64_t end = vx_min(vx_min(frame - within + unit, member->frame + member->n_frames),
                          box.frame + box.n_frames);

    vx_slot *slot;
    vx_volume *file;
    vx_status status = vx_members_open(&s->set, member, &slot, &file);
    if (status == VOXCLUST_OK && !member->sequential)
        status = read_piece(s, member, file, batch, piece, frame, end - frame, scratch);
    for (; member->sequential && frame < end; frame++)
        for (piece = 0; piece < n_pieces && status == VOXCLUST_OK; piece++)
            status = read_piece(s, member, file, batch, piece, frame, 1, scratch);
    vx_members_release(&s->set, slot);
    return status;
}

static vx_status finish(vx_volume *volume)
{
    return vx_members_finish(&((series *)volume->state)->set);
}

static void close_series(vx_volume *volume)
{
    vx_members_close(&((series *)volume->state)->set);
}

static const vx_reader series_reader = {count_parts, load, NULL, finish, close_series, NULL};

/* ---- Opening ---- */

/* What the files have shown so far. */
typedef struct {
    vx_volume *volume;
    series *series;
    vx_arena arena;
    double **times; /* of each file */
    uint64_t n_frames, each;
    uint64_t sample_size, scratch_bytes, held_bytes; /* the most of any */
    bool gzipped, displaced, doubted;
} survey;

static void take_after(survey *v, const vx_volume *first)
{
    vx_volume *volume = v->volume;
    volume->geometry = vx_geometry_copy(&volume->arena, &first->geometry);
    volume->format = first->format;
    volume->dataset = first->dataset ? vx_strdup(&volume->arena, first->dataset) : NULL;
    volume->history = first->history ? vx_strdup(&volume->arena, first->history) : NULL;
    volume->stored = vx_strdup(&volume->arena, vx_volume_type(first).text);
    snprintf(volume->layout, sizeof volume->layout, "%s files; the first: %.72s",
             vx_grouped(v->series->set.n_members).text, first->layout);
    v->series->grain = first->sequential ? (vx_grain){first->n_voxels, 1, 1, false} : first->grain;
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
    const vx_geometry *expected = &v->volume->geometry;
    const char *first = v->series->set.members[0].path;
    if (!vx_geometry_same_shape(&file->geometry, expected))
        return VX_BAD_INPUT(ctx, "%s is %s voxels, unlike %s, which is %s%s", file->name,
                            vx_geometry_shape(&file->geometry).text, first,
                            vx_geometry_shape(expected).text,
                            (file->format->options & VX_TAKES_SLICES) && file->timeless &&
                                    expected->n_axes == VX_SPACE_AXES
                                ? "; if their pages are frames, give --axes tyx"
                                : "");
    if (!vx_geometry_same_order(&file->geometry, expected))
        return VX_BAD_INPUT(ctx, "%s has its axes in another order than %s", file->name, first);
    VX_TRY(check_place(v, file, first));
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
    if (i == 0)
        take_after(v, file);
    if (i > 0 && file->doubt && !v->doubted)
        vx_warn(volume->ctx, "%s", file->doubt);
    v->doubted |= file->doubt != NULL;
    VX_TRY(check_member(v, file));
    vx_member *member = &v->series->set.members[i];
    *member = vx_member_new(volume, file, v->n_frames);
    /* A scale table goes by the file's own axes, which may include more of length 1. */
    member->mapped &= file->geometry.n_axes == volume->geometry.n_axes || !file->scaling;
    v->times[i] = VX_NEW(&v->arena, double, file->n_frames);
    if (!v->times[i])
        return v->arena.status;
    memcpy(v->times[i], file->times, file->n_frames * sizeof *file->times);
    volume->fingerprint = vx_hash(volume->fingerprint, file->fingerprint) | 1;
    for (const vx_dependency *d = file->dependencies; d; d = d->next)
        VX_TRY(vx_volume_depend(volume, d->path, d->stamp));
    volume->stored_bytes += vx_volume_bytes(file);
    v->n_frames += file->n_frames;
    v->each = v->each == file->n_frames ? v->each : 0;
    v->sample_size = vx_max(v->sample_size, vx_type_size(file->encoding.type));
    v->scratch_bytes = vx_max(v->scratch_bytes, file->scratch_bytes);
    v->held_bytes = vx_max(v->held_bytes, file->arena.bytes);
    v->gzipped |= file->gzipped;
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
    const vx_members *set = &v->series->set;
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

static vx_status attach(const survey *v)
{
    vx_volume *volume = v->volume;
    series *s = v->series;
    vx_grain grain = s->grain;
    s->piece_voxels = vx_max(PIECE_SAMPLES / grain.frames / grain.voxels, 1) * grain.voxels;
    s->stride = vx_round_up(
        vx_min(s->piece_voxels + grain.voxels, volume->n_voxels) * v->sample_size, ALIGNMENT);
    s->table_bytes = vx_round_up(grain.frames * (sizeof(void *) + sizeof(vx_window)), ALIGNMENT);
    volume->scratch_bytes =
        s->table_bytes + grain.frames * (s->stride + PAGE_SLACK) + v->scratch_bytes;
    volume->encoding.type = VX_FLOAT32;
    volume->grain = grain;
    /* A gzipped file is worth opening only once, so then whole frames go by in order. */
    volume->sequential = v->gzipped;
    if (volume->sequential)
        volume->grain = (vx_grain){volume->n_voxels, volume->n_voxels, grain.frames, true};
    VX_TRY(vx_members_start(&s->set, v->held_bytes));
    volume->state = s;
    volume->reader = &series_reader;
    return VOXCLUST_OK;
}

static vx_status join(survey *v, const char *const *paths, size_t n_paths)
{
    vx_volume *volume = v->volume;
    bool raw = volume->options.like || volume->options.shape;
    if (raw)
        VX_TRY(vx_volume_read_raw_options(volume, n_paths));
    VX_TRY(open_each(v, paths, n_paths));
    vx_geometry geometry = volume->geometry;
    VX_TRY(vx_volume_shape(volume, &geometry, v->n_frames, 0));
    join_times(v);
    if (raw)
        VX_TRY(vx_raw_check_series(volume, v->each));
    return attach(v);
}

vx_status vx_series_open(vx_volume *volume, const char *const *paths, size_t n_paths)
{
    series *s = VX_NEW(&volume->arena, series, 1);
    vx_member *members = VX_NEW(&volume->arena, vx_member, n_paths);
    if (!members)
        return volume->arena.status;
    s->set = (vx_members){.series = volume, .members = members, .n_members = n_paths};
    survey v = {.volume = volume, .series = s, .arena = vx_arena_new(volume->ctx)};
    vx_status status = join(&v, paths, n_paths);
    vx_arena_free(&v.arena);
    return status;
}
