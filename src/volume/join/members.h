/* The files, or the datasets in files, that a volume is joined from. Each holds some of its frames,
 * either whole or in one of several equal layers. There may be far more than can be open at once,
 * so each is opened when it is needed and stays in one of a few slots until another takes its
 * place. */
#ifndef VX_VOLUME_JOIN_MEMBERS_H
#define VX_VOLUME_JOIN_MEMBERS_H

#include "volume/readers/flat.h"

typedef struct {
    const char *path, *dataset;      /* the second is NULL if the options say which */
    uint64_t layer, frame, n_frames; /* within the series; the file may have more frames */
    uint64_t stamp;
    bool sequential;
    vx_file_notes notes;

    /* All that it takes to map the file again without reading its header, if `mapped`. */
    bool mapped, marked;
    vx_extent extent;
    vx_encoding encoding;
    vx_scaling *scaling;
} vx_member;

typedef struct vx_slot vx_slot;

typedef struct {
    vx_volume *series;
    vx_member *members;
    size_t n_members;
    vx_input_options options; /* by which they are opened */

    vx_geometry geometry; /* of the first, like the grain; the others are expected to share it */
    vx_grain grain;
    uint64_t sample_size, scratch_bytes, held_bytes; /* the most of any */
    bool gzipped;                                    /* any is */
    bool alike; /* all load samples of one encoding into any buffer, in any order */

    pthread_mutex_t lock; /* guards the choice of slots */
    pthread_cond_t released;
    vx_slot *slots;
    size_t n_slots;
    uint64_t clock;
} vx_members;

/* A context like the series', but with no callbacks and a budget of its own, in which any thread
 * may open a file. vx_adopt passes its failure on. */
void vx_quiet_context(const vx_context *parent, vx_context *quiet);
vx_status vx_adopt(vx_context *parent, vx_context *quiet, vx_status status);

/* A set with room for n members, in the arena of the series. NULL if that fails. */
vx_members *vx_members_new(vx_volume *series, size_t n);

/* Adds the open file, from this frame on, and makes it part of the series' fingerprint. Fails if
 * its shape is not the first's. */
vx_status vx_members_add(vx_members *set, const vx_volume *file, uint64_t frame);

/* Makes the slots, once all have been added. */
vx_status vx_members_start(vx_members *set);

/* Any thread may call these. Release the slot even if opening fails. */
vx_status vx_members_open(vx_members *set, const vx_member *member, vx_slot **slot,
                          vx_volume **volume);
void vx_members_release(vx_members *set, vx_slot *slot);

/* Checks that the files end properly and have not changed. */
vx_status vx_members_finish(vx_members *set);

void vx_members_close(vx_members *set);

#endif
