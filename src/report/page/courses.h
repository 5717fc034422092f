/* Courses in time that are shown beside the cells, averaged in bins: the regressors, or what was
 * taken out of the recording. */
#ifndef VX_REPORT_PAGE_COURSES_H
#define VX_REPORT_PAGE_COURSES_H

#include "report/page/roster.h"

typedef struct {
    size_t n, n_given, most, n_bins;
    char (*names)[VX_FIELD_SIZE];
    double *times; /* of each bin */
    float *values; /* [n][n_bins]; NaN where unknown */
} vx_courses;

void vx_courses_allocate(vx_arena *arena, size_t most, size_t n_frames, vx_courses *courses);

/* The first columns after `time` in a table with a row for each frame. */
vx_status vx_courses_read(vx_context *ctx, const vx_folder *folder, const char *name,
                          const vx_roster *roster, vx_courses *courses);

static inline const float *vx_course(const vx_courses *courses, size_t i)
{
    return courses->values + i * courses->n_bins;
}

#endif
