/* What the microscope and the registration do to a frame of simulated tissue. Any frame can be
 * asked for alone. */
#ifndef VX_PHANTOM_ARTEFACTS_H
#define VX_PHANTOM_ARTEFACTS_H

#include "phantom/lattice.h"

/* No shift exceeds this many standard deviations. */
#define VX_MOST_JITTER 4.0

typedef struct {
    double gain;                  /* from bleaching and flicker */
    double shift[VX_SPACE_AXES];  /* of the field of view over the tissue, in voxels */
    int64_t blank[VX_SPACE_AXES]; /* voxels that registration left empty at the start of each
                                     axis; if negative, at its end */
} vx_frame_artefacts;

vx_frame_artefacts vx_frame_artefacts_at(const voxclust_simulate_options *options,
                                         const uint64_t *lengths, uint64_t n_frames,
                                         uint64_t frame);

/* The gain of a row of voxels, which is 1 outside the stripes. */
double vx_stripe_gain(const voxclust_simulate_options *options, uint64_t frame, uint64_t z,
                      uint64_t y);

/* The photons that a flash adds to each voxel of a plane; mostly 0. */
double vx_flash_photons(const voxclust_simulate_options *options, uint64_t frame, uint64_t z);

#endif
