/* The files of a series, and their order. */
#ifndef VX_VOLUME_JOIN_NAMES_H
#define VX_VOLUME_JOIN_NAMES_H

#include "base/memory.h"

typedef struct {
    const char **paths;
    size_t count;
} vx_names;

/* Orders paths by the numbers in them. If two have the same numbers, paths that differ in more
 * than their numbers keep the order in which they first came. */
vx_status vx_names_sorted(vx_arena *arena, const char *const *paths, size_t n, vx_names *names);

/* For qsort, on pointers to paths: by their numbers, and then by their bytes. */
int vx_names_compare(const void *first, const void *second);

/* The files that some lists name, one to a line, in that order. There is at least one. */
vx_status vx_names_from_lists(vx_arena *arena, const char *const *lists, size_t n, vx_names *names);

/* Warns if the number in sorted names does not go up evenly. */
void vx_names_warn_of_gap(vx_context *ctx, const vx_names *names);

#endif
