#include "volume/formats/hdf5_container.h"

#include <string.h>

#include "volume/readers/bytes.h"
#include "volume/readers/dataset.h"
#include "volume/readers/gzip.h"

#define SIGNATURE "\x89HDF\r\n\x1a\n"

/* The file may begin with a block of the user's, as MATLAB's do. */
bool vx_hdf5_recognise(vx_head head)
{
    for (size_t at = 0; at < head.size; at = vx_max(2 * at, 512))
        if (VX_HEAD_SHOWS(head, at, SIGNATURE))
            return true;
    return false;
}

/* Gives UINT64_MAX if there is none. Each look into a gzipped file unpacks all that comes before,
 * so there the search has a limit. */
static vx_status find_superblock(const vx_volume *volume, uint64_t *offset)
{
    uint64_t limit = volume->gzipped ? 64 * VX_MIB : INT64_MAX;
    unsigned char bytes[sizeof SIGNATURE - 1];
    vx_head found = {bytes, sizeof bytes};
    for (*offset = 0; *offset <= limit && found.size > 0; *offset = vx_max(2 * *offset, 512)) {
        VX_TRY(vx_bytes_read(volume, *offset, bytes, sizeof bytes, &found.size));
        if (VX_HEAD_SHOWS(found, 0, SIGNATURE))
            return VOXCLUST_OK;
    }
    *offset = UINT64_MAX;
    return VOXCLUST_OK;
}

vx_status vx_hdf5_search(const vx_volume *volume, bool *found)
{
    uint64_t offset;
    VX_TRY(find_superblock(volume, &offset));
    *found = offset != UINT64_MAX;
    return VOXCLUST_OK;
}

static const vx_format *match(const vx_format *formats, hid_t file)
{
    const vx_format *f = formats;
    while (!f->schema || (f->schema->matches && !f->schema->matches(file)))
        f++;
    return f;
}

static vx_status describe_and_attach(vx_volume *volume, const char *path, hid_t file, bool stream)
{
    hid_t dataset = H5I_INVALID_HID;
    vx_picks picks;
    vx_status status = volume->format->schema->describe(volume, file, &dataset, &picks);
    if (status == VOXCLUST_OK && stream)
        status = vx_bytes_attach(volume, (vx_extent){.offset = vx_dataset_offset(path, dataset)});
    else if (status == VOXCLUST_OK)
        status = vx_dataset_attach(volume, path, dataset, picks);
    vx_h5_close(dataset);
    return status;
}

static vx_status open_path(vx_volume *volume, const vx_format *formats, const char *path,
                           bool stream)
{
    hid_t file;
    VX_TRY(vx_h5_open(volume, path, &file));
    vx_status status = vx_volume_set_format(volume, match(formats, file));
    if (status == VOXCLUST_OK)
        status = describe_and_attach(volume, path, file, stream);
    vx_h5_close(file);
    return status;
}

/* ---- Gzipped ----
 *
 * HDF5 must seek. But a MINC image is usually one run of bytes with a little metadata on either
 * side, so we unpack just the two ends for HDF5 and then stream the image. */

static uint64_t little_endian(const unsigned char *bytes, size_t width)
{
    uint64_t value = 0;
    while (width-- > 0)
        value = value << 8 | bytes[width];
    return value;
}

/* The superblock has its own address and that of the file's end. Both are out by the same if a
 * user block was put before it afterwards. */
static vx_status unpacked_size(const vx_volume *volume, uint64_t *size)
{
    unsigned char block[64];
    uint64_t offset;
    size_t got;
    VX_TRY(find_superblock(volume, &offset));
    VX_TRY(vx_bytes_read(volume, offset, block, sizeof block, &got));
    if (got < sizeof block)
        return VX_BAD_INPUT(volume->ctx, "%s is truncated: it ends within its header",
                            volume->name);
    size_t version = block[8], width = vx_min(block[version < 2 ? 13 : 9], 8);
    const unsigned char *base = block + (version < 2 ? 24 + 4 * version : 12);
    *size = little_endian(base + 2 * width, width) - little_endian(base, width) + offset;
    return VOXCLUST_OK;
}

static bool image_covers(const vx_volume *volume, const vx_format *formats, const char *path,
                         uint64_t begin, uint64_t end)
{
    hid_t file;
    if (vx_h5_open(volume, path, &file) != VOXCLUST_OK) {
        vx_forget_failure(volume->ctx);
        return false;
    }
    const vx_hdf5_schema *schema = match(formats, file)->schema;
    hid_t image = schema->open_image ? schema->open_image(file) : H5I_INVALID_HID;
    haddr_t offset = vx_dataset_offset(path, image);
    bool covers = offset <= begin && vx_add(offset, H5Dget_storage_size(image)) >= end;
    vx_h5_close(image);
    vx_h5_close(file);
    return covers;
}

static vx_status open_gzipped(vx_volume *volume, const vx_format *formats, uint64_t size,
                              vx_unpacking *copy)
{
    /* The scale tables take 16 bytes a slice. */
    uint64_t margin = vx_min(2 * VX_MIB + size / 256, vx_memory_share(volume->ctx, 16));
    VX_TRY(vx_unpacking_in_memory(volume, size, vx_min(size, 2 * margin), copy));
    if (size <= 2 * margin) {
        VX_TRY(vx_unpack(copy, 0, size));
        vx_charge(&volume->arena, size); /* the reader keeps the copy alive */
        return open_path(volume, formats, copy->path.text, false);
    }
    VX_TRY(vx_unpack(copy, 0, margin));
    VX_TRY(vx_unpack(copy, size - margin, size));
    if (image_covers(volume, formats, copy->path.text, margin, size - margin))
        return open_path(volume, formats, copy->path.text, true);
    vx_unpacking_close(copy);
    VX_TRY(vx_unpacking_on_disk(volume, size, copy));
    VX_TRY(vx_unpack(copy, 0, size));
    return open_path(volume, formats, copy->path.text, false);
}

static vx_status open_plain_or_gzipped(vx_volume *volume, const vx_format *formats)
{
    if (!volume->gzipped)
        return open_path(volume, formats, volume->name, false);
    uint64_t size;
    vx_unpacking copy;
    VX_TRY(unpacked_size(volume, &size));
    vx_status status = open_gzipped(volume, formats, size, &copy);
    vx_unpacking_close(&copy);
    return status;
}

/* A failed read makes a sound file look damaged, or an attribute look absent. */
vx_status vx_hdf5_open(vx_volume *volume, const vx_format *formats)
{
    int error = 0;
    vx_h5_handler handler = vx_h5_watch(&error);
    vx_status status = open_plain_or_gzipped(volume, formats);
    vx_h5_restore(handler);
    if (error == 0)
        return status;
    vx_forget_failure(volume->ctx);
    return VX_SYSTEM(volume->ctx, error, "cannot read %s", volume->name);
}
