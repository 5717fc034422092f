/* A part is one chunk. */
#include "volume/readers/dataset.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "volume/readers/filters.h"
#include "volume/readers/flat.h"
#include "volume/readers/grid.h"
#include "volume/stamp.h"

typedef struct {
    hid_t dataset, type;
    int rank;
    hsize_t lengths[H5S_MAX_RANK], edges[H5S_MAX_RANK];
    vx_grid grid;
    uint64_t chunk_bytes;
    vx_filters filters;
} chunked;

static size_t count_parts(const vx_volume *volume, vx_box box)
{
    return vx_grid_count(&((const chunked *)volume->state)->grid, box);
}

static const unsigned char *read_directly(const vx_volume *volume, const hsize_t *corner,
                                          unsigned char *scratch, unsigned char *place)
{
    const chunked *c = volume->state;
    hsize_t stored = 0;
    uint32_t skipped;
    if (c->filters.foreign || H5Dget_chunk_storage_size(c->dataset, corner, &stored) < 0 ||
        stored == 0 || stored > vx_filters_bound(c->chunk_bytes) ||
        H5Dread_chunk(c->dataset, H5P_DEFAULT, corner, &skipped, scratch) < 0)
        return NULL;
    return vx_filters_undo(&c->filters, skipped, vx_type_size(volume->encoding.type),
                           c->chunk_bytes, scratch, stored, place);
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

static vx_status load(vx_volume *volume, vx_batch *batch, size_t part, unsigned char *scratch)
{
    const chunked *c = volume->state;
    vx_grid_chunk chunk;
    hsize_t corner[VX_MAX_RANK];
    if (!vx_grid_find(&c->grid, batch->box, part, &chunk))
        return VOXCLUST_OK;
    for (size_t a = 0; a < VX_MAX_RANK; a++)
        corner[a] = chunk.corner[a];

    int error = 0;
    size_t size = vx_type_size(volume->encoding.type);
    unsigned char *place = vx_grid_place(&c->grid, &chunk, c->chunk_bytes, size, batch);
    vx_h5_handler handler = vx_h5_silence();
    const unsigned char *samples = read_directly(volume, corner, scratch, place);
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
                            volume->name, chunk.begin[VX_GRID_TIME],
                            vx_grid_first_voxel(&c->grid, &chunk));
    if (samples != place)
        vx_grid_scatter(&c->grid, &chunk, samples, size, batch);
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

static vx_grid lay_out(vx_volume *volume, const chunked *c, vx_picks picks)
{
    vx_grid_axis axes[H5S_MAX_RANK];
    uint64_t stride = 1;
    for (int a = c->rank; a-- > 0; stride *= c->edges[a])
        axes[a] = (vx_grid_axis){c->lengths[a], c->edges[a], stride};
    return vx_grid_new(volume, axes, (size_t)c->rank, picks);
}

int vx_dataset_shape(const vx_volume *volume, hid_t dataset, hsize_t *lengths)
{
    int rank = vx_h5_shape(dataset, lengths);
    for (int a = 0; rank == VX_SPACE_AXES && a < rank; a++)
        if (volume->options.unpadded[a] > 0)
            lengths[a] = vx_min(lengths[a], volume->options.unpadded[a]);
    return rank;
}

static vx_status attach_chunks(vx_volume *volume, hid_t dataset, hid_t properties, vx_picks picks)
{
    chunked *c = VX_NEW(&volume->arena, chunked, 1);
    if (!c)
        return volume->arena.status;
    c->rank = vx_dataset_shape(volume, dataset, c->lengths);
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
    c->grid = lay_out(volume, c, picks);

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
    if (offset != HADDR_UNDEF && vx_h5_count(dataset) == volume->n_voxels * volume->n_frames)
        return vx_flat_attach(volume, path, (vx_extent){.offset = offset});
    hid_t properties = H5Dget_create_plist(dataset);
    vx_status status = attach_chunks(volume, dataset, properties, picks);
    vx_h5_close(properties);
    return status;
}
