#include "report/model.h"

#include <string.h>

#include "store/header.h"

uint64_t vx_model_memory(size_t k, size_t d)
{
    enum { BYTES_PER_NUMBER = 48 + 32 }; /* as an object, and as text */
    return (2 * k + 2) * d * BYTES_PER_NUMBER;
}

static json_t *centres_to_json(const vx_clustering *c)
{
    json_t *centres = json_array();
    for (size_t i = 0; i < c->k; i++)
        centres = vx_json_append(centres,
                                 vx_json_numbers(c->coefficients + i * c->metric.d, c->metric.d));
    return centres;
}

/* With these, the same voxels get the same labels again to the last bit. */
static json_t *space_to_json(const vx_clustering *c)
{
    const vx_metric *metric = &c->metric;
    json_t *points = json_array();
    for (size_t i = 0; i < c->k; i++) {
        json_t *point = json_array();
        for (size_t j = 0; j < metric->d; j++)
            point =
                vx_json_append(point, json_real(c->centres[c->clusters[i].index * metric->d + j]));
        points = vx_json_append(points, point);
    }
    size_t n_deviations = metric->kind == VX_METRIC_COLUMNS ? metric->d : 0;
    return json_pack("{so so sf so}", "origin", vx_json_numbers(metric->origin, metric->d),
                     "deviations", vx_json_numbers(metric->deviations, n_deviations), "scale",
                     metric->scale, "centres", points);
}

static json_t *basis_to_json(const vx_basis_spec *basis)
{
    return json_pack("{ss sI ss sI sf sf sI}", "type", vx_basis_names[basis->type], "size",
                     (json_int_t)basis->d, "detrend", vx_detrend_names[basis->detrend], "frames",
                     (json_int_t)basis->n_frames, "first_time", basis->times[0], "last_time",
                     basis->times[basis->n_frames - 1], "times_crc32",
                     (json_int_t)vx_times_crc(basis));
}

static json_t *choice_to_json(const vx_clustering *c)
{
    static const char *const deciders[] = {"request", "floor", "slope"};
    static const char *const slopes[] = {"ok", "negative_slope", "no_plateau", "too_few_models"};
    return json_pack("{sI sI ss ss ss sf sI}", "k_min", (json_int_t)c->settings.k_min, "k_max",
                     (json_int_t)c->settings.k_max, "decided_by", deciders[c->choice.decider],
                     "reason", vx_choice_reason(&c->choice), "slope_status",
                     slopes[c->choice.slope.status], "penalty_weight", c->choice.weight, "voxels",
                     (json_int_t)c->choice.n);
}

static json_t *warnings_to_json(const vx_context *ctx)
{
    json_t *warnings = json_array();
    for (const char *at = ctx->warnings, *end; (end = strchr(at, '\n')); at = end + 1) {
        char line[VX_MESSAGE_SIZE] = "";
        vx_append(line, sizeof line, "%.*s", (int)(end - at), at);
        warnings = vx_json_append(warnings, vx_json_text(line));
    }
    return warnings;
}

vx_status vx_model_write(const vx_clustering *c, const vx_folder *folder)
{
    const vx_cluster_settings *s = &c->settings;
    const char *command = c->ctx->settings.command;
    json_t *model = json_pack(
        "{ss si ss ss sI sf ss ss? sI sI sf so so s{sI sI} sI sb ss so so so so}", "format",
        "voxclust-model", "format_version", VX_MODEL_VERSION, "version", PACKAGE_VERSION, "model",
        "kmeans", "k", (json_int_t)c->k, "alpha", s->alpha, "metric", vx_metric_names[s->metric],
        "preset", s->paper ? "paper" : NULL, "seed", (json_int_t)s->seed, "starts",
        (json_int_t)s->starts, "kappa", c->choice.slope.kappa, "selection", choice_to_json(c),
        "basis", basis_to_json(&c->store->header.basis), "store", "id", (json_int_t)c->store->id,
        "digest", (json_int_t)c->store->digest, "passes", (json_int_t)c->n_passes, "settled",
        c->settled, "kernels", c->ctx->kernels->name, "command",
        vx_json_text(command ? command : ""), "warnings", warnings_to_json(c->ctx), "centres",
        centres_to_json(c), "space", space_to_json(c));
    return vx_json_put_checked(c->ctx, folder, VX_MODEL_FILE, model);
}
