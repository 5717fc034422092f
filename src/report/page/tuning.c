#include "report/page/tuning.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum { MOST_LAGS = 201 };

typedef struct {
    const vx_findings *findings;
    const vx_roster *roster;
    vx_tuning *tuning;
} reading;

void vx_tuning_allocate(vx_arena *arena, size_t n_listed, size_t k, vx_tuning *r)
{
    *r = (vx_tuning){.capacity = vx_min(k * VX_MAX_TRACES * MOST_LAGS, VX_MAX_TRIAL_POINTS)};
    r->names = vx_alloc(arena, VX_MAX_REGRESSORS_NAMED, sizeof *r->names);
    r->of_assemblies = VX_NEW(arena, vx_best_response, k);
    r->of_cells = VX_NEW(arena, vx_best_response, n_listed);
    r->events = VX_NEW(arena, struct vx_shown_event, VX_MAX_EVENTS_SHOWN);
    r->means = vx_alloc(arena, k, sizeof *r->means);
    r->lags = VX_NEW(arena, double, r->capacity);
    r->values = VX_NEW(arena, float, r->capacity);
    r->errors = VX_NEW(arena, float, r->capacity);
}

static void read_names(vx_csv *csv, const reading *in)
{
    vx_tuning *r = in->tuning;
    vx_csv_field(csv);
    while (r->n_regressors < VX_MAX_REGRESSORS_NAMED && vx_csv_field(csv))
        snprintf(r->names[r->n_regressors++], VX_FIELD_SIZE, "%s", vx_csv_unguarded(csv->field));
}

/* The regressor that the row names, if it is among those shown; otherwise VX_MAX_TRACES. */
static size_t shown_regressor(const vx_csv *csv, const vx_tuning *r)
{
    for (size_t i = 0; i < vx_min(r->n_regressors, VX_MAX_TRACES); i++)
        if (strcmp(r->names[i], vx_csv_unguarded(csv->text)) == 0)
            return i;
    return VX_MAX_TRACES;
}

/* From the rows of one assembly or cell. */
static vx_best_response read_best(vx_csv *csv, const vx_csv_header *header, size_t n_regressors)
{
    vx_best_response best = {0, NAN, NAN, NAN};
    for (uint32_t i = 1; i <= n_regressors && vx_csv_need_row(csv); i++) {
        double row[4];
        vx_csv_values(csv, header, row);
        const vx_best_response next = {i, (float)row[0], (float)row[1], (float)row[2]};
        if (isfinite(next.correlation + next.p) &&
            (best.regressor == 0 || next.p < best.p ||
             (next.p == best.p && fabsf(next.correlation) > fabsf(best.correlation))))
            best = next;
    }
    return best;
}

/* Keeps that of every step-th of n, and tells how many of all respond. */
static size_t read_all_best(vx_csv *csv, size_t n, size_t step, size_t n_regressors,
                            vx_best_response *kept)
{
    static const char *const names[] = {"correlation", "p", "q", "regressor"};
    const vx_csv_header header = vx_csv_read_header(csv, names, VX_COUNT(names), 3);
    size_t n_responding = 0;
    for (size_t i = 0; i < n && csv->status == VOXCLUST_OK; i++) {
        const vx_best_response best = read_best(csv, &header, n_regressors);
        n_responding += best.q <= (float)VX_FALSE_DISCOVERIES;
        if (i % step == 0)
            kept[i / step] = best;
    }
    return n_responding;
}

static void read_assemblies(vx_csv *csv, const reading *in)
{
    vx_tuning *r = in->tuning;
    r->n_responding_assemblies =
        read_all_best(csv, in->findings->k, 1, r->n_regressors, r->of_assemblies);
}

static void read_cells(vx_csv *csv, const reading *in)
{
    vx_tuning *r = in->tuning;
    r->n_responding_cells =
        read_all_best(csv, in->findings->n_cells, in->roster->step, r->n_regressors, r->of_cells);
}

static void read_events(vx_csv *csv, const reading *in)
{
    static const char *const names[] = {"onset", "duration", "regressor"};
    const vx_csv_header header = vx_csv_read_header(csv, names, VX_COUNT(names), 2);
    vx_tuning *r = in->tuning;
    while (r->n_events < VX_MAX_EVENTS_SHOWN && vx_csv_next_row(csv)) {
        double row[VX_COUNT(names)];
        vx_csv_values(csv, &header, row);
        size_t regressor = shown_regressor(csv, r);
        if (regressor < VX_MAX_TRACES && isfinite(row[0] + row[1]))
            r->events[r->n_events++] = (struct vx_shown_event){row[0], row[1], regressor};
    }
}

/* Stops at the first assembly whose points do not all fit. */
static void read_trial_means(vx_csv *csv, const reading *in)
{
    enum { ASSEMBLY, LAG, MEAN, ERROR, TRIALS, REGRESSOR, COLUMNS };
    static const char *const names[COLUMNS] = {"assembly", "lag",    "mean",
                                               "error",    "trials", "regressor"};
    const vx_csv_header header = vx_csv_read_header(csv, names, COLUMNS, REGRESSOR);
    vx_tuning *r = in->tuning;
    for (uint32_t n = 0; vx_csv_next_row(csv);) {
        double row[COLUMNS];
        vx_csv_values(csv, &header, row);
        size_t regressor = shown_regressor(csv, r);
        if (row[ASSEMBLY] > VX_MAX_CLUSTERS) /* as a pool's may be */
            return;
        if (!(row[ASSEMBLY] >= fmax((double)r->n_averaged, 1) &&
              row[ASSEMBLY] <= (double)in->findings->k && row[TRIALS] >= 0 &&
              row[TRIALS] <= UINT32_MAX && isfinite(row[LAG]))) {
            vx_csv_reject(csv, "has a row that is out of order or impossible");
        } else if (regressor < VX_MAX_TRACES) {
            r->n_averaged = (size_t)row[ASSEMBLY] - (n == r->capacity);
            if (n == r->capacity)
                return;
            vx_trial_mean *mean = &r->means[r->n_averaged - 1][regressor];
            mean->first = mean->n_points++ == 0 ? n : mean->first;
            mean->n_trials = (uint32_t)fmax(mean->n_trials, row[TRIALS]);
            r->lags[n] = row[LAG];
            r->values[n] = (float)row[MEAN];
            r->errors[n++] = (float)row[ERROR];
        }
    }
}

vx_status vx_tuning_read(vx_context *ctx, const vx_folder *folder, const vx_findings *f,
                         const vx_roster *roster, vx_tuning *tuning)
{
    bool has_events = (vx_model_traits(f->model) & VX_EVENTS) != 0;
    const struct {
        const char *name;
        void (*read)(vx_csv *csv, const reading *in);
        bool applies;
    } tables[] = {{"regressor-traces.csv", read_names, true},
                  {"cell-responses.csv", read_cells, roster != NULL},
                  {"responses.csv", read_assemblies, f->k > 0},
                  {"regressor-events.csv", read_events, has_events},
                  {"trial-means.csv", read_trial_means, has_events && f->k > 0}};
    for (size_t i = 0; i < VX_COUNT(tables); i++) {
        if (!tables[i].applies)
            continue;
        vx_csv csv;
        vx_csv_open(ctx, folder, tables[i].name, &csv);
        tables[i].read(&csv, &(reading){f, roster, tuning});
        VX_TRY(vx_csv_close(&csv));
    }
    return VOXCLUST_OK;
}
