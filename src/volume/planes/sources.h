/* The files that a recording's planes lie in. There may be hundreds of thousands, so they are
 * only looked at here, never opened, and their paths share their folders. */
#ifndef VX_VOLUME_PLANES_SOURCES_H
#define VX_VOLUME_PLANES_SOURCES_H

#include "base/vector.h"
#include "io/file.h"

typedef struct {
    uint64_t folder, name; /* offsets in the text */
    uint64_t size, stamp;  /* the stamp is 0 if there is no such file */
    uint64_t identity;     /* the same by whatever path it is reached */
} vx_source;

typedef struct {
    vx_vector list; /* of vx_source */
    vx_vector text;
    vx_arena index_arena;
    uint32_t *index; /* a hash table by identity, of numbers from 1 */
    size_t index_size;
    uint32_t recent[4];
} vx_sources;

vx_sources vx_sources_new(vx_context *ctx);
void vx_sources_free(vx_sources *sources);

/* Gives the number of the file whose path is `folder` and `name` run together, and adds it if it is
 * new. It need not exist. */
vx_status vx_sources_add(vx_sources *sources, const char *folder, const char *name,
                         uint32_t *number);

/* The same, but gives UINT32_MAX for a file that has not been added. */
vx_status vx_sources_find(const vx_sources *sources, const char *path, uint32_t *number);

static inline const vx_source *vx_source_at(const vx_sources *sources, uint32_t number)
{
    return (const vx_source *)sources->list.items + number;
}

void vx_source_path(const vx_sources *sources, uint32_t number, vx_path *path);

#endif
