/* Micro-Manager's image stacks. Each file has an index of its planes, which is kept up to date as
 * they come, whereas the OME-XML is written only at the end. */
#include "io/input.h"
#include "volume/layouts/micromanager.h"
#include "volume/layouts/table.h"

enum { HEADER_MARK = 54773648, INDEX_MARK = 3453623, SUMMARY_OFFSET = 32 };

static vx_status add_entry(vx_plane_map *map, const vx_tiff_file *tiff, vx_address address,
                           vx_coordinates at, char *text)
{
    vx_directory page;
    uint64_t samples;
    bool whole;
    VX_TRY(vx_directory_read(tiff, address.offset, &page, &whole));
    if (whole)
        VX_TRY(vx_directory_locate(tiff, &page, &samples, &whole));
    map->cut |= !whole;
    if (!whole)
        return VOXCLUST_OK;
    VX_TRY(vx_tag_text(tiff, page.micromanager, text, VX_MICROMANAGER_MAX_TEXT));
    return vx_plane_map_add(map, address, at, vx_micromanager_take_plane(map, text));
}

/* Until the file is closed, the index has its full size and ends in zeros. */
static vx_status read_index(vx_plane_map *map, const vx_tiff_file *tiff, vx_input *input,
                            char *text, bool *indexed)
{
    vx_address address = {0};
    input->offset = 8;
    bool marked = vx_input_number(input, 4) == HEADER_MARK;
    input->offset = vx_input_number(input, 4);
    *indexed = marked && vx_input_number(input, 4) == INDEX_MARK;
    if (*indexed)
        VX_TRY(vx_sources_add(&map->sources, "", tiff->file.name, &address.source));
    for (uint64_t n = *indexed ? vx_input_number(input, 4) : 0; address.page < n; address.page++) {
        vx_coordinates at = {0};
        at.channel = vx_input_number(input, 4);
        at.depth = vx_input_number(input, 4);
        at.time = vx_input_number(input, 4);
        at.position = vx_input_number(input, 4);
        address.offset = vx_input_number(input, 4);
        if (address.offset == 0 || !vx_input_is_sound(input))
            break;
        VX_TRY(add_entry(map, tiff, address, at, text));
    }
    return input->status;
}

static vx_status add_file(vx_plane_map *map, const char *path, char *text, bool *indexed)
{
    vx_arena arena = vx_arena_new(map->volume->ctx);
    vx_input input = {.file = VX_NO_FILE};
    vx_tiff_file tiff;
    vx_status status = vx_tiff_file_open(arena.ctx, path, &tiff);
    if (status == VOXCLUST_OK)
        status = vx_input_open(&arena, path, &input);
    if (status == VOXCLUST_OK)
        status = read_index(map, &tiff, &input, text, indexed);
    vx_file_close(&tiff.file);
    vx_file_close(&input.file);
    vx_arena_free(&arena);
    return status;
}

/* Without an index in every file, the OME-XML is the better guide. */
vx_status vx_micromanager_stack_describe(vx_lead *lead, vx_plane_map *map)
{
    const char *name = vx_basename(lead->path), *stack = strstr(name, "MMStack");
    size_t n_same = stack ? (size_t)(stack - name) + strlen("MMStack") : 0;
    vx_names files = {&lead->path, 1};
    if (!lead->is_tiff || !VX_HEAD_SHOWS(lead->head, 8, "\x90\xc7\x43\x03"))
        return VOXCLUST_OK;
    char *text = VX_NEW(&lead->arena, char, VX_MICROMANAGER_MAX_TEXT);
    if (!text)
        return lead->arena.status;
    VX_TRY(
        vx_micromanager_read_summary(map, lead->tiff.file, lead->tiff.size, SUMMARY_OFFSET, text));
    if (stack)
        VX_TRY(vx_listing(&lead->arena, lead->folder.text, "*MMStack*.tif", &files));
    else if (map->planes.count == 0 && lead->files->count > 1)
        files = *lead->files;
    bool indexed = true;
    for (size_t f = 0; f < files.count && indexed; f++)
        if (stack ? strncmp(vx_basename(files.paths[f]), name, n_same) == 0
                  : vx_name_matches(files.paths[f], "*.tif*"))
            VX_TRY(add_file(map, files.paths[f], text, &indexed));
    map->layout = indexed && map->planes.count > 0 ? "Micro-Manager" : NULL;
    map->storage = &vx_tiff_storage;
    return VOXCLUST_OK;
}
