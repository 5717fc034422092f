#include "volume/readers/bytes.h"

#include "volume/readers/gzip.h"

vx_status vx_bytes_read(const vx_volume *volume, uint64_t offset, void *data, size_t size,
                        size_t *got)
{
    if (volume->gzipped)
        return vx_gzip_read_at(volume, offset, data, size, got);
    vx_file file;
    uint64_t whole;
    VX_TRY(vx_file_open(volume->ctx, volume->name, &file, &whole));
    *got = vx_min(size, whole - vx_min(whole, offset));
    vx_status status = vx_file_read(volume->ctx, file, data, *got, offset);
    vx_file_close(&file);
    return status;
}

vx_status vx_bytes_count(const vx_volume *volume, uint64_t expected, uint64_t *size)
{
    if (volume->gzipped)
        return vx_gzip_size(volume, expected, size);
    vx_file file;
    VX_TRY(vx_file_open(volume->ctx, volume->name, &file, size));
    vx_file_close(&file);
    return VOXCLUST_OK;
}

vx_status vx_bytes_attach(vx_volume *volume, vx_extent extent)
{
    return volume->gzipped ? vx_gzip_attach(volume, extent, NULL)
                           : vx_flat_attach(volume, volume->name, extent);
}
