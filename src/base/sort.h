/* Sorting by a comparison that needs more than the two items. */
#ifndef VX_BASE_SORT_H
#define VX_BASE_SORT_H

#include <stddef.h>

typedef int (*vx_comparison)(const void *first, const void *second, void *arg);

/* As qsort, but in place, and equal items end in the same order on every system. */
void vx_sort(void *items, size_t n, size_t size, vx_comparison compare, void *arg);

#endif
