/* The finest level is cut from the image band by band, in the order of its voxels. A chunk of each
 * later level is made from four of the level before, which are read back. */
#include "export/ome_pyramid.h"

#include <blosc.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/parallel.h"

#define COMPRESSOR "zstd"

enum { Z = VX_OME_Z, Y = VX_OME_Y, X = VX_OME_X };
enum { LEVEL = 1, DEPTH = 16, SIDE = 128, FLAT_SIDE = 512, COARSEST_SIDE = 512 };

vx_ome_pyramid vx_ome_pyramid_new(const vx_geometry *geometry)
{
    vx_ome_pyramid p = {.first = Y, .n_levels = 1};
    uint64_t stride = 1;
    size_t n_placed = VX_SPACE_AXES;
    for (size_t a = geometry->n_axes; a-- > 0; stride *= geometry->axes[a].length) {
        size_t own = X - vx_axis_direction(&geometry->axes[a]);
        p.axes[own] = geometry->axes[a];
        p.strides[own] = stride;
        p.stored[--n_placed] = own;
        p.first = vx_min(p.first, own);
    }
    for (size_t a = 0; a < VX_SPACE_AXES; a++) {
        if (p.axes[a].length == 0 && n_placed > 0)
            p.stored[--n_placed] = a;
        if (p.axes[a].length == 0)
            p.axes[a] = vx_axis_new("", 1);
        uint64_t edge = a == Z ? DEPTH : p.axes[Z].length > 1 ? SIDE : FLAT_SIDE;
        p.edges[a] = vx_min(edge, p.axes[a].length);
    }
    for (uint64_t side = vx_max(p.axes[Y].length, p.axes[X].length); side > COARSEST_SIDE;
         side = vx_div_up(side, 2))
        p.n_levels++;
    return p;
}

typedef union {
    float real;
    uint32_t label;
} value;

typedef struct {
    value *chunk, *finer;
    uint16_t *narrow;
    unsigned char *packed;
} worker;

typedef struct {
    const vx_ome_pyramid *pyramid;
    const vx_image *image;
    const vx_folder *group;
    bool is_real, is_narrow;
    size_t n_values; /* in a chunk */
    size_t n_workers;
    worker *workers;
    value *band; /* one chunk thick along the two slower axes of the image */

    size_t level;
    uint64_t corner[VX_SPACE_AXES]; /* of the band, in chunks */
} writing;

/* ---- Levels and their chunks ---- */

static uint64_t length_at(const vx_ome_pyramid *p, size_t level, size_t axis)
{
    return vx_div_up(p->axes[axis].length, axis == Z ? 1 : (uint64_t)1 << level);
}

static uint64_t chunks_along(const vx_ome_pyramid *p, size_t level, size_t axis)
{
    return vx_div_up(length_at(p, level, axis), p->edges[axis]);
}

static uint64_t count_chunks(const vx_ome_pyramid *p, size_t level)
{
    return chunks_along(p, level, Z) * chunks_along(p, level, Y) * chunks_along(p, level, X);
}

typedef struct {
    uint64_t place[VX_SPACE_AXES];  /* in chunks */
    uint64_t counts[VX_SPACE_AXES]; /* of its voxels within the level; 0 if it lies beyond */
    char name[96];
} chunk_id;

static chunk_id chunk_at(const vx_ome_pyramid *p, size_t level, const uint64_t *place)
{
    chunk_id id = {0};
    snprintf(id.name, sizeof id.name, "%zu", level);
    for (size_t a = 0; a < VX_SPACE_AXES; a++) {
        uint64_t length = length_at(p, level, a);
        id.place[a] = place[a];
        id.counts[a] = vx_min(p->edges[a], length - vx_min(length, place[a] * p->edges[a]));
        if (a >= p->first)
            vx_append(id.name, sizeof id.name, "/%" PRIu64, place[a]);
    }
    return id;
}

static chunk_id chunk_numbered(const writing *w, uint64_t number)
{
    uint64_t place[VX_SPACE_AXES];
    for (size_t a = VX_SPACE_AXES; a-- > 0; number /= chunks_along(w->pyramid, w->level, a))
        place[a] = number % chunks_along(w->pyramid, w->level, a);
    return chunk_at(w->pyramid, w->level, place);
}

/* ---- Their files ---- */

static size_t sample_size(const writing *w)
{
    return w->is_narrow ? sizeof(uint16_t) : sizeof(value);
}

static size_t packed_room(const writing *w)
{
    return w->n_values * sizeof(value) + BLOSC_MAX_OVERHEAD;
}

static vx_status draft_chunk(const writing *w, worker *self, const chunk_id *id)
{
    vx_context *ctx = w->image->ctx;
    for (size_t i = 0; i < w->n_values && w->is_narrow; i++)
        self->narrow[i] = (uint16_t)self->chunk[i].label;
    const void *samples = w->is_narrow ? (void *)self->narrow : (void *)self->chunk;
    int size =
        blosc_compress_ctx(LEVEL, BLOSC_SHUFFLE, sample_size(w), w->n_values * sample_size(w),
                           samples, self->packed, packed_room(w), COMPRESSOR, 0, 1);
    if (size <= 0)
        return VX_SYSTEM(ctx, 0, "Blosc cannot compress %s/%s", w->group->path.text, id->name);
    vx_step_advance(ctx, 1);
    return vx_folder_draft(ctx, w->group, id->name, self->packed, (size_t)size);
}

static vx_status read_back(const writing *w, worker *self, const chunk_id *id)
{
    vx_context *ctx = w->image->ctx;
    size_t bytes = w->n_values * sample_size(w);
    uint64_t size;
    VX_TRY(vx_folder_get(ctx, w->group, id->name, self->packed, packed_room(w), &size));
    void *samples = w->is_narrow ? (void *)self->narrow : (void *)self->finer;
    if (size > packed_room(w) || blosc_cbuffer_validate(self->packed, size, &(size_t){0}) != 0 ||
        blosc_decompress_ctx(self->packed, samples, bytes, 1) != (int)bytes)
        return VX_SYSTEM(ctx, 0, "%s/%s is not as it was written", w->group->path.text, id->name);
    for (size_t i = 0; i < w->n_values && w->is_narrow; i++)
        self->finer[i].label = self->narrow[i];
    return VOXCLUST_OK;
}

typedef vx_status (*folder_action)(vx_context *ctx, const vx_folder *folder, const char *name);

/* Each folder of the level comes before those within it. */
static vx_status for_each_folder(const writing *w, folder_action act)
{
    const vx_ome_pyramid *p = w->pyramid;
    for (uint64_t n = 0; n < count_chunks(p, w->level); n += chunks_along(p, w->level, X)) {
        chunk_id id = chunk_numbered(w, n);
        for (char *slash = id.name; (slash = strchr(slash, '/')); *slash++ = '/') {
            bool is_first_within = slash[strspn(slash, "/0")] == '\0';
            *slash = '\0';
            VX_TRY(is_first_within ? act(w->image->ctx, w->group, id.name) : VOXCLUST_OK);
        }
    }
    return VOXCLUST_OK;
}

static vx_status publish_chunk(void *arg, size_t number, size_t worker_index)
{
    const writing *w = arg;
    (void)worker_index;
    return vx_folder_publish(w->image->ctx, w->group, chunk_numbered(w, number).name);
}

static vx_status describe_level(const writing *w)
{
    const vx_ome_pyramid *p = w->pyramid;
    json_t *shape = json_array(), *chunks = json_array();
    char name[32], type[] = {__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? '>' : '<',
                             w->is_real ? 'f' : 'u', (char)('0' + sample_size(w)), '\0'};
    for (size_t a = p->first; a < VX_SPACE_AXES; a++) {
        shape = vx_json_append(shape, json_integer((json_int_t)length_at(p, w->level, a)));
        chunks = vx_json_append(chunks, json_integer((json_int_t)p->edges[a]));
    }
    snprintf(name, sizeof name, "%zu/.zarray", w->level);
    return vx_json_put(w->image->ctx, w->group, name,
                       json_pack("{si so so ss si ss sn ss s{ss ss si si si}}", "zarr_format", 2,
                                 "shape", shape, "chunks", chunks, "dtype", type, "fill_value", 0,
                                 "order", "C", "filters", "dimension_separator", "/", "compressor",
                                 "id", "blosc", "cname", COMPRESSOR, "clevel", LEVEL, "shuffle",
                                 BLOSC_SHUFFLE, "blocksize", 0));
}

/* ---- The finest level ---- */

static vx_status cut_chunk(void *arg, size_t item, size_t worker_index)
{
    const writing *w = arg;
    const vx_ome_pyramid *p = w->pyramid;
    const size_t slow = p->stored[0], middle = p->stored[1], fast = p->stored[2];
    worker *self = &w->workers[worker_index];
    uint64_t place[VX_SPACE_AXES] = {0}, strides[VX_SPACE_AXES] = {0};
    memcpy(place, w->corner, sizeof place);
    place[fast] = item;
    strides[fast] = 1;
    strides[middle] = p->axes[fast].length;
    strides[slow] = strides[middle] * p->edges[middle];

    chunk_id id = chunk_at(p, 0, place);
    memset(self->chunk, 0, w->n_values * sizeof(value));
    for (uint64_t z = 0; z < id.counts[Z]; z++) {
        for (uint64_t y = 0; y < id.counts[Y]; y++) {
            const value *from = w->band + item * p->edges[fast] + z * strides[Z] + y * strides[Y];
            value *to = self->chunk + (z * p->edges[Y] + y) * p->edges[X];
            for (uint64_t x = 0; x < id.counts[X]; x++)
                to[x] = from[x * strides[X]];
        }
    }
    return draft_chunk(w, self, &id);
}

static void widen(vx_ome_range *range, const value *values, uint64_t n, bool is_real)
{
    for (uint64_t i = 0; i < n; i++) {
        double v = is_real ? (double)values[i].real : (double)values[i].label;
        range->least = isfinite(v) && v < range->least ? v : range->least;
        range->most = isfinite(v) && v > range->most ? v : range->most;
    }
}

static vx_status read_band(writing *w, vx_ome_range *range)
{
    const vx_ome_pyramid *p = w->pyramid;
    const size_t slow = p->stored[0], middle = p->stored[1];
    uint64_t width = p->axes[p->stored[2]].length;
    chunk_id id = chunk_at(p, 0, w->corner);
    for (uint64_t s = 0; s < id.counts[slow]; s++) {
        value *rows = w->band + s * p->edges[middle] * width;
        uint64_t first = (id.place[slow] * p->edges[slow] + s) * p->strides[slow] +
                         id.place[middle] * p->edges[middle] * p->strides[middle];
        VX_TRY(w->image->read(w->image, first, id.counts[middle] * width, rows));
        widen(range, rows, id.counts[middle] * width, w->is_real);
    }
    return VOXCLUST_OK;
}

static vx_status draft_finest(writing *w, vx_ome_range *range)
{
    const vx_ome_pyramid *p = w->pyramid;
    uint64_t n_middle = chunks_along(p, 0, p->stored[1]);
    *range = (vx_ome_range){INFINITY, -INFINITY};
    for (uint64_t b = 0; b < chunks_along(p, 0, p->stored[0]) * n_middle; b++) {
        w->corner[p->stored[0]] = b / n_middle;
        w->corner[p->stored[1]] = b % n_middle;
        VX_TRY(read_band(w, range));
        VX_TRY(vx_parallel(w->image->ctx, w->n_workers, chunks_along(p, 0, p->stored[2]), cut_chunk,
                           w));
    }
    if (range->least > range->most)
        *range = (vx_ome_range){0, 0};
    return VOXCLUST_OK;
}

/* ---- The coarser levels ---- */

static value mean_of(const value *values, size_t n)
{
    double sum = 0, count = 0;
    for (size_t i = 0; i < n; i++) {
        sum += isfinite(values[i].real) ? values[i].real : 0;
        count += isfinite(values[i].real) ? 1 : 0;
    }
    return (value){.real = count > 0 ? (float)(sum / count) : NAN};
}

/* In a tie a label wins over the background, so that small cells do not fade so soon. */
static value commonest_of(const value *values, size_t n)
{
    size_t best = 0, best_score = 0;
    for (size_t i = 0; i < n; i++) {
        size_t score = values[i].label != 0;
        for (size_t j = 0; j < n; j++)
            score += values[j].label == values[i].label ? 2 : 0;
        best = score > best_score ? i : best;
        best_score = vx_max(score, best_score);
    }
    return values[best];
}

/* A level has several chunks along an axis only if their edge is even. */
static void halve(const writing *w, worker *self, const chunk_id *finer)
{
    const uint64_t *edges = w->pyramid->edges, *counts = finer->counts;
    value *quarter = self->chunk + finer->place[Y] % 2 * (edges[Y] / 2) * edges[X] +
                     finer->place[X] % 2 * (edges[X] / 2);
    for (uint64_t z = 0; z < counts[Z]; z++) {
        for (uint64_t y = 0; y < counts[Y]; y += 2) {
            for (uint64_t x = 0; x < counts[X]; x += 2) {
                const value *from = self->finer + (z * edges[Y] + y) * edges[X] + x;
                value block[4] = {from[0]};
                size_t n = 1;
                for (size_t i = 1; i < VX_COUNT(block); i++)
                    if (y + i / 2 < counts[Y] && x + i % 2 < counts[X])
                        block[n++] = from[i / 2 * edges[X] + i % 2];
                quarter[(z * edges[Y] + y / 2) * edges[X] + x / 2] =
                    w->is_real ? mean_of(block, n) : commonest_of(block, n);
            }
        }
    }
}

static vx_status coarsen_chunk(void *arg, size_t number, size_t worker_index)
{
    const writing *w = arg;
    worker *self = &w->workers[worker_index];
    chunk_id id = chunk_numbered(w, number);
    memset(self->chunk, 0, w->n_values * sizeof(value));
    for (size_t i = 0; i < 4; i++) {
        const uint64_t place[] = {id.place[Z], 2 * id.place[Y] + i / 2, 2 * id.place[X] + i % 2};
        chunk_id finer = chunk_at(w->pyramid, w->level - 1, place);
        if (finer.counts[Y] == 0 || finer.counts[X] == 0)
            continue;
        VX_TRY(read_back(w, self, &finer));
        halve(w, self, &finer);
    }
    return draft_chunk(w, self, &id);
}

/* ---- All levels ---- */

static void allocate(vx_arena *arena, writing *w)
{
    const vx_ome_pyramid *p = w->pyramid;
    w->n_values = p->edges[Z] * p->edges[Y] * p->edges[X];
    w->band =
        VX_NEW(arena, value,
               p->edges[p->stored[0]] * p->edges[p->stored[1]] * p->axes[p->stored[2]].length);
    w->workers = VX_NEW(arena, worker, w->n_workers);
    for (size_t i = 0; i < w->n_workers; i++) {
        worker one = {VX_NEW(arena, value, w->n_values), VX_NEW(arena, value, w->n_values),
                      VX_NEW(arena, uint16_t, w->n_values),
                      VX_NEW(arena, unsigned char, packed_room(w))};
        vx_charge(arena, VX_THREAD_RESERVE);
        if (w->workers)
            w->workers[i] = one;
    }
}

static uint64_t memory_for(const vx_ome_pyramid *pyramid, size_t n_workers)
{
    vx_arena dry_run = vx_arena_dry_run(NULL);
    allocate(&dry_run, &(writing){.pyramid = pyramid, .n_workers = n_workers});
    return dry_run.bytes;
}

uint64_t vx_ome_pyramid_memory(const vx_ome_pyramid *pyramid)
{
    return memory_for(pyramid, 1);
}

static vx_status write_levels(writing *w, vx_ome_range *range)
{
    vx_context *ctx = w->image->ctx;
    uint64_t total = 0;
    for (size_t level = 0; level < w->pyramid->n_levels; level++)
        total += count_chunks(w->pyramid, level);
    vx_step_begin(ctx, "exporting", total);
    for (w->level = 0; w->level < w->pyramid->n_levels; w->level++) {
        uint64_t n_chunks = count_chunks(w->pyramid, w->level);
        VX_TRY(for_each_folder(w, vx_folder_make));
        VX_TRY(w->level == 0 ? draft_finest(w, range)
                             : vx_parallel(ctx, w->n_workers, n_chunks, coarsen_chunk, w));
        VX_TRY(vx_parallel(ctx, w->n_workers, n_chunks, publish_chunk, w));
        VX_TRY(describe_level(w));
        VX_TRY(for_each_folder(w, vx_folder_sync));
    }
    return VOXCLUST_OK;
}

vx_status vx_ome_pyramid_write(const vx_ome_pyramid *pyramid, const vx_image *image,
                               const vx_folder *group, vx_ome_range *range)
{
    vx_context *ctx = image->ctx;
    vx_arena arena = vx_arena_new(ctx);
    writing w = {.pyramid = pyramid,
                 .image = image,
                 .group = group,
                 .is_real = image->type == VX_FLOAT32,
                 .n_workers = ctx->settings.threads};
    w.is_narrow = !w.is_real && image->largest <= UINT16_MAX;
    while (w.n_workers > 1 && memory_for(pyramid, w.n_workers) > vx_memory_left(ctx))
        w.n_workers--;
    allocate(&arena, &w);
    vx_status status = arena.status == VOXCLUST_OK ? write_levels(&w, range) : arena.status;
    vx_arena_free(&arena);
    return status;
}
