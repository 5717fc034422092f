#include "report/response_tables.h"

#include <math.h>
#include <string.h>

enum { BYTES_PER_PAIR = 64, BYTES_PER_NUMBER = 14 };

uint64_t vx_response_tables_disk(const vx_regressors *regressors, size_t n_cells)
{
    const vx_regressor_table *traces = &regressors->traces;
    uint64_t bytes = traces->count * traces->n_frames * BYTES_PER_NUMBER;
    for (size_t i = 0; i < traces->count; i++)
        bytes += n_cells * (BYTES_PER_PAIR + strlen(traces->names[i]));
    return bytes;
}

void vx_print_regressor_traces(vx_printer *p, const vx_contents *contents)
{
    const vx_regressor_table *traces = &contents->regressors->traces;
    vx_print(p, "time");
    for (size_t i = 0; i < traces->count; i++)
        vx_print_text_field(p, traces->names[i]);
    for (size_t f = 0; f < traces->n_frames; f++) {
        vx_print(p, "\n");
        vx_print_exactly(p, contents->basis->spec.times[f]);
        for (size_t i = 0; i < traces->count; i++)
            vx_print_field(p, traces->values[i * traces->n_frames + f], 7);
    }
    vx_print(p, "\n");
}

void vx_print_regressor_events(vx_printer *p, const vx_contents *contents)
{
    const vx_events *list = &contents->regressors->traces.events;
    vx_print(p, "onset,duration,regressor\n");
    for (const vx_event *e = list->events; e < list->events + list->n; e++) {
        vx_print(p, "%.15g,%.12g", e->onset, e->duration);
        vx_print_text_field(p, e->name);
        vx_print(p, "\n");
    }
}

void vx_print_assembly_regressors(vx_printer *p, const vx_contents *contents)
{
    vx_regressors_print(p, contents->regressors, contents->basis, contents->activity,
                        contents->assemblies->k, "assembly");
}

/* The fields of a pair, from the regressor's name to q. Gives its place in the arrays. */
static size_t print_pair(vx_printer *p, const vx_responses *r, size_t row, size_t regressor)
{
    size_t at = row * r->regressors->traces.count + regressor;
    vx_print_text_field(p, r->regressors->traces.names[regressor]);
    vx_print_field(p, r->correlation[at], 5);
    vx_print_field(p, r->p[at], 4);
    vx_print_field(p, r->q[at], 4);
    return at;
}

void vx_print_responses(vx_printer *p, const vx_contents *contents)
{
    const vx_responses *r = contents->responses;
    vx_print(p, "assembly,regressor,correlation,p,q\n");
    for (size_t a = 0; a < r->n; a++) {
        for (size_t i = 0; i < r->regressors->traces.count; i++) {
            vx_print(p, "%zu", a + 1);
            print_pair(p, r, a, i);
            vx_print(p, "\n");
        }
    }
}

/* The cells from row `first` on. `recording` starts each line. */
static void print_cells(vx_printer *p, const vx_responses *r, const char *recording, size_t first,
                        size_t n)
{
    for (size_t cell = 0; cell < n && p->status == VOXCLUST_OK; cell++) {
        p->status = vx_poll(p->ctx);
        for (size_t i = 0; i < r->regressors->traces.count; i++) {
            vx_print(p, "%s%zu", recording, cell + 1);
            size_t at = print_pair(p, r, first + cell, i);
            vx_print_field(p, r->mean ? r->mean[at] : NAN, 4);
            vx_print_field(p, r->mean ? r->error[at] : NAN, 4);
            vx_print(p, "\n");
        }
    }
}

void vx_print_cell_responses(vx_printer *p, const vx_contents *contents)
{
    const vx_responses *r = contents->cell_responses;
    const vx_pooled *pooled = contents->pooled;
    vx_print(p, "%scell,regressor,correlation,p,q,response,error\n", pooled ? "recording," : "");
    if (!pooled)
        print_cells(p, r, "", 0, r->n);
    for (size_t i = 0, first = 0; pooled && i < pooled->n;
         first += pooled->recordings[i++].n_cells) {
        vx_short_text recording = {""};
        vx_append(recording.text, sizeof recording.text, "%zu,", i + 1);
        print_cells(p, r, recording.text, first, pooled->recordings[i].n_cells);
    }
}

static void print_lags(vx_printer *p, size_t assembly, const char *name, const vx_trials *trials,
                       const vx_trial_curve *curve)
{
    for (int lag = trials->first_lag; lag <= trials->last_lag; lag++) {
        vx_estimate e = vx_trials_at(trials, curve, lag);
        vx_print(p, "%zu", assembly + 1);
        vx_print_text_field(p, name);
        vx_print_field(p, lag * trials->step, 7);
        vx_print_field(p, e.mean, 5);
        vx_print_field(p, e.error, 4);
        vx_print(p, ",%zu\n", e.n);
    }
}

void vx_print_trial_means(vx_printer *p, const vx_contents *contents)
{
    const vx_regressors *regressors = contents->regressors;
    const vx_basis *basis = contents->basis;
    vx_arena arena = vx_arena_new(contents->ctx);
    vx_trial_curve curve = vx_trial_curve_new(&arena, &basis->spec);
    if (p->status == VOXCLUST_OK)
        p->status = arena.status;
    vx_print(p, "assembly,regressor,lag,mean,error,trials\n");
    for (size_t a = 0; a < contents->assemblies->k && p->status == VOXCLUST_OK; a++) {
        p->status = vx_poll(p->ctx);
        for (size_t f = 0; f < basis->spec.n_frames; f++)
            curve.values[f] =
                (float)vx_basis_value(basis, contents->activity + a * basis->spec.d, f);
        vx_trial_curve_sum(&curve);
        for (size_t i = 0; i < regressors->traces.count; i++)
            print_lags(p, a, regressors->traces.names[i], &regressors->trials[i], &curve);
    }
    vx_arena_free(&arena);
}
