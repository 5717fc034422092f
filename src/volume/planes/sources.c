#include "volume/planes/sources.h"

#include <errno.h>
#include <isa-l/crc64.h>
#include <string.h>

#include "base/random.h"
#include "volume/stamp.h"

vx_sources vx_sources_new(vx_context *ctx)
{
    return (vx_sources){.list = vx_vector_new(ctx, sizeof(vx_source)),
                        .text = vx_vector_new(ctx, 1),
                        .index_arena = vx_arena_new(ctx)};
}

void vx_sources_free(vx_sources *sources)
{
    vx_vector_free(&sources->list);
    vx_vector_free(&sources->text);
    vx_arena_free(&sources->index_arena);
}

static vx_status examine(vx_context *ctx, const char *path, vx_source *source)
{
    struct stat info;
    if (stat(path, &info) == 0) {
        source->size = (uint64_t)info.st_size;
        source->stamp = vx_stamp_of(&info);
        source->identity = vx_hash(vx_hash(0, info.st_dev), info.st_ino);
        return VOXCLUST_OK;
    }
    if (errno != ENOENT && errno != ENOTDIR && errno != ENAMETOOLONG)
        return VX_SYSTEM(ctx, errno, "cannot open %s", path);
    source->identity = vx_hash(1, crc64_ecma_refl(0, (const unsigned char *)path, strlen(path)));
    return VOXCLUST_OK;
}

/* The slot that holds this identity, or the empty one where it belongs. */
static uint32_t *slot_of(const vx_sources *sources, uint64_t identity)
{
    size_t i = identity % sources->index_size;
    while (sources->index[i] && vx_source_at(sources, sources->index[i] - 1)->identity != identity)
        i = (i + 1) % sources->index_size;
    return &sources->index[i];
}

static vx_status make_room(vx_sources *sources)
{
    if (2 * sources->list.count < sources->index_size)
        return VOXCLUST_OK;
    vx_arena_free(&sources->index_arena);
    sources->index_size = 4 * sources->list.count + 64;
    sources->index = VX_NEW(&sources->index_arena, uint32_t, sources->index_size);
    for (uint32_t s = 0; sources->index && s < sources->list.count; s++)
        *slot_of(sources, vx_source_at(sources, s)->identity) = s + 1;
    return sources->index_arena.status;
}

static bool has_path(const vx_sources *sources, uint32_t number, const char *path)
{
    const vx_source *source = vx_source_at(sources, number);
    const char *text = sources->text.items;
    size_t n = strlen(text + source->folder);
    return strncmp(path, text + source->folder, n) == 0 &&
           strcmp(path + n, text + source->name) == 0;
}

static vx_status append(vx_sources *sources, const char *path, vx_source source)
{
    const char *name = vx_basename(path), *text = sources->text.items;
    size_t n = (size_t)(name - path), count = sources->list.count;
    source.folder = count > 0 ? vx_source_at(sources, (uint32_t)count - 1)->folder : 0;
    if (count == 0 || strncmp(text + source.folder, path, n) != 0 || text[source.folder + n]) {
        source.folder = sources->text.count;
        VX_TRY(vx_vector_append(&sources->text, path, n));
        VX_TRY(vx_vector_append(&sources->text, "", 1));
    }
    source.name = sources->text.count;
    VX_TRY(vx_vector_append(&sources->text, name, strlen(name) + 1));
    return vx_vector_append(&sources->list, &source, 1);
}

/* Metadata names a file again for each of its pages, so the last few are tried first. */
vx_status vx_sources_add(vx_sources *sources, const char *folder, const char *name,
                         uint32_t *number)
{
    vx_context *ctx = sources->index_arena.ctx;
    vx_source source = {0};
    vx_path path;
    VX_TRY(vx_path_format(ctx, &path, "%s%s", folder, name));
    for (size_t i = 0; i < VX_COUNT(sources->recent) && sources->list.count > 0; i++) {
        *number = sources->recent[i];
        if (has_path(sources, *number, path.text))
            return VOXCLUST_OK;
    }
    VX_TRY(vx_poll(ctx));
    VX_TRY(examine(ctx, path.text, &source));
    VX_TRY(make_room(sources));
    uint32_t *slot = slot_of(sources, source.identity);
    if (*slot == 0) {
        VX_TRY(append(sources, path.text, source));
        *slot = (uint32_t)sources->list.count;
    }
    memmove(sources->recent + 1, sources->recent, sizeof sources->recent - sizeof *number);
    *number = sources->recent[0] = *slot - 1;
    return VOXCLUST_OK;
}

vx_status vx_sources_find(const vx_sources *sources, const char *path, uint32_t *number)
{
    vx_source source = {0};
    VX_TRY(examine(sources->index_arena.ctx, path, &source));
    *number = (sources->index ? *slot_of(sources, source.identity) : 0) - 1;
    return VOXCLUST_OK;
}

void vx_source_path(const vx_sources *sources, uint32_t number, vx_path *path)
{
    const vx_source *source = vx_source_at(sources, number);
    const char *text = sources->text.items;
    stpcpy(stpcpy(path->text, text + source->folder), text + source->name);
}
