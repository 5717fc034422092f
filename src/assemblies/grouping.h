/* From cores to assemblies. Each core that chance does not explain founds a group, unless one like
 * it exists. Then, as in k-means, every cell goes to the pattern that it follows best, if it
 * follows any well enough, while groups are split, merged and dropped. */
#ifndef VX_ASSEMBLIES_GROUPING_H
#define VX_ASSEMBLIES_GROUPING_H

#include "assemblies/group.h"
#include "assemblies/survey.h"
#include "base/mapreduce.h"

typedef struct {
    uint32_t group; /* from 1, or 0 */
    float correlation;
} vx_membership;

typedef struct {
    vx_context *ctx;
    const vx_population *population;
    float correlation; /* the least with which a cell joins */
    size_t k, most;
    vx_group *groups;           /* with room for two more, to try things on */
    float *patterns;            /* theirs, as one matrix */
    vx_membership *memberships; /* of each unit */

    float *likeness; /* of one group to each */
    vx_result_buffer buffer;
    size_t n_workers, work_size;
    float *work; /* [n_workers][work_size] */
} vx_grouping;

/* Takes the memory, with as many workers as the budget allows; one on a dry run. The caller sets
 * the population and the correlation. */
vx_grouping vx_grouping_new(vx_arena *arena, size_t n_cells, size_t stride);

/* All ranks call these two. */
vx_status vx_grouping_find(vx_grouping *grouping, const vx_survey *survey);

/* Forms each group's pattern from the traces in view, and gives every cell to the best. The groups
 * keep their witnesses. */
vx_status vx_grouping_assign(vx_grouping *grouping, vx_membership *memberships);

/* That of the weaker of a group and its core, since only cores are sought in shifted traces. */
double vx_grouping_p(const vx_grouping *grouping, const vx_group *group, const vx_chance *chance);

#endif
