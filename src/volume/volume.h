/* The one interface through which every recording is read.
 *
 * A volume is a table of frames by voxels. Its reader delivers boxes of that table in batches.
 * Loading a batch is cut into parts, which any threads may run at once. A format's job is to fill
 * in the description and to choose a reader (see format.h). */
#ifndef VX_VOLUME_VOLUME_H
#define VX_VOLUME_VOLUME_H

#include "io/direct.h"
#include "kernels/kernels.h"
#include "volume/geometry.h"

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
typedef enum { VX_RECORDING, VX_MEMBER /* one of several files */, VX_STILL } vx_role;

/* What only a pass through the whole of a file can tell. A series keeps it, to open that file again
 * without one. */
typedef struct {
    uint64_t bytes;              /* of its samples */
    const uint64_t *directories; /* where a TIFF's pages are described; may be NULL */
    uint64_t n_pages;
} vx_file_notes;

/* The options of the same names. 0 and NULL ask for the default. */
typedef struct {
    const char *like, *shape, *type;
    const char *dataset, *axes;
    uint64_t slices, channel;
    bool list;
    vx_role role;
    const struct vx_description *description; /* of --like and --shape, once they have been read */
    const vx_file_notes *known;               /* if the file has been open before */
} vx_input_options;

struct vx_volume {
    vx_context *ctx;
    vx_arena arena;
    vx_input_options options;
    const char *name;   /* for messages */
    const char *format; /* "MINC2" */
    char layout[128];   /* "contiguous", for people */

    vx_geometry geometry;
    uint64_t n_voxels, n_frames;
    double *times;
    const char *timeless; /* if not NULL, why the frames are not a time series */
    const char *history;  /* MINC's audit trail, or NULL */
    uint64_t fingerprint; /* changes when the input does; 0 if that cannot be known */
    uint64_t stamp;       /* of the file's size and time when it was opened; 0 if there is none */
    bool gzipped;
    bool unnamed; /* it is a dataset whose axes were guessed */

    /* Samples are stored as [n_voxels / inner][n_frames][inner]. */
    uint64_t inner;
    size_t n_outer; /* spatial axes before time, which `inner` does not show for a lone frame */
    vx_encoding encoding;
    vx_scaling *scaling;   /* if not NULL, overrides the encoding's slope and offset */
    bool marked;           /* the least integer of the type stands for a missing sample */
    const char *stored;    /* if not NULL, describes the samples that the reader made floats of */
    uint64_t stored_bytes; /* and gives their size */

    const vx_reader *reader;
    void *state; /* the reader's own */
    vx_grain grain;
    uint64_t scratch_bytes; /* that each load needs */
    bool mapped, sequential;
    const uint64_t *directories; /* of a TIFF that is read by pages, for a series to note */
    uint64_t n_pages;
};

/* The volume must not move while it is open. Close it even if opening fails. */
vx_status vx_volume_open(vx_context *ctx, const char *const *inputs, size_t n_inputs,
                         const vx_input_options *options, vx_volume *volume);

/* The same for one file that should hold a single image, such as a mask. */
vx_status vx_volume_open_file(vx_context *ctx, const char *path, vx_volume *volume);
void vx_volume_close(vx_volume *volume);

/* Takes the fastest reader for one walk through all of the volume. Cursors cannot follow. */
vx_status vx_volume_choose_reader(vx_volume *volume);

/* Call it after the last batch. */
vx_status vx_volume_finish(vx_volume *volume);

/* Whether its format says where the voxels are, as MINC and NIfTI do. */
bool vx_volume_has_place(const vx_volume *volume);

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

/* ---- Batches ---- */

/* Room for boxes up to this size. Release the batch before its arena is freed. */
vx_batch vx_batch_new(vx_arena *arena, const vx_volume *volume, uint64_t n_voxels,
                      uint64_t n_frames);
void vx_batch_release(vx_batch *batch);

/* Aims the batch at a box, and returns the number of parts to load. */
size_t vx_batch_begin(vx_batch *batch, const vx_volume *volume, vx_box box);

/* Writes the real values of n voxels of one frame; both are numbered as in the volume. A mapped
 * file can fail when it is touched, so call this within vx_guard. */
void vx_batch_decode(const vx_batch *batch, const vx_volume *volume, uint64_t frame, uint64_t voxel,
                     size_t n, float *out);

/* ---- Reading without a pipeline, for label volumes and masks ---- */

typedef struct {
    vx_volume *volume;
    vx_batch batch;
    unsigned char *scratch;
} vx_cursor;

/* For boxes up to this size. Release its batch before the arena is freed. */
vx_cursor vx_cursor_new(vx_arena *arena, vx_volume *volume, uint64_t n_voxels, uint64_t n_frames);

/* Real values, with frame f of the box at out + f * stride. */
vx_status vx_cursor_read(vx_cursor *cursor, vx_box box, float *out, size_t stride);

#endif
