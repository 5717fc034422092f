#include "model/write.h"

#include <float.h>
#include <math.h>

#include "io/npy.h"
#include "model/file.h"
#include "model/members.h"

enum { NUMBER_AS_OBJECT = 48, NUMBER_AS_TEXT = 32 }; /* bytes */

static uint64_t count_numbers(const vx_cluster_settings *s, const vx_basis_spec *basis)
{
    return (2 * s->k_max + 2) * (basis->d + 8) + basis->n_frames +
           (s->family == VX_GMM ? vx_covariances_size(s->covariance, s->k_max, basis->d) : 0);
}

uint64_t vx_model_memory(const vx_cluster_settings *s, const vx_basis_spec *basis)
{
    return count_numbers(s, basis) * (NUMBER_AS_OBJECT + 2 * NUMBER_AS_TEXT) + 64 * VX_KIB;
}

uint64_t vx_model_disk(const vx_cluster_settings *s, const vx_basis_spec *basis)
{
    return count_numbers(s, basis) * NUMBER_AS_TEXT +
           vx_sum_of_k(s->k_min, s->k_max) * basis->d * sizeof(float);
}

/* JSON has no infinity, which wild values can bring. */
static json_t *finite_number(double value)
{
    return json_real(fmax(fmin(value, DBL_MAX), -DBL_MAX));
}

static json_t *rows_to_json(const double *values, size_t n_rows, size_t n)
{
    json_t *rows = json_array();
    for (size_t i = 0; i < n_rows; i++)
        rows = vx_json_append(rows, vx_json_numbers(values + i * n, n));
    return rows;
}

static json_t *spreads_to_json(const vx_model *m)
{
    json_t *spreads = json_array();
    for (size_t i = 0; i < m->k; i++)
        spreads = vx_json_append(spreads, finite_number(m->spreads[i]));
    return spreads;
}

static json_t *space_to_json(const vx_model *m)
{
    const vx_space *s = &m->space;
    vx_covariance kind = m->settings.covariance;
    size_t d = m->basis.d;
    json_t *space = json_pack("{so so sf so}", "origin", vx_json_numbers(s->origin, d),
                              "deviations", vx_json_numbers(s->deviations, s->deviations ? d : 0),
                              "scale", s->scale, "centres", rows_to_json(m->centres, m->k, d));
    if (!m->mixture.covariances)
        return space;
    return vx_json_with(space, "covariances",
                        rows_to_json(m->mixture.covariances, vx_covariance_count(kind, m->k),
                                     vx_covariance_size(kind, d)));
}

static json_t *mixture_to_json(const vx_model *m)
{
    const vx_model_mixture *mixture = &m->mixture;
    return json_pack("{ss so sI sf sI}", "covariance", vx_covariance_names[m->settings.covariance],
                     "weights", vx_json_numbers(mixture->weights, m->k), "parameters",
                     (json_int_t)mixture->n_parameters, "log_likelihood", mixture->log_likelihood,
                     "kept", (json_int_t)mixture->n_kept);
}

static json_t *dff_to_json(const vx_dff *dff, double floor)
{
    json_t *value = json_pack("{ss sf sf}", "baseline", dff->percentile < 0 ? "mean" : "percentile",
                              "offset", dff->offset, "floor", floor);
    return dff->percentile < 0 ? value
                               : vx_json_with(value, "percentile", json_real(dff->percentile));
}

static json_t *sweep_to_json(const vx_sweep *sweep)
{
    json_t *contrasts = json_array(), *squares = json_array();
    for (size_t k = sweep->k_min; k <= sweep->k_max; k++) {
        contrasts = vx_json_append(contrasts, finite_number(vx_sweep_row_of(sweep, k)->contrast));
        squares = vx_json_append(squares, finite_number(vx_sweep_row_of(sweep, k)->squares));
    }
    return json_pack("{sI so so}", "crc32", (json_int_t)sweep->checksum, "contrast", contrasts,
                     "mean_square", squares);
}

static json_t *choice_to_json(const vx_choice *choice)
{
    static const char *const deciders[] = {"request", "floor", "slope", "request", "model"};
    return json_pack("{sI sI ss ss ss sf sI}", "k_min", (json_int_t)choice->k_min, "k_max",
                     (json_int_t)choice->k_max, "decided_by", deciders[choice->decider], "reason",
                     vx_choice_reason(choice), "slope_status",
                     vx_slope_status_names[choice->slope.status], "penalty_weight", choice->weight,
                     "voxels", (json_int_t)choice->n);
}

json_t *vx_model_to_json(const vx_model *m, const vx_store *store)
{
    const vx_cluster_settings *s = &m->settings;
    json_t *json = vx_model_file_new(
        VX_CLUSTERS, store,
        json_pack("{ss sI sf ss ss? sI sI sI sf so sI sb so so so so}", "model",
                  vx_family_names[s->family], "k", (json_int_t)m->k, "alpha", s->alpha, "metric",
                  s->features.metric->name, "preset", s->paper ? "paper" : NULL, "seed",
                  (json_int_t)s->seed, "starts", (json_int_t)s->starts, "sample",
                  (json_int_t)s->sample, "kappa", m->choice.slope.kappa, "selection",
                  choice_to_json(&m->choice), "passes", (json_int_t)m->convergence.n_passes,
                  "settled", m->convergence.converged, "basis", vx_basis_to_json(&m->basis),
                  "centres", rows_to_json(m->coefficients, m->k, m->basis.d), "rms_distances",
                  spreads_to_json(m), "space", space_to_json(m)));
    if (m->sweep.rows)
        json = vx_json_with(json, "sweep", sweep_to_json(&m->sweep));
    if (s->features.dff.wanted)
        json = vx_json_with(json, "dff", dff_to_json(&s->features.dff, m->space.floor));
    if (m->mixture.weights)
        json = vx_json_with(json, "mixture", mixture_to_json(m));
    return json;
}

void vx_model_print_sweep(vx_printer *printer, const vx_model *model)
{
    const vx_sweep *sweep = &model->sweep;
    const size_t lengths[] = {vx_sum_of_k(sweep->k_min, sweep->k_max), sweep->d};
    vx_npy_print_header(printer, sizeof(float), lengths, VX_COUNT(lengths));
    vx_scratch_print(printer, vx_sweep_centres(sweep, sweep->k_min, sweep->k_max));
}
