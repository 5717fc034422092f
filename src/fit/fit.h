/* Stage 1: from a recording to a coefficient store. */
#ifndef VX_FIT_FIT_H
#define VX_FIT_FIT_H

#include "fit/state.h"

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
