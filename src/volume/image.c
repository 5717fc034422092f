#include "volume/image.h"

static vx_status read_scratch(const vx_image *image, uint64_t first, size_t n, void *values)
{
    size_t size = vx_type_size(image->type);
    return vx_file_read(image->ctx, image->file, values, n * size, first * size);
}

vx_status vx_image_scratch(vx_context *ctx, const vx_folder *folder, vx_type type,
                           uint64_t n_voxels, vx_image *image)
{
    *image = (vx_image){.ctx = ctx, .type = type, .read = read_scratch, .file = VX_NO_FILE};
    return vx_folder_scratch(ctx, folder, n_voxels * vx_type_size(type), &image->file);
}

vx_status vx_image_write(const vx_image *image, uint64_t first, size_t n, const void *values)
{
    size_t size = vx_type_size(image->type);
    return vx_file_write(image->ctx, image->file, values, n * size, first * size);
}

void vx_image_close(vx_image *image)
{
    if (image->read == read_scratch)
        vx_file_close(&image->file);
}
