#include "report/ownership.h"

#include <string.h>

#include "report/covariances.h"
#include "report/model.h"
#include "report/regressors.h"
#include "report/saved.h"
#include "report/volumes.h"
#include "volume/write/export.h"

/* A run may write none of these. Unless the model accounts for one, it is somebody's own file, such
 * as an atlas or a table of stimuli, which --clobber would delete. */
static const char *const optional_entries[] = {VX_EXPORTS("labels"), VX_LABEL_FILES(VX_SMOOTH_STEM),
                                               "confidence.mnc",     "activity.csv",
                                               VX_COVARIANCES_FILE,  VX_REGRESSORS_FILE};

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

static bool has_text(const json_t *model, const char *key, const char *text)
{
    const char *value = json_string_value(json_object_get(model, key));
    return value && strcmp(value, text) == 0;
}

static bool accounts_for(const json_t *model, const char *name)
{
    if (!model)
        return false;
    if (strcmp(name, VX_REGRESSORS_FILE) == 0)
        return json_object_get(model, "regressors") != NULL;
    if (strcmp(name, "activity.csv") == 0)
        return json_object_get(model, "dff") || has_text(model, "metric", "correlation");
    if (strcmp(name, "confidence.mnc") == 0 || strcmp(name, VX_COVARIANCES_FILE) == 0)
        return json_object_get(model, "mixture") != NULL;
    /* Labels in a format other than the input's are somebody's own conversion. */
    const char *format = json_string_value(json_object_get(model, "input_format"));
    return !format || strcmp(name, VX_SMOOTH_FILE) == 0 ||
           strcmp(strchr(name, '.'), vx_export_suffix(format)) == 0;
}

/* A model that cannot be parsed accounts for nothing, and is ours only beside our labels. */
vx_status vx_require_only_ours(vx_context *ctx, const vx_folder *folder)
{
    vx_path path;
    bool has_model;
    VX_TRY(vx_folder_find(ctx, folder, VX_MODEL_FILE, &has_model));
    VX_TRY(vx_path_format(ctx, &path, "%s/" VX_MODEL_FILE, folder->path.text));
    vx_arena arena = vx_arena_new(ctx);
    json_t *model = NULL;
    vx_status status = has_model ? vx_saved_parse(&arena, path.text, &model) : VOXCLUST_OK;
    bool is_ours =
        model ? has_text(model, "format", VX_MODEL_FORMAT) : vx_folder_has(folder, "labels.mnc");
    if (status == VOXCLUST_OK && !is_ours)
        status = require_absent(ctx, folder, VX_MODEL_FILE, not_ours);
    for (size_t i = 0; i < VX_COUNT(optional_entries) && status == VOXCLUST_OK; i++)
        if (!accounts_for(model, optional_entries[i]))
            status = require_absent(ctx, folder, optional_entries[i], not_ours);
    json_decref(model);
    vx_arena_free(&arena);
    return status;
}

vx_status vx_require_unwritten(vx_context *ctx, const vx_folder *folder, const char *const *names)
{
    for (; *names; names++)
        VX_TRY(require_absent(ctx, folder, *names, "; give --clobber to replace the results"));
    return VOXCLUST_OK;
}
