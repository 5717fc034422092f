/* One value for each voxel, such as its label, kept wherever suits the step that found it. The
 * writers of volumes take their values from one. */
#ifndef VX_VOLUME_IMAGE_H
#define VX_VOLUME_IMAGE_H

#include "io/folder.h"
#include "kernels/kernels.h"

/* All zeros stands for no image, and needs no closing. */
typedef struct vx_image {
    vx_context *ctx;
    vx_type type;     /* VX_UINT16, VX_UINT32 or VX_FLOAT32 */
    uint64_t largest; /* of labels */
    /* Gives n values of that type, from voxel `first` on. */
    vx_status (*read)(const struct vx_image *image, uint64_t first, size_t n, void *values);
    void *source; /* for `read` */
    vx_file file; /* of an image in a scratch file */
} vx_image;

/* An image of zeros in a scratch file: see vx_folder_scratch. Close it even on failure. */
vx_status vx_image_scratch(vx_context *ctx, const vx_folder *folder, vx_type type,
                           uint64_t n_voxels, vx_image *image);
vx_status vx_image_write(const vx_image *image, uint64_t first, size_t n, const void *values);
void vx_image_close(vx_image *image);

#endif
