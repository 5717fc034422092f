/* What the formats share. Each fills in a volume's description, then hands its samples to one of
 * the readers: flat.c, stream.c, dataset.c or pages.c. */
#ifndef VX_VOLUME_FORMAT_H
#define VX_VOLUME_FORMAT_H

#include "volume/volume.h"

#define VX_BIG_ENDIAN (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__)

enum { VX_MAX_RANK = 8, VX_HEAD_BYTES = 4096 /* enough to tell the formats apart */ };

/* Each opens the file volume->name. */
vx_status vx_minc1_open(vx_volume *volume);
vx_status vx_hdf5_open(vx_volume *volume); /* MINC2 too */
vx_status vx_nifti_open(vx_volume *volume);
vx_status vx_tiff_open(vx_volume *volume);
vx_status vx_raw_open(vx_volume *volume);

/* Opens raw voxels in a pipe, which the volume then owns unless it is standard input. */
vx_status vx_pipe_open(vx_volume *volume, int fd);

/* Reads --like and --shape into volume->options.description, unless that has been done. The files
 * of a series share that of the series. */
vx_status vx_raw_describe(vx_volume *volume, size_t n_files);

/* Holds a series of raw files against --like and --shape. `each` is the number of frames in every
 * file, or 0 if that varies. */
vx_status vx_raw_settle(vx_volume *series, uint64_t each);

/* Joins files along time. */
vx_status vx_series_open(vx_volume *volume, const char *const *paths, size_t n_paths);

/* The format that a file with these first bytes has, in words; NULL for none that we know. */
const char *vx_format_name(const unsigned char *head, size_t size);

/* The first step of opening: a volume with nothing but its name. */
vx_status vx_volume_begin(vx_context *ctx, const char *name, const vx_input_options *options,
                          vx_volume *volume);

/* Opens one file of any format. */
vx_status vx_volume_open_as(vx_context *ctx, const char *path, const vx_input_options *options,
                            vx_volume *volume);

/* Reads the first bytes of the file, unpacked if it is gzipped. It may have fewer. */
vx_status vx_volume_head(const vx_volume *volume, void *data, size_t size, size_t *got);

/* Fails if the file no longer has this stamp. */
vx_status vx_stamp_check(vx_context *ctx, const char *path, uint64_t stamp);

/* Fails if --dataset, --axes, --slices or --channel was given and is not among those allowed. */
enum { VX_TAKES_DATASET = 1, VX_TAKES_AXES = 2, VX_TAKES_SLICES = 4, VX_TAKES_CHANNEL = 8 };
vx_status vx_volume_allow(const vx_volume *volume, unsigned allowed);

/* Checks --channel against the number that there are, and gives it counted from 0. */
vx_status vx_volume_channel(const vx_volume *volume, uint64_t n_channels, uint64_t *channel);

vx_status vx_truncated(const vx_volume *volume, uint64_t size, uint64_t needed);

static inline bool vx_type_is_signed(vx_type type)
{
    return type == VX_INT8 || type == VX_INT16 || type == VX_INT32 || type == VX_INT64;
}

static inline uint64_t vx_grain_edge(vx_grain grain, uint64_t voxel)
{
    return voxel - voxel % grain.period % grain.voxels;
}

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

/* Of a volume that is mapped. */
vx_extent vx_flat_extent(const vx_volume *volume);

/* The same for samples in the volume's own file, which may be gzipped. */
vx_status vx_extent_attach(vx_volume *volume, vx_extent extent);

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
