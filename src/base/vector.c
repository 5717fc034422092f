#include "base/vector.h"

#include <stdlib.h>
#include <string.h>

static vx_status grow(vx_vector *vector, size_t needed)
{
    vx_arena larger = vx_arena_new(vector->arena.ctx);
    size_t capacity = vx_max(vx_add(needed, needed / 2), 16);
    void *items = vx_alloc(&larger, capacity, vector->item_size);
    if (!items)
        return larger.status;
    if (vector->count > 0)
        memcpy(items, vector->items, vector->count * vector->item_size);
    vx_arena_free(&vector->arena);
    vector->arena = larger;
    vector->items = items;
    vector->capacity = capacity;
    return VOXCLUST_OK;
}

vx_status vx_vector_append(vx_vector *vector, const void *items, size_t n)
{
    if (n == 0)
        return VOXCLUST_OK;
    if (n > vector->capacity - vector->count)
        VX_TRY(grow(vector, vx_add(vector->count, n)));
    memcpy((char *)vector->items + vector->count * vector->item_size, items, n * vector->item_size);
    vector->count += n;
    return VOXCLUST_OK;
}

void *vx_vector_copy(const vx_vector *vector, vx_arena *arena)
{
    void *copy = vx_alloc(arena, vector->count, vector->item_size);
    if (copy && vector->count > 0)
        memcpy(copy, vector->items, vector->count * vector->item_size);
    return copy;
}

void vx_vector_sort(vx_vector *vector, int (*compare)(const void *, const void *))
{
    if (vector->count > 1)
        qsort(vector->items, vector->count, vector->item_size, compare);
}

void vx_vector_free(vx_vector *vector)
{
    vx_arena_free(&vector->arena);
    *vector = vx_vector_new(vector->arena.ctx, vector->item_size);
}
