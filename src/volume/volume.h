/* An open recording or image, whatever its format: its description, and the reader of its samples.
 *
 * A volume is a table of frames by voxels. Its reader delivers boxes of that table in batches.
 * Loading a batch is cut into parts, which any threads may run at once. A format's job is to fill
 * in the description and to attach one of the readers. */
#ifndef VX_VOLUME_VOLUME_H
#define VX_VOLUME_VOLUME_H

#include "kernels/kernels.h"
#include "os/direct.h"
#include "volume/format.h"
#include "volume/geometry.h"

#define VX_BIG_ENDIAN (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__)

enum { VX_MAX_RANK = 8 };

typedef struct vx_volume vx_volume;

typedef struct {
    uint64_t voxel, n_voxels;
    uint64_t frame, n_frames;
} vx_box;

typedef struct {
    void *address;
    size_t size;
} vx_window;

typedef struct {
    vx_box box;
    const unsigned char **frames; /* the samples of each frame, in the volume's encoding */
    unsigned char *buffer;        /* the room for frame f is at buffer + f * stride */
    size_t stride;
    vx_window *windows;   /* instead of the buffer, for a mapped volume */
    vx_request *requests; /* one for each frame, if the reader loads in the background */
    size_t capacity;      /* in frames */
} vx_batch;

/* Only count_parts and load are required. */
typedef struct {
    size_t (*count_parts)(const vx_volume *volume, vx_box box);
    vx_status (*load)(vx_volume *volume, vx_batch *batch, size_t part, unsigned char *scratch);
    void (*advise)(const vx_volume *volume, vx_box box); /* it is wanted soon; any thread */
    vx_status (*finish)(vx_volume *volume);              /* checks that the input ends properly */
    void (*close)(vx_volume *volume);
    /* If there is one, loading goes on in the background, for one batch at a time, until this is
     * called. Call it even if a part failed, and pass that status. */
    vx_status (*await)(vx_volume *volume, vx_batch *batch, vx_status status);
} vx_reader;

/* Which boxes are cheap. A box that starts or ends elsewhere costs a second reading of some data;
 * for a sequential volume it is not allowed, and boxes must come in the order of the data. */
typedef struct {
    uint64_t period, voxels; /* voxel v is a good edge if (v % period) % voxels is 0 */
    uint64_t frames;         /* and so is each multiple of this many frames */
    bool alone;              /* a box may hold only one grain of voxels */
} vx_grain;

/* MINC's real range, which may change from frame to frame and from slice to slice. */
typedef struct {
    double *values;
    uint64_t count;
    uint64_t frame_stride, strides[VX_SPACE_AXES]; /* 0 along an axis where it is constant */
} vx_scale_table;

typedef struct {
    double valid_range[2];
    vx_scale_table ends[2]; /* image-min and image-max */
} vx_scaling;

/* What a file is opened as. It decides what an axis is taken for when the file does not say. */
typedef enum {
    VX_RECORDING,
    VX_MEMBER, /* one of several files that follow each other */
    VX_SLICE,  /* one of several that a layout places, with frames of one slice */
    VX_STILL
} vx_role;

/* What only a pass through the whole of a file can tell. A series keeps it, to open that file again
 * without one. */
typedef struct {
    uint64_t bytes;              /* of its samples */
    const uint64_t *directories; /* where a TIFF's pages are described; may be NULL */
    uint64_t n_pages;
} vx_file_notes;

/* The command's options of the same names. 0 and NULL ask for the default. */
typedef struct {
    const char *like, *shape, *type;
    const char *dataset, *axes, *fields;
    uint64_t slices, channel, position;
    bool list;
    vx_role role;
    const struct vx_raw_description
        *description; /* of --like and --shape, once they have been read */
    /* What a layout knows of an HDF5 dataset, and the dataset does not say. */
    uint64_t unpadded[VX_SPACE_AXES]; /* its true lengths, if it has three axes */
    bool is_unsigned;                 /* its int16 holds the bits of uint16 */
    const vx_file_notes *known;       /* if the file has been open before */
} vx_input_options;

/* Another file that holds some of a volume's data. */
typedef struct vx_dependency {
    const struct vx_dependency *next;
    const char *path;
    uint64_t stamp;
} vx_dependency;

/* One of an input's channels or positions. */
typedef struct {
    uint64_t count; /* 0 if the input does not speak of any */
    uint64_t index;
    char names[96]; /* of all, for people; may be empty */
} vx_alternatives;

struct vx_volume {
    vx_context *ctx;
    vx_arena arena;
    vx_input_options options;
    const char *name; /* for messages */
    const vx_format *format;
    const char *dataset; /* the part of the file that is read, if there could be others */
    char layout[128];    /* "contiguous", for people */
    vx_alternatives channel, position;
    char left_out[256]; /* what the input holds and is not read, besides those */

    vx_geometry geometry;
    uint64_t n_voxels, n_frames;
    double *times;
    const char *timeless; /* if not NULL, why the frames are not a time series */
    const char *doubt;    /* a warning that was given and need not hold for the files beside this */
    const char *history;  /* MINC's audit trail, or NULL */
    uint64_t fingerprint; /* changes when the input does; 0 if that cannot be known */
    uint64_t stamp;       /* of the file's size and time when it was opened; 0 if there is none */
    const vx_dependency *dependencies;
    bool gzipped;
    bool unnamed; /* it is a dataset whose axes were guessed */

    /* Samples are stored as [n_voxels / inner][n_frames][inner]. */
    uint64_t inner;
    size_t n_outer; /* spatial axes before time, which `inner` does not show for a lone frame */
    vx_encoding encoding;
    vx_scaling *scaling;   /* if not NULL, overrides the encoding's slope and offset */
    bool marked;           /* the least integer of the type stands for a missing sample */
    const char *stored;    /* if not NULL, describes the samples before the reader converted them */
    uint64_t stored_bytes; /* and gives their size */

    const vx_reader *reader;
    void *state; /* the reader's own */
    vx_grain grain;
    uint64_t scratch_bytes; /* that each load needs */
    bool mapped, sequential;
    bool is_cached; /* even a small box loads quickly, so each thread may have its own cursor */
    const uint64_t *directories; /* of a TIFF that is read by pages, for a series to note */
    uint64_t n_pages;
};

void vx_volume_close(vx_volume *volume);

/* Call it after the last batch. It checks that the input ended properly and has not changed. */
vx_status vx_volume_finish(vx_volume *volume);

/* The size of all the samples. */
uint64_t vx_volume_bytes(const vx_volume *volume);

/* "uint16, big-endian, scaled" */
typedef struct {
    char text[64];
} vx_type_text;

vx_type_text vx_volume_type(const vx_volume *volume);

static inline bool vx_volume_may_lack_samples(const vx_volume *volume)
{
    return volume->marked || vx_type_is_float(volume->encoding.type);
}

/* The last good edge that is not past `voxel`. */
uint64_t vx_volume_edge(const vx_volume *volume, uint64_t voxel);

/* Whether every frame holds real values that the projection kernels take as they are. */
bool vx_volume_is_direct(const vx_volume *volume);

extern const char *const vx_type_names[]; /* by vx_type; ends with NULL */

static inline bool vx_type_is_signed(vx_type type)
{
    return type == VX_INT8 || type == VX_INT16 || type == VX_INT32 || type == VX_INT64;
}

static inline uint64_t vx_grain_edge(vx_grain grain, uint64_t voxel)
{
    return voxel - voxel % grain.period % grain.voxels;
}

/* ---- For the code that opens a volume ---- */

/* The first step: a volume with nothing but its name. It must not move from here on, and is to be
 * closed even if opening fails. */
vx_status vx_volume_begin(vx_context *ctx, const char *name, const vx_input_options *options,
                          vx_volume *volume);

/* Fails if an option was given that the format does not take. */
vx_status vx_volume_set_format(vx_volume *volume, const vx_format *format);

/* Sets the shape, with `n_outer` of the spatial axes stored before time, and checks the limits.
 * The times become 0, 1, 2... */
vx_status vx_volume_shape(vx_volume *volume, const vx_geometry *geometry, uint64_t n_frames,
                          size_t n_outer);

/* Checks --channel against the number that there are, and gives it counted from 0. */
vx_status vx_volume_channel(vx_volume *volume, uint64_t n_channels, uint64_t *channel);

/* The same for --position. Without it the first is taken, with a warning if there are others. */
vx_status vx_volume_position(vx_volume *volume, uint64_t n_positions, uint64_t *position);

/* Notes something that is not read, for `info`: "3 flyback frames after each volume". */
void vx_volume_leave_out(vx_volume *volume, const char *format, ...) VX_PRINTF(2, 3);

/* Notes another file that must stay as it is until vx_volume_finish. */
vx_status vx_volume_depend(vx_volume *volume, const char *path, uint64_t stamp);

/* Records that the file has only `size` bytes. */
vx_status vx_truncated(const vx_volume *volume, uint64_t size, uint64_t needed);

#endif
