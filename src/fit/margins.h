/* Noting, as the frames go by, how many blank samples each row of the image begins and ends with.
 *
 * A blank sample is zero or missing. Whether zeros are holes can be told only from all the frames
 * (fit/holes.h), so they are summed like any count, and their margins go to a scratch file. A few
 * rows of each chunk are probed first; where none of those has a margin, nothing is noted. */
#ifndef VX_FIT_MARGINS_H
#define VX_FIT_MARGINS_H

#include "fit/planes.h"

/* A strip along a side has this many rows, unless it reaches the top or the bottom. */
enum { VX_STRIP_LENGTH = 8 };

enum { VX_LEFT, VX_RIGHT, VX_SIDES };

typedef struct {
    uint16_t blank[VX_SIDES]; /* both are the row's length if it is all blank */
} vx_margin;

/* The rows of the image as they lie in one chunk, whose ends may cut the first and the last. */
typedef struct {
    uint64_t width, height; /* of a plane */
    uint64_t voxel, first;  /* the chunk's first voxel, and the number of its row */
    size_t n_voxels, n;
} vx_rows;

vx_rows vx_rows_of(const vx_fit_job *job, uint64_t chunk);

/* The most that any chunk has; 0 if zeros are kept as counts. */
size_t vx_rows_most(const vx_fit_job *job);

/* Where row i begins within the chunk; i = n gives the end. */
static inline size_t vx_row_start(const vx_rows *rows, size_t i)
{
    return i == 0 ? 0 : vx_min((rows->first + i) * rows->width - rows->voxel, rows->n_voxels);
}

/* Whether a plane or the chunk begins at row i, or ends before it. */
static inline bool vx_rows_break(const vx_rows *rows, size_t i)
{
    return i == 0 || i == rows->n || (rows->first + i) % rows->height == 0;
}

typedef struct {
    const vx_fit_job *job;
    const vx_folder *folder;
    size_t stride;        /* vx_rows_most */
    bool *hit, *noted;    /* by chunk: a probe was blank in this batch; the file has margins */
    pthread_mutex_t lock; /* guards the creation of the file */
    vx_file file;
} vx_margins;

vx_margins vx_margins_new(vx_arena *arena, const vx_fit_job *job);
void vx_margins_open(vx_margins *margins, const vx_folder *folder);
void vx_margins_close(vx_margins *margins);

/* The work space of one thread that notes. */
vx_margin *vx_margins_room(vx_arena *arena, const vx_fit_job *job);

/* The boxes lie within the batch and within one chunk. Probe each while it is in the cache. Once
 * the batch is projected, note all its frames, before the planes retire them. */
void vx_margins_probe(vx_margins *margins, const vx_batch *batch, vx_box box);
vx_status vx_margins_note(vx_margins *margins, const vx_planes *planes, const vx_batch *batch,
                          vx_box box, vx_margin *room);

/* Takes a noted chunk's margins out of the file, as [n_frames][stride]. */
vx_status vx_margins_collect(vx_margins *margins, uint64_t chunk, vx_margin *found);

/* Whether a voxel with these planes has had nothing but blank samples. */
static inline bool vx_is_unlit(float first, float squares)
{
    return first != first || (first == 0 && squares == 0);
}

#endif
