/* A part is one chunk. */
#include "volume/readers/dataset.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "volume/batch.h"
#include "volume/readers/filters.h"
#include "volume/readers/flat.h"
#include "volume/stamp.h"

enum { TIME, SLOW, MIDDLE, FAST, N_ROLES };

typedef struct {
    size_t axis; /* in the dataset; H5S_MAX_RANK if it has none in this role */
    uint64_t length, edge;
    uint64_t stride; /* in samples, within a chunk */
} role;

typedef struct {
    hid_t dataset, type;
    int rank;
    hsize_t lengths[H5S_MAX_RANK], edges[H5S_MAX_RANK];
    role roles[N_ROLES];
    vx_picks picks;
    uint64_t channel_start; /* in samples, within a chunk */
    uint64_t chunk_bytes;
    vx_filters filters;
} chunked;

/* The block of chunks around a box. Where the box is ragged, some of them miss it. */
typedef struct {
    uint64_t first[N_ROLES], count[N_ROLES];
} chunk_block;

static chunk_block block_around(const chunked *c, vx_box box)
{
    chunk_block block;
    uint64_t stride = c->roles[MIDDLE].length * c->roles[FAST].length;
    bool whole = false;
    for (size_t r = 0; r < N_ROLES; r++) {
        uint64_t low = box.frame, high = box.frame + box.n_frames - 1;
        if (r != TIME) {
            low = whole ? 0 : box.voxel / stride % c->roles[r].length;
            high = whole ? c->roles[r].length - 1
                         : (box.voxel + box.n_voxels - 1) / stride % c->roles[r].length;
            whole |= low != high;
            stride /= r < FAST ? c->roles[r + 1].length : 1;
        }
        block.first[r] = low / c->roles[r].edge;
        block.count[r] = high / c->roles[r].edge - block.first[r] + 1;
    }
    return block;
}

static size_t count_parts(const vx_volume *volume, vx_box box)
{
    chunk_block block = block_around(volume->state, box);
    return block.count[TIME] * block.count[SLOW] * block.count[MIDDLE] * block.count[FAST];
}

static uint64_t voxel_at(const chunked *c, uint64_t slow, uint64_t middle, uint64_t fast)
{
    return (slow * c->roles[MIDDLE].length + middle) * c->roles[FAST].length + fast;
}

static bool overlaps(const chunked *c, vx_box box, const uint64_t *begin, const uint64_t *end)
{
    for (uint64_t s = begin[SLOW]; s < end[SLOW]; s++)
        if (voxel_at(c, s, begin[MIDDLE], begin[FAST]) < box.voxel + box.n_voxels &&
            voxel_at(c, s, end[MIDDLE] - 1, end[FAST]) > box.voxel)
            return true;
    return false;
}

static const unsigned char *read_directly(const vx_volume *volume, const hsize_t *corner,
                                          unsigned char *scratch)
{
    const chunked *c = volume->state;
    hsize_t stored = 0;
    uint32_t skipped;
    if (c->filters.foreign || H5Dget_chunk_storage_size(c->dataset, corner, &stored) < 0 ||
        stored == 0 || stored > vx_filters_bound(c->chunk_bytes) ||
        H5Dread_chunk(c->dataset, H5P_DEFAULT, corner, &skipped, scratch) < 0)
        return NULL;
    return vx_filters_undo(&c->filters, skipped, vx_type_size(volume->encoding.type),
                           c->chunk_bytes, scratch, stored);
}

/* HDF5 has the last word on foreign filters, on chunks never written, and on damage. */
static const unsigned char *read_through_hdf5(const chunked *c, const hsize_t *corner,
                                              unsigned char *scratch, int *error)
{
    hsize_t origin[H5S_MAX_RANK] = {0}, count[H5S_MAX_RANK];
    for (int a = 0; a < c->rank; a++)
        count[a] = vx_min(c->edges[a], c->lengths[a] - corner[a]);

    memset(scratch, 0, c->chunk_bytes); /* for a dataset with no fill value */
    hid_t from = H5Dget_space(c->dataset), to = H5Screate_simple(c->rank, c->edges, NULL);
    errno = 0;
    bool read = H5Sselect_hyperslab(from, H5S_SELECT_SET, corner, NULL, count, NULL) >= 0 &&
                H5Sselect_hyperslab(to, H5S_SELECT_SET, origin, NULL, count, NULL) >= 0 &&
                H5Dread(c->dataset, c->type, to, from, H5P_DEFAULT, scratch) >= 0;
    /* A virtual dataset reads zeros from a source that could not be opened. */
    *error = errno == EMFILE || errno == ENFILE ? errno : read ? 0 : vx_h5_read_error();
    vx_h5_close(from);
    vx_h5_close(to);
    return read ? scratch : NULL;
}

static void scatter(const vx_volume *volume, vx_batch *batch, const uint64_t *begin,
                    const uint64_t *end, const unsigned char *samples)
{
    const chunked *c = volume->state;
    const role *roles = c->roles;
    const vx_box box = batch->box;
    uint64_t size = vx_type_size(volume->encoding.type);
    uint64_t last_frame = vx_min(end[TIME], box.frame + box.n_frames);
    for (uint64_t s = begin[SLOW]; s < end[SLOW]; s++) {
        for (uint64_t m = begin[MIDDLE]; m < end[MIDDLE]; m++) {
            uint64_t row = voxel_at(c, s, m, begin[FAST]), from = vx_max(row, box.voxel);
            uint64_t to = vx_min(row + end[FAST] - begin[FAST], box.voxel + box.n_voxels);
            uint64_t at = c->channel_start + (s - begin[SLOW]) * roles[SLOW].stride +
                          (m - begin[MIDDLE]) * roles[MIDDLE].stride +
                          (from - row) * roles[FAST].stride;
            for (uint64_t f = vx_max(begin[TIME], box.frame); from < to && f < last_frame; f++)
                vx_gather(batch->buffer + (f - box.frame) * batch->stride +
                              (from - box.voxel) * size,
                          samples + (at + (f - begin[TIME]) * roles[TIME].stride) * size, to - from,
                          size, roles[FAST].stride * size);
        }
    }
}

static vx_status load(vx_volume *volume, vx_batch *batch, size_t part, unsigned char *scratch)
{
    const chunked *c = volume->state;
    chunk_block block = block_around(c, batch->box);
    uint64_t begin[N_ROLES], end[N_ROLES];
    hsize_t corner[H5S_MAX_RANK + 1] = {0};
    for (size_t r = N_ROLES; r-- > 0; part /= block.count[r]) {
        begin[r] = (block.first[r] + part % block.count[r]) * c->roles[r].edge;
        end[r] = vx_min(begin[r] + c->roles[r].edge, c->roles[r].length);
        corner[c->roles[r].axis] = begin[r];
    }
    if (!overlaps(c, batch->box, begin, end))
        return VOXCLUST_OK;
    if (c->picks.channel_axis != SIZE_MAX)
        corner[c->picks.channel_axis] =
            c->picks.channel - c->picks.channel % c->edges[c->picks.channel_axis];

    int error = 0;
    vx_h5_handler handler = vx_h5_silence();
    const unsigned char *samples = read_directly(volume, corner, scratch);
    if (!samples)
        samples = read_through_hdf5(c, corner, scratch, &error);
    H5Eclear2(H5E_DEFAULT);
    vx_h5_restore(handler);
    if (error)
        return VX_SYSTEM(volume->ctx, error, "cannot read %s", volume->name);
    if (!samples && volume->stamp)
        VX_TRY(vx_stamp_check(volume->ctx, volume->name, volume->stamp));
    if (!samples)
        return VX_BAD_INPUT(volume->ctx,
                            "%s is damaged: the chunk that starts at frame %" PRIu64
                            ", voxel %" PRIu64 " cannot be read",
                            volume->name, begin[TIME],
                            voxel_at(c, begin[SLOW], begin[MIDDLE], begin[FAST]));
    scatter(volume, batch, begin, end, samples);
    return VOXCLUST_OK;
}

static void close_chunked(vx_volume *volume)
{
    const chunked *c = volume->state;
    vx_h5_close(c->type);
    vx_h5_close(c->dataset);
}

static const vx_reader chunk_reader = {count_parts, load, NULL, NULL, close_chunked, NULL};

/* A dataset that is neither chunked nor one run of its file is read in pieces of our choosing. */
static void invent_chunks(chunked *c)
{
    uint64_t room = 256 * VX_KIB;
    for (int a = c->rank; a-- > 0; room = vx_max(room / c->lengths[a], 1))
        c->edges[a] = vx_min(c->lengths[a], room);
    c->filters.foreign = true;
}

static void assign_roles(vx_volume *volume, chunked *c)
{
    size_t time_axis = c->picks.time_axis;
    for (size_t r = 0; r < N_ROLES; r++)
        c->roles[r] = (role){.axis = H5S_MAX_RANK, .length = 1, .edge = 1, .stride = 1};
    uint64_t stride = 1;
    for (size_t a = (size_t)c->rank, r = FAST; a-- > 0; stride = vx_mul(stride, c->edges[a]))
        if (a == c->picks.channel_axis)
            c->channel_start = c->picks.channel % c->edges[a] * stride;
        else if (a == time_axis || (c->lengths[a] > 1 && r > TIME))
            c->roles[a == time_axis ? TIME : r--] = (role){a, c->lengths[a], c->edges[a], stride};

    /* Chunks end together only along the slowest axis on which they have any thickness. */
    uint64_t layer = volume->n_voxels;
    for (size_t r = SLOW; r <= FAST; r++) {
        volume->grain.period = layer;
        layer /= c->roles[r].length;
        volume->grain.voxels = vx_min(c->roles[r].edge, c->roles[r].length) * layer;
        if (volume->grain.voxels > layer)
            break;
    }
    volume->grain.frames = vx_min(c->roles[TIME].edge, volume->n_frames);
}

static vx_status attach_chunks(vx_volume *volume, hid_t dataset, hid_t properties, vx_picks picks)
{
    chunked *c = VX_NEW(&volume->arena, chunked, 1);
    if (!c)
        return volume->arena.status;
    c->picks = picks;
    c->rank = vx_h5_shape(dataset, c->lengths);
    VX_TRY(vx_filters_read(volume, properties, &c->filters));
    if (H5Pget_chunk(properties, c->rank, c->edges) == c->rank) {
        snprintf(volume->layout, sizeof volume->layout, "chunks of");
        for (int a = 0; a < c->rank; a++)
            vx_append(volume->layout, sizeof volume->layout, "%s %" PRIu64, a > 0 ? " x" : "",
                      (uint64_t)c->edges[a]);
        vx_append(volume->layout, sizeof volume->layout, "%s", c->filters.names);
    } else {
        snprintf(volume->layout, sizeof volume->layout, "read through HDF5");
        invent_chunks(c);
    }
    if (vx_h5_needs_conversion(dataset)) {
        vx_append(volume->layout, sizeof volume->layout, ", converted by HDF5");
        c->filters.foreign = true;
    }
    c->chunk_bytes = vx_type_size(volume->encoding.type);
    for (int a = 0; a < c->rank; a++)
        c->chunk_bytes = vx_mul(c->chunk_bytes, c->edges[a]);
    if (c->chunk_bytes == 0 || c->chunk_bytes > UINT32_MAX)
        return VX_BAD_INPUT(volume->ctx, "%s is damaged: its chunks have no possible size",
                            volume->name);
    assign_roles(volume, c);

    /* HDF5 takes its own buffers for the one chunk that it unfilters at a time. */
    volume->scratch_bytes = vx_filters_work_size(c->chunk_bytes);
    vx_charge(&volume->arena, c->filters.foreign ? 3 * c->chunk_bytes : 0);
    H5Iinc_ref(dataset);
    c->dataset = dataset;
    c->type = vx_h5_memory_type(dataset, volume->encoding.type);
    volume->state = c;
    volume->reader = &chunk_reader;
    return volume->arena.status;
}

static bool lies_in(hid_t dataset, const char *path)
{
    vx_path name;
    return H5Fget_name(dataset, name.text, sizeof name.text) > 0 && strcmp(name.text, path) == 0;
}

haddr_t vx_dataset_offset(const char *path, hid_t dataset)
{
    hid_t properties = H5Dget_create_plist(dataset);
    bool one_run = H5Pget_layout(properties) == H5D_CONTIGUOUS &&
                   H5Pget_external_count(properties) == 0 && H5Dget_storage_size(dataset) > 0 &&
                   lies_in(dataset, path) && !vx_h5_needs_conversion(dataset);
    vx_h5_close(properties);
    return one_run ? H5Dget_offset(dataset) : HADDR_UNDEF;
}

vx_status vx_dataset_attach(vx_volume *volume, const char *path, hid_t dataset, vx_picks picks)
{
    haddr_t offset = vx_dataset_offset(path, dataset);
    if (offset != HADDR_UNDEF && picks.channel_axis == SIZE_MAX)
        return vx_flat_attach(volume, path, (vx_extent){.offset = offset});
    hid_t properties = H5Dget_create_plist(dataset);
    vx_status status = attach_chunks(volume, dataset, properties, picks);
    vx_h5_close(properties);
    return status;
}
