/* What a fit holds, from opening its input to committing its store. */
#ifndef VX_FIT_STATE_H
#define VX_FIT_STATE_H

#include "fit/job.h"
#include "store/builder.h"

/* It points into itself, so it must not move. */
typedef struct {
    vx_context *ctx;
    vx_volume volume;
    vx_selection selection;
    vx_store_header header;
    vx_builder_options options;
    uint64_t shard; /* from 0, if options.n_shards is not 0 */
    vx_builder builder;
    uint64_t least_memory; /* beyond what is held once it is open */
    uint64_t n_written;    /* chunks */
    /* An analysis may set its own default basis before vx_fit_prepare. */
    size_t (*basis_size)(uint64_t n_voxels, uint64_t n_frames);
} vx_fit;

#endif
