/* Batches of samples: their memory, and the way from stored samples to real values. */
#ifndef VX_VOLUME_BATCH_H
#define VX_VOLUME_BATCH_H

#include "volume/volume.h"

/* Room for boxes up to this size. Release the batch before its arena is freed. */
vx_batch vx_batch_new(vx_arena *arena, const vx_volume *volume, uint64_t n_voxels,
                      uint64_t n_frames);
void vx_batch_release(vx_batch *batch);

/* Gives up the windows of a mapped volume now, and not when the next box is loaded. */
void vx_batch_unmap(vx_batch *batch);

/* Aims the batch at a box, and returns the number of parts to load. */
size_t vx_batch_begin(vx_batch *batch, const vx_volume *volume, vx_box box);

/* The encoding of one voxel in one frame. Lowers `run` to the voxels from there that share it. */
vx_encoding vx_encoding_at(const vx_volume *volume, uint64_t frame, uint64_t voxel, uint64_t *run);

/* Writes the real values of n voxels of one frame; both are numbered as in the volume. A mapped
 * file can fail when it is touched, so call this within vx_guard. */
void vx_batch_decode(const vx_batch *batch, const vx_volume *volume, uint64_t frame, uint64_t voxel,
                     size_t n, float *out);

/* For samples stored with time inside space: copies `block`, which holds every frame of
 * `n_outer` runs of volume->inner voxels from run `outer` on, to where the batch wants them. */
void vx_batch_scatter(vx_batch *batch, const vx_volume *volume, uint64_t outer, uint64_t n_outer,
                      const unsigned char *block);

/* Copies n samples of `size` bytes, taking them `stride` bytes apart. */
void vx_gather(unsigned char *to, const unsigned char *from, size_t n, size_t size, size_t stride);

/* Undoes a shuffle, which stores the first bytes of all n items, then their second, and so on. */
void vx_unshuffle(unsigned char *items, const unsigned char *planes, size_t n, size_t size);

#endif
