/* What the formats share. Each fills in a volume's description, then hands its samples to one of
 * the readers: flat.c, stream.c or dataset.c. */
#ifndef VX_VOLUME_FORMAT_H
#define VX_VOLUME_FORMAT_H

#include "volume/volume.h"

#define VX_BIG_ENDIAN (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__)

/* Each opens the file volume->name. */
vx_status vx_minc1_open(vx_volume *volume);
vx_status vx_minc2_open(vx_volume *volume);
vx_status vx_raw_open(vx_volume *volume, const vx_input_options *options);

/* Sets the shape, with `n_outer` of the spatial axes stored before time, and checks the limits.
 * The times become 0, 1, 2... */
vx_status vx_volume_shape(vx_volume *volume, const vx_geometry *geometry, uint64_t n_frames,
                          size_t n_outer);

/* Samples that lie uncompressed in a file. */
typedef struct {
    uint64_t offset;
    uint64_t record_bytes, record_stride; /* if not 0, they come in records with gaps between */
} vx_extent;

vx_status vx_flat_attach(vx_volume *volume, const char *path, vx_extent extent);

/* Samples that can only be read in order. `read` gives fewer bytes than asked only at the end. */
typedef struct {
    void *state;
    vx_status (*read)(vx_volume *volume, void *state, void *data, size_t size, size_t *got);
    /* Explains a stream that held `bytes` bytes, not vx_volume_bytes. */
    vx_status (*wrong_length)(vx_volume *volume, void *state, uint64_t bytes);
    void (*close)(void *state);
} vx_source;

/* The volume owns the source from here on, even after a failure. */
vx_status vx_stream_attach(vx_volume *volume, vx_source source);

/* For samples stored with time inside space: copies `block`, which holds every frame of
 * `n_outer` runs of volume->inner voxels from run `outer` on, to where the batch wants them. */
void vx_batch_scatter(vx_batch *batch, const vx_volume *volume, uint64_t outer, uint64_t n_outer,
                      const unsigned char *block);

/* Copies n samples of `size` bytes, taking them `stride` bytes apart. */
void vx_gather(unsigned char *to, const unsigned char *from, size_t n, size_t size, size_t stride);

#endif
