#include "volume/join/listing.h"

#include <ctype.h>
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

#include "base/vector.h"
#include "io/folder.h"

typedef struct {
    vx_context *ctx;
    const char *folder, *pattern;
    vx_vector text;
    size_t count;
} listing;

static const char *in_lower_case(const char *text, char lower[static PATH_MAX])
{
    size_t n = strnlen(text, PATH_MAX - 1);
    for (size_t i = 0; i < n; i++)
        lower[i] = (char)tolower((unsigned char)text[i]);
    lower[n] = '\0';
    return lower;
}

bool vx_name_matches(const char *path, const char *pattern)
{
    char wanted[PATH_MAX], name[PATH_MAX];
    return fnmatch(in_lower_case(pattern, wanted), in_lower_case(vx_basename(path), name),
                   FNM_PERIOD) == 0;
}

static vx_status add_entry(void *arg, const char *name)
{
    listing *l = arg;
    if (!vx_name_matches(name, l->pattern))
        return VOXCLUST_OK;
    if (++l->count > VX_MAX_LISTED)
        return VX_BAD_INPUT(l->ctx, "%s is past the limit of %s files", l->folder,
                            vx_grouped(VX_MAX_LISTED).text);
    VX_TRY(vx_vector_append(&l->text, name, strlen(name) + 1));
    return vx_poll(l->ctx);
}

/* Names are sorted before they get their folder, which would only slow that. */
static vx_status make_paths(const listing *l, vx_arena *scratch, vx_arena *arena, vx_names *names)
{
    size_t lead = strlen(l->folder);
    const char **found = VX_NEW(scratch, const char *, l->count), *name = l->text.items;
    char *text = VX_NEW(arena, char, l->text.count + lead * l->count);
    *names = (vx_names){VX_NEW(arena, const char *, l->count), 0};
    if (!found || !text || !names->paths)
        return found ? arena->status : scratch->status;
    for (size_t i = 0; i < l->count; name += strlen(name) + 1)
        found[i++] = name;
    qsort(found, l->count, sizeof *found, vx_names_compare);
    for (; names->count < l->count; text++) {
        names->paths[names->count] = text;
        text = stpcpy(stpcpy(text, l->folder), found[names->count++]);
    }
    return VOXCLUST_OK;
}

vx_status vx_listing(vx_arena *arena, const char *folder, const char *pattern, vx_names *names)
{
    listing l = {arena->ctx, folder, pattern, vx_vector_new(arena->ctx, 1), 0};
    vx_arena scratch = vx_arena_new(arena->ctx);
    vx_folder open;
    *names = (vx_names){0};
    if (folder[0] && !vx_is_folder(folder))
        return VOXCLUST_OK;
    VX_TRY(vx_folder_open(arena->ctx, folder[0] ? folder : ".", &open));
    vx_status status = vx_folder_list(arena->ctx, &open, ".", add_entry, &l);
    vx_folder_close(&open);
    if (status == VOXCLUST_OK && l.count > 0)
        status = make_paths(&l, &scratch, arena, names);
    vx_vector_free(&l.text);
    vx_arena_free(&scratch);
    return status;
}
