/* Stage 1: from a recording to a coefficient store. */
#ifndef VX_FIT_FIT_H
#define VX_FIT_FIT_H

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
    /* May be set before vx_fit_prepare, by an analysis that has a default basis of its own. */
    size_t (*basis_size)(uint64_t n_voxels, uint64_t n_frames);
} vx_fit;

/* Opens the input and checks the options against it. Writes nothing. Close it even on failure. */
vx_status vx_fit_open(vx_context *ctx, const char *const *inputs, size_t n_inputs,
                      const voxclust_fit_options *options, vx_fit *fit);

/* Its two halves. The second needs only an open fit->volume. */
vx_status vx_fit_open_input(vx_context *ctx, const char *const *inputs, size_t n_inputs,
                            const voxclust_fit_options *options, vx_fit *fit);
vx_status vx_fit_prepare(vx_context *ctx, const voxclust_fit_options *options, vx_fit *fit);

/* Writes the store, or this shard of it. A store that replaces another
 * stays in fit->builder.store until vx_builder_commit. */
vx_status vx_fit_run(vx_fit *fit, const char *path);

/* Describes the memory and the disk that the fit would take. */
void vx_fit_summarise_needs(vx_fit *fit);

void vx_fit_close(vx_fit *fit);

#endif
