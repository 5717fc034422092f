#include "report/ownership.h"

#include <string.h>

#include "report/outputs.h"

static const char not_ours[] =
    " and is not among results of voxclust; move it, or choose another folder";

static vx_status require_absent(vx_context *ctx, const vx_folder *folder, const char *name,
                                const char *advice)
{
    bool exists;
    VX_TRY(vx_folder_find(ctx, folder, name, &exists));
    if (exists)
        return VX_FAIL(ctx, VOXCLUST_ERROR_EXISTS, "%s/%s exists%s", folder->path.text, name,
                       advice);
    return VOXCLUST_OK;
}

/* Without a model that can be parsed, no more than plain results of `kind` pass for ours. Other
 * programs write cells.csv and traces.npy too, so those need our own file of cells beside them. */
static unsigned guess_traits(const vx_folder *folder, unsigned kind, bool has_model)
{
    if (kind == VX_CLUSTERS)
        return !has_model || vx_folder_has(folder, "labels.mnc") ? kind | VX_SEARCHED : 0;
    if (kind == VX_POOLED)
        return has_model && vx_folder_has(folder, VX_PARTS_FILE) ? kind : 0;
    bool has_ours = has_model && vx_folder_has(folder, VX_CELLS_FILE);
    return has_ours ? kind | (vx_folder_has(folder, "cells.mnc")
                                  ? VX_PLACED | VX_CLEANED | VX_WEIGHTED | VX_TRACED
                                  : 0)
                    : 0;
}

/* The traits that the folder's model vouches for, damaged or not. */
static vx_status find_traits(vx_context *ctx, const vx_folder *folder, unsigned kind,
                             unsigned *traits)
{
    vx_path path;
    bool has_model;
    VX_TRY(vx_folder_find(ctx, folder, VX_MODEL_FILE, &has_model));
    VX_TRY(vx_path_format(ctx, &path, "%s/" VX_MODEL_FILE, folder->path.text));
    vx_arena arena = vx_arena_new(ctx);
    json_t *json = NULL;
    vx_status status = has_model ? vx_model_file_parse(&arena, path.text, &json) : VOXCLUST_OK;
    *traits = json ? vx_model_traits(json) | VX_SMOOTHED | VX_TRACED
                   : guess_traits(folder, kind, has_model);
    bool is_ours = (*traits & VX_ANY_KIND) != 0;
    json_decref(json);
    vx_arena_free(&arena);
    VX_TRY(status);
    return is_ours ? VOXCLUST_OK : require_absent(ctx, folder, VX_MODEL_FILE, not_ours);
}

static bool accounts_for(unsigned traits, const char *name)
{
    const vx_output *output = vx_outputs;
    while (output->name && !(strcmp(output->name, name) == 0 && vx_output_applies(output, traits)))
        output++;
    return output->name != NULL;
}

/* A file that the model does not account for is somebody's own, such as an atlas, a table of
 * stimuli or labels converted to another format. --clobber would delete it. */
vx_status vx_require_only_ours(vx_context *ctx, const vx_folder *folder, unsigned kind,
                               unsigned *kinds)
{
    unsigned traits;
    VX_TRY(find_traits(ctx, folder, kind, &traits));
    *kinds = kind | (traits & VX_ANY_KIND);
    for (const vx_output *output = vx_outputs; output->name; output++)
        if ((output->kinds & *kinds) && !accounts_for(traits, output->name))
            VX_TRY(require_absent(ctx, folder, output->name, not_ours));
    return VOXCLUST_OK;
}

vx_status vx_require_unwritten(vx_context *ctx, const vx_folder *folder, unsigned kinds,
                               unsigned needs)
{
    static const char advice[] = "; give --clobber to replace the results";
    if (needs == 0)
        VX_TRY(require_absent(ctx, folder, VX_MODEL_FILE, advice));
    for (const vx_output *output = vx_outputs; output->name; output++)
        if ((output->kinds & kinds) && (output->needs & needs) == needs)
            VX_TRY(require_absent(ctx, folder, output->name, advice));
    return VOXCLUST_OK;
}
