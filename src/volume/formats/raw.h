/* Bare voxels, whose description comes from --like or --shape, and --type. */
#ifndef VX_VOLUME_FORMATS_RAW_H
#define VX_VOLUME_FORMATS_RAW_H

#include "volume/volume.h"

/* What those options say. The functions here find it in volume->options.description. */
typedef struct vx_raw_description {
    vx_geometry geometry;
    uint64_t n_frames;
    size_t n_outer;
    bool one_each; /* the number of frames suggests one in each file */
    /* The rest is from the file given to --like, which may have another number of frames. */
    const double *times;
    uint64_t n_times;
    double step; /* between those times; 0 unless they are regular */
    const char *history;
    bool timeless;
} vx_raw_description;

vx_status vx_raw_open(vx_volume *volume);

/* Describes a whole recording, and leaves it to the caller to attach a reader. */
vx_status vx_raw_describe(vx_volume *volume);

/* The `wrong_length` of a vx_source: it guesses which option is at fault. */
vx_status vx_raw_wrong_length(vx_volume *volume, void *state, uint64_t bytes);

/* Holds a series of raw files against the description, and gives it the times of --like. `each` is
 * the number of frames in every file, or 0 if that varies. */
vx_status vx_raw_check_series(vx_volume *series, uint64_t each);

#endif
