/* The long part of the work: the cores of the real traces, and the strongest of each shifted set.
 * It is shared among threads and ranks, in rounds from which it can resume. Its cost is in
 * proportion to the cells, since the number of seeds is bounded. */
#ifndef VX_ASSEMBLIES_SURVEY_H
#define VX_ASSEMBLIES_SURVEY_H

#include "assemblies/chance.h"
#include "assemblies/cores.h"
#include "io/folder.h"

/* One block of memory, which is also the checkpoint's. */
typedef struct {
    vx_chance chance;
    size_t n_cores;
    vx_core cores[]; /* the strongest first */
} vx_survey;

vx_survey *vx_survey_new(vx_arena *arena, size_t n_cells);

/* The least memory that running it takes besides. */
uint64_t vx_survey_memory(vx_context *ctx, size_t n_cells, size_t stride);

/* All ranks call it. `folder` may be NULL. */
vx_status vx_survey_run(vx_context *ctx, vx_survey *survey, const vx_population *population,
                        float correlation, uint64_t seed, const vx_folder *folder);

#endif
