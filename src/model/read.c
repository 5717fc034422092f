#include "model/read.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "io/npy.h"
#include "model/file.h"
#include "model/members.h"

static vx_model_source source_of(vx_model *model)
{
    return (vx_model_source){&model->arena, model->path};
}

/* They pass through the same checks as the options that they came from. */
static vx_status take_settings(vx_model *model, json_t *json)
{
    vx_context *ctx = model->arena.ctx;
    voxclust_cluster_options o = VOXCLUST_CLUSTER_OPTIONS_INIT;
    json_int_t k, k_min, k_max, seed, starts, sample = 0, id, digest;
    json_t *preset, *dff = json_object_get(json, "dff");
    double percentile = -1;
    bool whole;
    VX_TRY(vx_json_unpack(
        ctx, json, &whole, "{ss sI sF ss so sI sI s?I s{sI sI} s{sI sI} s?{ss} s?{sF sF s?F}}",
        "model", &o.model, "k", &k, "alpha", &o.alpha, "metric", &o.metric, "preset", &preset,
        "seed", &seed, "starts", &starts, "sample", &sample, "selection", "k_min", &k_min, "k_max",
        &k_max, "store", "id", &id, "digest", &digest, "mixture", "covariance", &o.covariance,
        "dff", "offset", &o.offset, "floor", &model->space.floor, "percentile", &percentile));
    if (!whole)
        return VX_BAD_INPUT(ctx, "%s is damaged: some of its settings are missing", model->path);
    o.preset = json_string_value(preset);
    o.k_min = (uint64_t)k_min;
    o.k_max = (uint64_t)k_max;
    o.seed = (uint64_t)seed;
    o.starts = (uint64_t)starts;
    o.sample = (uint64_t)sample;
    o.dff = dff != NULL;
    if (vx_cluster_settings_read(ctx, &o, &model->settings) != VOXCLUST_OK || k_min < 1 ||
        k < k_min || k > k_max || percentile > 100 || (dff && !(model->space.floor > 0))) {
        vx_forget_failure(ctx);
        return VX_BAD_INPUT(ctx, "%s has settings that this voxclust does not know", model->path);
    }
    model->settings.features.dff.percentile = percentile;
    model->k = (size_t)k;
    model->store_id = (uint32_t)id;
    model->store_digest = (uint32_t)digest;
    return VOXCLUST_OK;
}

static vx_status take_space(vx_model *model, json_t *json)
{
    const vx_cluster_settings *s = &model->settings;
    const json_t *space = json_object_get(json, "space");
    size_t k = model->k, d = model->basis.d;
    model->space.scale = json_number_value(json_object_get(space, "scale"));
    if (!(model->space.scale > 1e-100 && model->space.scale < 1e100))
        return vx_member_refuse(source_of(model), "scale");
    VX_TRY(
        vx_member_numbers(source_of(model), json, "centres", k, d, DBL_MAX, &model->coefficients));
    VX_TRY(
        vx_member_numbers(source_of(model), json, "rms_distances", 0, k, DBL_MAX, &model->spreads));
    VX_TRY(vx_member_numbers(source_of(model), space, "centres", k, d, FLT_MAX, &model->centres));
    VX_TRY(
        vx_member_numbers(source_of(model), space, "origin", 0, d, FLT_MAX, &model->space.origin));
    if (s->features.metric->needs_deviations)
        VX_TRY(vx_member_numbers(source_of(model), space, "deviations", 0, d, DBL_MAX,
                                 &model->space.deviations));
    if (s->family != VX_GMM)
        return VOXCLUST_OK;
    VX_TRY(vx_member_numbers(source_of(model), json_object_get(json, "mixture"), "weights", 0, k, 1,
                             &model->mixture.weights));
    return vx_member_numbers(
        source_of(model), space, "covariances", vx_covariance_count(s->covariance, k),
        vx_covariance_size(s->covariance, d), DBL_MAX, &model->mixture.covariances);
}

/* None of this changes a label, so what is missing is left as 0. */
static void take_history(vx_model *model, const json_t *json)
{
    vx_choice *choice = &model->choice;
    const char *status = json_string_value(vx_model_member(json, "selection.slope_status"));
    int index = status ? vx_word_index(vx_slope_status_names, status) : -1;
    *choice =
        (vx_choice){.k = model->k,
                    .k_min = model->settings.k_min,
                    .k_max = model->settings.k_max,
                    .decider = VX_FROM_MODEL,
                    .slope.status = index < 0 ? VX_SLOPE_TOO_FEW : (vx_slope_status)index,
                    .slope.kappa = json_number_value(json_object_get(json, "kappa")),
                    .weight = json_number_value(vx_model_member(json, "selection.penalty_weight")),
                    .n = (uint64_t)json_integer_value(vx_model_member(json, "selection.voxels"))};
    model->convergence.n_passes = (size_t)json_integer_value(json_object_get(json, "passes"));
    model->convergence.converged = json_is_true(json_object_get(json, "settled"));
}

/* They stay in their file. */
static vx_status open_centres(vx_model *model, json_int_t checksum)
{
    vx_context *ctx = model->arena.ctx;
    const vx_cluster_settings *s = &model->settings;
    vx_sweep *sweep = &model->sweep;
    vx_path path;
    uint64_t size;
    VX_TRY(vx_path_format(ctx, &path, "%.*s" VX_SWEEP_FILE,
                          (int)(vx_basename(model->path) - model->path), model->path));
    const char *name = vx_strdup(&model->arena, path.text);
    *sweep = vx_sweep_new(&model->arena, s->k_min, s->k_max, model->basis.d, 0, true);
    VX_TRY(model->arena.status);
    sweep->centres.start = VX_NPY_HEADER;
    VX_TRY(vx_file_open(ctx, name, &sweep->centres.file, &size));
    if (size == VX_NPY_HEADER + sweep->centres.size) {
        VX_TRY(vx_sweep_seal(sweep));
        if (sweep->checksum == checksum)
            return VOXCLUST_OK;
    }
    return VX_BAD_INPUT(ctx, "%s is damaged, or does not belong to %s", name, model->path);
}

static vx_status take_sweep(vx_model *model, const json_t *sweep)
{
    vx_context *ctx = model->arena.ctx;
    size_t n = model->settings.k_max - model->settings.k_min + 1;
    double *contrasts, *squares;
    if (!sweep)
        return VX_BAD_INPUT(ctx,
                            "%s comes from assign, which keeps no sweep; give the results of "
                            "cluster or run",
                            model->path);
    VX_TRY(vx_member_numbers(source_of(model), sweep, "contrast", 0, n, DBL_MAX, &contrasts));
    VX_TRY(vx_member_numbers(source_of(model), sweep, "mean_square", 0, n, DBL_MAX, &squares));
    VX_TRY(open_centres(model, json_integer_value(json_object_get(sweep, "crc32"))));
    for (size_t i = 0; i < n; i++)
        model->sweep.rows[i] = (vx_sweep_row){.contrast = contrasts[i], .squares = squares[i]};
    return VOXCLUST_OK;
}

static vx_status take_all(vx_model *model, json_t *json, bool with_sweep)
{
    VX_TRY(vx_member_basis(source_of(model), json, &model->basis));
    VX_TRY(take_settings(model, json));
    VX_TRY(take_space(model, json));
    take_history(model, json);
    return with_sweep ? take_sweep(model, json_object_get(json, "sweep")) : VOXCLUST_OK;
}

static vx_status read_model(vx_context *ctx, const char *path, bool with_sweep, vx_model *model)
{
    vx_path file;
    *model = (vx_model){.arena = vx_arena_new(ctx)};
    VX_TRY(vx_path_format(ctx, &file, "%s%s", path, vx_is_folder(path) ? "/" VX_MODEL_FILE : ""));
    model->path = vx_strdup(&model->arena, file.text);
    VX_TRY(model->arena.status);
    json_t *json = NULL;
    vx_status status = vx_model_file_read(&model->arena, model->path, VX_CLUSTERS, &json);
    if (status == VOXCLUST_OK)
        status = take_all(model, json, with_sweep);
    json_decref(json); /* its charge stays, since the heap may keep the pages */
    return status;
}

vx_status vx_model_read(vx_context *ctx, const char *path, vx_model *model)
{
    return read_model(ctx, path, false, model);
}

vx_status vx_model_read_with_sweep(vx_context *ctx, const char *path, vx_model *model)
{
    return read_model(ctx, path, true, model);
}
