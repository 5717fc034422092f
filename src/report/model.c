#include "report/model.h"

#include <float.h>
#include <isa-l/crc.h>
#include <math.h>
#include <string.h>

#include "io/npy.h"
#include "report/covariances.h"
#include "store/header.h"

enum { NUMBER_AS_OBJECT = 48, NUMBER_AS_TEXT = 32 }; /* bytes */

static uint64_t count_numbers(const vx_cluster_settings *s, const vx_basis_spec *basis)
{
    return (2 * s->k_max + 2) * (basis->d + 8) + basis->n_frames +
           (s->mixture ? vx_covariances_size(s->covariance, s->k_max, basis->d) : 0);
}

uint64_t vx_model_memory(const vx_cluster_settings *s, const vx_basis_spec *basis)
{
    return vx_max(count_numbers(s, basis) * (NUMBER_AS_OBJECT + 2 * NUMBER_AS_TEXT) + 64 * VX_KIB,
                  s->mixture ? vx_covariances_memory(basis->d) : 0);
}

uint64_t vx_model_disk(const vx_cluster_settings *s, const vx_basis_spec *basis)
{
    return count_numbers(s, basis) * NUMBER_AS_TEXT +
           vx_sweep_saved_rows(s) * basis->d * sizeof(float) +
           (s->mixture ? s->k_max * basis->d * basis->d * sizeof(double) : 0);
}

/* Gives the object, or releases both and gives NULL. */
static json_t *with(json_t *object, const char *name, json_t *value)
{
    if (json_object_set_new(object, name, value) == 0)
        return object;
    json_decref(object);
    return NULL;
}

static json_t *centres_to_json(const vx_clustering *c)
{
    json_t *centres = json_array();
    for (size_t i = 0; i < c->k; i++)
        centres = vx_json_append(centres,
                                 vx_json_numbers(c->coefficients + i * c->metric.d, c->metric.d));
    return centres;
}

static json_t *spreads_to_json(const vx_clustering *c)
{
    json_t *spreads = json_array();
    for (size_t i = 0; i < c->k; i++)
        spreads = vx_json_append(spreads, json_real(fmin(c->clusters[i].spread, DBL_MAX)));
    return spreads;
}

static json_t *covariances_to_json(const vx_clustering *c)
{
    const vx_mixture *mixture = &c->em.mixture;
    size_t size = vx_covariance_size(mixture->kind, mixture->d);
    json_t *rows = json_array();
    for (size_t i = 0; i < vx_covariance_count(mixture->kind, c->k); i++) {
        size_t index = mixture->kind == VX_SHARED ? 0 : c->clusters[i].index;
        rows = vx_json_append(rows, vx_json_numbers(mixture->covariances + index * size, size));
    }
    return rows;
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
    json_t *space = json_pack("{so so sf so}", "origin", vx_json_numbers(metric->origin, metric->d),
                              "deviations", vx_json_numbers(metric->deviations, n_deviations),
                              "scale", metric->scale, "centres", points);
    return c->settings.mixture ? with(space, "covariances", covariances_to_json(c)) : space;
}

static json_t *mixture_to_json(const vx_clustering *c)
{
    const vx_mixture *mixture = &c->em.mixture;
    json_t *weights = json_array();
    for (size_t i = 0; i < c->k; i++)
        weights = vx_json_append(weights, json_real(mixture->weights[c->clusters[i].index]));
    return json_pack("{ss so sI sf sI}", "covariance", vx_covariance_names[mixture->kind],
                     "weights", weights, "parameters",
                     (json_int_t)vx_mixture_parameters(mixture, c->k), "log_likelihood",
                     c->em.log_likelihood, "kept", (json_int_t)c->em.n_kept);
}

static json_t *dff_to_json(const vx_normaliser *normaliser)
{
    const vx_dff *dff = &normaliser->dff;
    json_t *value = json_pack("{ss sf sf}", "baseline", dff->percentile < 0 ? "mean" : "percentile",
                              "offset", dff->offset, "floor", normaliser->floor);
    return dff->percentile < 0 ? value : with(value, "percentile", json_real(dff->percentile));
}

/* JSON has no infinity, which wild values can bring. */
static json_t *sweep_to_json(const vx_clustering *c, uint32_t checksum)
{
    json_t *contrasts = json_array(), *squares = json_array();
    for (size_t k = c->settings.k_min; k <= c->settings.k_max; k++) {
        const vx_sweep_row *row = vx_sweep_row_of(&c->sweep, k);
        contrasts =
            vx_json_append(contrasts, json_real(fmax(fmin(row->contrast, DBL_MAX), -DBL_MAX)));
        squares = vx_json_append(squares, json_real(fmin(row->squares, DBL_MAX)));
    }
    return json_pack("{sI so so}", "crc32", (json_int_t)checksum, "contrast", contrasts,
                     "mean_square", squares);
}

static json_t *basis_to_json(const vx_basis_spec *basis)
{
    return json_pack("{ss sI ss sI sf sf sI so}", "type", vx_basis_names[basis->type], "size",
                     (json_int_t)basis->d, "detrend", vx_detrend_names[basis->detrend], "frames",
                     (json_int_t)basis->n_frames, "first_time", basis->times[0], "last_time",
                     basis->times[basis->n_frames - 1], "times_crc32",
                     (json_int_t)vx_times_crc(basis), "times",
                     vx_json_numbers(basis->times, basis->n_frames));
}

static json_t *choice_to_json(const vx_clustering *c)
{
    static const char *const deciders[] = {"request", "floor", "slope", "request"};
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

static vx_status write_sweep(const vx_clustering *c, const vx_folder *folder, uint32_t *checksum)
{
    const size_t lengths[] = {vx_sweep_saved_rows(&c->settings), c->metric.d};
    const void *centres = vx_sweep_centres(&c->sweep, c->settings.k_min);
    size_t size = lengths[0] * lengths[1] * sizeof(float);
    vx_printer printer;
    *checksum = crc32_gzip_refl(0, centres, size);
    vx_printer_open(c->ctx, folder, VX_SWEEP_FILE, &printer);
    vx_npy_print_header(&printer, sizeof(float), lengths, VX_COUNT(lengths));
    vx_print_bytes(&printer, centres, size);
    return vx_printer_close(&printer);
}

static json_t *found_model(const vx_clustering *c, uint32_t sweep_checksum)
{
    const vx_cluster_settings *s = &c->settings;
    json_t *model = json_pack(
        "{ss si ss sI sf ss ss? sI sI sI sf so sI sb so so so so}", "format", VX_MODEL_FORMAT,
        "format_version", VX_MODEL_VERSION, "model", vx_model_names[s->mixture], "k",
        (json_int_t)c->k, "alpha", s->alpha, "metric", vx_metric_names[s->metric], "preset",
        s->paper ? "paper" : NULL, "seed", (json_int_t)s->seed, "starts", (json_int_t)s->starts,
        "sample", (json_int_t)s->sample, "kappa", c->choice.slope.kappa, "selection",
        choice_to_json(c), "passes", (json_int_t)c->n_passes, "settled", c->settled, "basis",
        basis_to_json(&c->store->header.basis), "centres", centres_to_json(c), "space",
        space_to_json(c), "sweep", sweep_to_json(c, sweep_checksum));
    return s->dff.wanted ? with(model, "dff", dff_to_json(&c->normaliser)) : model;
}

/* The saved one, less what told only of the run that found it. */
static json_t *applied_model(const vx_clustering *c)
{
    json_t *model = json_copy(c->model->json);
    json_object_del(model, "sweep");
    json_object_del(model, "regressors");
    json_object_del(model, "decay");
    json_t *selection =
        with(json_copy(json_object_get(model, "selection")), "decided_by", json_string("model"));
    selection = with(selection, "reason", json_string(vx_choice_reason(&c->choice)));
    return with(model, "selection", selection);
}

static json_t *with_this_run(json_t *model, const vx_clustering *c)
{
    const char *command = c->ctx->settings.command;
    if (c->settings.mixture)
        model = with(model, "mixture", mixture_to_json(c));
    model = with(model, "rms_distances", spreads_to_json(c));
    model = with(model, "version", json_string(PACKAGE_VERSION));
    model = with(model, "store",
                 json_pack("{sI sI}", "id", (json_int_t)c->store->id, "digest",
                           (json_int_t)c->store->digest));
    model = with(model, "input_format", vx_json_text(c->store->header.format));
    model = with(model, "kernels", json_string(c->ctx->kernels->name));
    model = with(model, "command", vx_json_text(command ? command : ""));
    if (c->settings.regressors) {
        model = with(model, "regressors", vx_json_text(c->settings.regressors));
        model = with(model, "decay", json_real(c->settings.decay));
    }
    return with(model, "warnings", warnings_to_json(c->ctx));
}

vx_status vx_model_write(const vx_clustering *c, const vx_folder *folder)
{
    uint32_t sweep_checksum = 0;
    if (c->settings.mixture)
        VX_TRY(vx_covariances_write(c, folder));
    if (!c->model)
        VX_TRY(write_sweep(c, folder, &sweep_checksum));
    json_t *model = c->model ? applied_model(c) : found_model(c, sweep_checksum);
    return vx_json_put_checked(c->ctx, folder, VX_MODEL_FILE, with_this_run(model, c));
}
