/* An array that grows at its end, within the memory budget. */
#ifndef VX_BASE_VECTOR_H
#define VX_BASE_VECTOR_H

#include "base/memory.h"

typedef struct {
    vx_arena arena;
    void *items; /* they move when it grows */
    size_t item_size, count, capacity;
} vx_vector;

static inline vx_vector vx_vector_new(vx_context *ctx, size_t item_size)
{
    return (vx_vector){.arena = vx_arena_new(ctx), .item_size = item_size};
}

vx_status vx_vector_append(vx_vector *vector, const void *items, size_t n);

/* Copies the items into an arena, which takes no more than they need. */
void *vx_vector_copy(const vx_vector *vector, vx_arena *arena);

void vx_vector_sort(vx_vector *vector, int (*compare)(const void *, const void *));

/* Leaves it empty, and fit to be used again. */
void vx_vector_free(vx_vector *vector);

#endif
