/* A part is the piece of one plane that lies in a box. Samples stay as they are stored, unless
 * repeats must be averaged or holes filled with NaN, which takes floats. */
#include "volume/planes/reader.h"

#include <math.h>

#include "volume/stamp.h"

enum { ALIGNMENT = 64, BLOCK = 2048 };

typedef struct {
    vx_plane_table table;
    uint64_t n_pixels; /* of a plane */
    vx_encoding stored;
    bool makes_floats;
} planes;

static uint64_t count_slices(const planes *p, vx_box box)
{
    return (box.voxel + box.n_voxels - 1) / p->n_pixels - box.voxel / p->n_pixels + 1;
}

static size_t count_parts(const vx_volume *volume, vx_box box)
{
    return box.n_frames * count_slices(volume->state, box);
}

/* The pixels of a part, and the addresses of its repeats. */
static const vx_address *find_part(const planes *p, vx_box box, size_t part, vx_plane_piece *piece)
{
    uint64_t frame = box.frame + part / count_slices(p, box);
    uint64_t slice = box.voxel / p->n_pixels + part % count_slices(p, box);
    uint64_t origin = slice * p->n_pixels;
    piece->begin = vx_max(box.voxel, origin) - origin;
    piece->end = vx_min(box.voxel + box.n_voxels - origin, p->n_pixels);
    return p->table.addresses + (frame * p->table.n_slices + slice) * p->table.n_repeats;
}

static void aim(const planes *p, vx_address address, vx_path *path, vx_plane_piece *piece)
{
    vx_source_path(&p->table.sources, address.source, path);
    piece->path = path->text;
    piece->source = vx_source_at(&p->table.sources, address.source);
    piece->address = address;
}

static vx_status read_stored(const vx_volume *volume, vx_address address, vx_plane_piece piece,
                             unsigned char *scratch)
{
    const planes *p = volume->state;
    vx_path path;
    aim(p, address, &path, &piece);
    return p->table.storage->read(volume->ctx, &p->table.form, &piece, scratch);
}

static void add_decoded(const vx_volume *volume, const unsigned char *samples, size_t n, float *sum)
{
    const planes *p = volume->state;
    float values[BLOCK];
    for (size_t at = 0; at < n; at += BLOCK) {
        size_t m = vx_min(n - at, BLOCK);
        volume->ctx->kernels->decode(&p->stored, samples + at * vx_type_size(p->stored.type), m,
                                     values);
        for (size_t i = 0; i < m; i++)
            sum[at + i] += values[i];
    }
}

static vx_status read_mean(const vx_volume *volume, const vx_address *repeats, vx_plane_piece piece,
                           unsigned char *scratch)
{
    const planes *p = volume->state;
    float *mean = (float *)(void *)piece.out, n_read = 0;
    size_t n = piece.end - piece.begin;
    piece.out = scratch + vx_round_up(p->table.form.scratch_bytes, ALIGNMENT);
    memset(mean, 0, n * sizeof *mean);
    for (const vx_address *a = repeats; a < repeats + p->table.n_repeats; a++) {
        if (a->source == VX_NO_SOURCE)
            continue;
        VX_TRY(read_stored(volume, *a, piece, scratch));
        add_decoded(volume, piece.out, n, mean);
        n_read++;
    }
    for (size_t i = 0; i < n && n_read != 1; i++)
        mean[i] = n_read > 0 ? mean[i] / n_read : NAN;
    return VOXCLUST_OK;
}

static vx_status load(vx_volume *volume, vx_batch *batch, size_t part, unsigned char *scratch)
{
    const planes *p = volume->state;
    const vx_box box = batch->box;
    vx_plane_piece piece = {0};
    const vx_address *repeats = find_part(p, box, part, &piece);
    uint64_t f = part / count_slices(p, box), s = part % count_slices(p, box);
    uint64_t voxel = s == 0 ? 0 : s * p->n_pixels - box.voxel % p->n_pixels;
    piece.out = batch->buffer + f * batch->stride + voxel * vx_type_size(volume->encoding.type);
    return p->makes_floats ? read_mean(volume, repeats, piece, scratch)
                           : read_stored(volume, *repeats, piece, scratch);
}

static void advise(const vx_volume *volume, vx_box box)
{
    const planes *p = volume->state;
    vx_plane_piece piece = {0};
    vx_path path;
    for (size_t part = 0; p->table.storage->advise && part < count_parts(volume, box); part++) {
        const vx_address *repeats = find_part(p, box, part, &piece);
        for (const vx_address *a = repeats; a < repeats + p->table.n_repeats; a++) {
            if (a->source == VX_NO_SOURCE)
                continue;
            aim(p, *a, &path, &piece);
            p->table.storage->advise(&p->table.form, &piece);
        }
    }
}

static vx_status finish(vx_volume *volume)
{
    const vx_plane_table *table = &((const planes *)volume->state)->table;
    uint64_t n_each = table->n_slices * table->n_repeats;
    for (uint64_t i = 0; i < volume->n_frames * n_each; i++) {
        uint32_t source = table->addresses[i].source;
        vx_path path;
        if (source == VX_NO_SOURCE ||
            (i >= n_each && table->addresses[i - n_each].source == source))
            continue;
        vx_source_path(&table->sources, source, &path);
        VX_TRY(
            vx_stamp_check(volume->ctx, path.text, vx_source_at(&table->sources, source)->stamp));
    }
    return VOXCLUST_OK;
}

static void close_planes(vx_volume *volume)
{
    vx_sources_free(&((planes *)volume->state)->table.sources);
}

static const vx_reader plane_reader = {count_parts, load, advise, finish, close_planes, NULL};

vx_status vx_plane_reader_attach(vx_volume *volume, vx_plane_table *table)
{
    planes *p = VX_NEW(&volume->arena, planes, 1);
    if (!p) {
        vx_sources_free(&table->sources);
        return volume->arena.status;
    }
    *p = (planes){*table, table->form.width * table->form.height, volume->encoding,
                  table->has_holes || table->n_repeats > 1};
    volume->state = p;
    volume->reader = &plane_reader;
    volume->grain = (vx_grain){.period = p->n_pixels, .voxels = table->form.grain, .frames = 1};
    volume->scratch_bytes = table->form.scratch_bytes;
    if (!p->makes_floats)
        return VOXCLUST_OK;
    volume->stored = vx_strdup(&volume->arena, vx_volume_type(volume).text);
    volume->stored_bytes = vx_mul(vx_volume_bytes(volume), table->n_repeats);
    volume->scratch_bytes += ALIGNMENT + p->n_pixels * vx_type_size(p->stored.type);
    volume->encoding = (vx_encoding){.type = VX_FLOAT32, .slope = 1};
    return volume->arena.status;
}
