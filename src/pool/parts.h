/* Summing up a recording: all that pooling keeps of it is each cell's label, and each assembly's
 * pattern and activity on the clock of all. */
#ifndef VX_POOL_PARTS_H
#define VX_POOL_PARTS_H

#include "pool/recording.h"

/* Takes the arrays that stay, for recording->k assemblies. */
void vx_parts_allocate(vx_arena *arena, vx_recording *recording, size_t stride);

/* What summing up takes besides. */
uint64_t vx_parts_memory(vx_context *ctx, size_t n_cells, size_t d);

/* The cells are on the clock of all. `correlation` is the least with which a cell joined. */
vx_status vx_parts_form(vx_arena *arena, const vx_cells *cells, const vx_assemblies *assemblies,
                        float correlation, vx_recording *recording);

#endif
