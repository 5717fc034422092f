/* The files of one channel of a Zarr array: their names, which of them are there, and where in one
 * a chunk lies. Each holds a chunk, or is a shard of several. */
#ifndef VX_VOLUME_ZARR_FILES_H
#define VX_VOLUME_ZARR_FILES_H

#include "volume/zarr/array.h"

typedef struct {
    const vx_zarr_array *array;
    const char *path; /* of the array's folder */
    int fd;
    uint64_t first[VX_MAX_RANK], counts[VX_MAX_RANK]; /* along each axis, in files */
    uint64_t count;
    size_t time_axis;
    atomic_uint_least64_t *checked; /* a bit for each shard whose index has passed its checksum */
} vx_zarr_files;

/* Takes its own hold on the node's folder. Close it unless this fails. */
vx_status vx_zarr_files_open(vx_arena *arena, const vx_zarr_node *node, const vx_zarr_array *array,
                             vx_picks picks, vx_zarr_files *files);
void vx_zarr_files_close(vx_zarr_files *files);

typedef struct {
    uint64_t hash; /* of each file's number, size and time of last change */
    uint64_t n_present;
    uint64_t n_frames; /* up to the end of the last file that is there */
} vx_zarr_census;

/* Looks at every file, on all cores, and opens none. */
vx_status vx_zarr_files_count(vx_context *ctx, const vx_zarr_files *files, vx_zarr_census *census);

/* The file that one thread has open, which stays so for as long as its chunks are asked for. */
typedef struct {
    uint64_t number, size;
    vx_file file; /* closed if it is absent */
    vx_path path;
} vx_zarr_file;

void vx_zarr_file_begin(vx_zarr_file *file);

typedef struct {
    bool present;
    uint64_t offset, size;
} vx_zarr_extent;

/* Opens the file of the chunk with this corner, unless it is open, and finds the chunk there. Close
 * file->file at the end. */
vx_status vx_zarr_locate(vx_context *ctx, const vx_zarr_files *files, const uint64_t *corner,
                         vx_zarr_file *file, vx_zarr_extent *extent);

#endif
