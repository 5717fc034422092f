/* Planes that are runs of bare samples. */
#include "volume/planes/storage.h"

static vx_status locate(vx_plane_map *map, vx_plane_form *form)
{
    const vx_encoding *encoding = &map->volume->encoding;
    uint64_t bytes = vx_mul(vx_mul(map->width, map->height), vx_type_size(encoding->type));
    *form = (vx_plane_form){map->width, map->height, .grain = 1, .remark = {"uncompressed"},
                            .state = vx_duplicate(&map->volume->arena, encoding, sizeof *encoding)};
    for (vx_plane *p = vx_plane_at(map, 0); p < vx_plane_at(map, map->planes.count); p++)
        p->lost |=
            vx_add(p->address.offset, bytes) > vx_source_at(&map->sources, p->address.source)->size;
    return map->volume->arena.status;
}

static vx_status read_piece(vx_context *ctx, const vx_plane_form *form, const vx_plane_piece *piece,
                            unsigned char *scratch)
{
    uint64_t size = vx_type_size(((const vx_encoding *)form->state)->type), file_size;
    vx_file file;
    (void)scratch;
    VX_TRY(vx_file_open(ctx, piece->path, &file, &file_size));
    vx_status status = vx_file_read(ctx, file, piece->out, (piece->end - piece->begin) * size,
                                    piece->address.offset + piece->begin * size);
    vx_file_close(&file);
    return status;
}

static void advise(const vx_plane_form *form, const vx_plane_piece *piece)
{
    uint64_t size = vx_type_size(((const vx_encoding *)form->state)->type);
    vx_file_prefetch(piece->path, piece->address.offset + piece->begin * size,
                     (piece->end - piece->begin) * size);
}

const vx_storage vx_raw_storage = {"raw planes", locate, read_piece, advise, NULL};
