/* The part of a recording that --mask, --roi and --frames choose to be fitted. */
#ifndef VX_VOLUME_INPUT_SELECTION_H
#define VX_VOLUME_INPUT_SELECTION_H

#include "volume/volume.h"

/* The values of the options of the same names, or NULL. */
typedef struct {
    const char *mask, *roi, *frames, *times;
} vx_selection_options;

typedef struct {
    uint64_t first_frame, n_frames;
    const double *times; /* of those frames; they rise */
    uint64_t n_voxels;   /* that are chosen */
    uint64_t *mask;      /* bit v % 64 of word v / 64 is set for a chosen voxel; NULL for all */
    bool automatic;      /* dark voxels are to be masked once the mean image is known */
    uint64_t hash;       /* of all this but the times; 0 if everything is chosen */
} vx_selection;

/* Takes its memory from the volume's arena. Fails for a volume that is not a time series. */
vx_status vx_selection_make(vx_volume *volume, const vx_selection_options *options,
                            vx_selection *selection);

static inline bool vx_selection_has(const vx_selection *selection, uint64_t voxel)
{
    return !selection->mask || (selection->mask[voxel / 64] >> voxel % 64 & 1);
}

/* The first chosen voxel from `begin` on, or `end` if there is none before that. */
uint64_t vx_selection_next(const vx_selection *selection, uint64_t begin, uint64_t end);

#endif
