/* One of the recordings that are pooled: a folder of finished cells or assemblies. */
#ifndef VX_POOL_RECORDING_H
#define VX_POOL_RECORDING_H

#include "model/saved_cells.h"

/* An assembly of one recording, on the clock of all. Its arrays are rows of the recording's. */
typedef struct {
    vx_assembly own; /* as the recording alone has it */
    float level;     /* its dF/F is this and the curve of its activity */
    uint32_t pooled; /* the assembly that it is part of, from 1 */
    float agreement; /* its mean correlation with the other parts of that; NaN if there are none */
} vx_part;

typedef struct {
    const char *path;       /* not owned */
    vx_store_header header; /* only of its frames */
    size_t n_cells;
    uint32_t checksum; /* of the cells */
    bool is_grouped;   /* its folder has assemblies, and not only cells */
    uint64_t memory;   /* that its cells and their assemblies take, while they are read */

    /* Once it is summed up. */
    size_t k;         /* before that, the most that it can be */
    uint32_t *labels; /* each cell's own assembly, from 1, or 0 */
    vx_part *parts;
    float *patterns; /* [k][stride]: the product of two is the correlation of their signals */
    float *activity; /* [k][stride] */
    double common;   /* the share of the median cell's variance that all its cells have in common */
} vx_recording;

/* Reads only the model. The times stay in the arena. */
vx_status vx_recording_describe(vx_arena *arena, const char *path, vx_recording *recording);

/* The recording's cells and their assemblies, at their own times. All zeros needs no closing, but
 * may have it. It must not move. */
typedef struct {
    vx_saved_cells saved;
    vx_cells cells;
    vx_assemblies assemblies; /* only their number, their descriptions and the labels are sure */
} vx_loaded_recording;

/* Cells that have no assemblies yet are grouped with these settings. Close it even on failure. */
vx_status vx_recording_load(vx_context *ctx, const vx_recording *recording,
                            const vx_assembly_settings *settings, vx_loaded_recording *loaded);

void vx_loaded_recording_close(vx_loaded_recording *loaded);

#endif
