#include "regressors/regressors.h"

#include <cblas.h>
#include <float.h>
#include <math.h>

#include "regressors/frames.h"

/* A series that varies by less than this share of its size holds only rounding. */
#define FLAT_TRACE (64 * DBL_EPSILON)
#define FLAT_CURVE FLT_EPSILON

typedef struct {
    size_t count;
    double mean, range; /* the range is 0 for a flat series */
} extent;

/* Of `series`, over the frames in which `trace` is known. */
static extent extent_of(const double *series, const double *trace, size_t n, double flat)
{
    extent e = {0};
    double low = INFINITY, high = -INFINITY;
    for (size_t f = 0; f < n; f++) {
        if (isnan(trace[f]))
            continue;
        e.mean += (series[f] - e.mean) / (double)++e.count;
        low = fmin(low, series[f]);
        high = fmax(high, series[f]);
    }
    e.range = e.count > 0 && high - low > flat * fmax(high, -low) ? high - low : 0;
    return e;
}

/* Pearson's, or NaN if either is flat. Dividing by the ranges keeps the squares in bounds. */
static double correlation(const double *curve, const double *trace, size_t n)
{
    extent a = extent_of(curve, trace, n, FLAT_CURVE), b = extent_of(trace, trace, n, FLAT_TRACE);
    double xx = 0, xy = 0, yy = 0;
    if (a.range == 0 || b.range == 0)
        return NAN;
    for (size_t f = 0; f < n; f++) {
        if (isnan(trace[f]))
            continue;
        double x = (curve[f] - a.mean) / a.range, y = (trace[f] - b.mean) / b.range;
        xx += x * x;
        xy += x * y;
        yy += y * y;
    }
    return xy / sqrt(xx * yy);
}

/* The least value, if the trace has that for most of the time, as a stimulus does; else NaN. */
static double resting_level(const double *trace, size_t n)
{
    double least = INFINITY;
    size_t n_resting = 0, n_known = 0;
    for (size_t f = 0; f < n; f++) {
        if (trace[f] <= least)
            n_resting = trace[f] < least ? 1 : n_resting + 1;
        n_known += isnan(trace[f]) ? 0 : 1;
        least = fmin(least, trace[f]);
    }
    return 2 * n_resting > n_known ? least : NAN;
}

/* Convolves with exp(-t / decay) / decay. A stimulus was at rest before the first frame, or a pulse
 * there would dwarf all others. Any other trace had its first value, and so begins with no rise. */
static void apply_decay(double *trace, const vx_basis_spec *frames, double decay)
{
    const double *times = frames->times;
    double level = resting_level(trace, frames->n_frames);
    double time = times[0] - vx_frame_interval(frames);
    for (size_t f = 0; f < frames->n_frames; f++) {
        if (isnan(trace[f]))
            continue;
        if (!isnan(level))
            trace[f] += (level - trace[f]) * exp((time - times[f]) / decay);
        level = trace[f];
        time = times[f];
    }
}

static void warn_of_long_decay(vx_context *ctx, const vx_basis_spec *frames, double decay)
{
    double span = frames->times[frames->n_frames - 1] - frames->times[0];
    if (decay > span / 2)
        vx_warn(ctx, "--decay is %g, and the whole recording lasts %g; both must be in one unit",
                decay, span);
}

static void warn_of_gaps(vx_context *ctx, const char *path, const char *name, const double *trace,
                         size_t n)
{
    extent e = extent_of(trace, trace, n, FLAT_TRACE);
    if (e.range == 0)
        vx_warn(ctx, "%s: '%.40s' does not vary over the frames, so it has no correlations", path,
                name);
    else if (e.count < n)
        vx_warn(ctx, "%s: '%.40s' is not known at %zu of the %zu frames, which are left out", path,
                name, n - e.count, n);
}

vx_status vx_regressors_read(vx_context *ctx, const char *path, double decay,
                             const vx_store_header *header, bool are_tested, vx_regressors *r)
{
    size_t n = header->basis.n_frames;
    *r = (vx_regressors){.arena = vx_arena_new(ctx), .path = path, .decay = decay};
    if (!(decay >= 0 && isfinite(decay)))
        return VX_BAD_USAGE(ctx, "--decay takes a time from 0 up");
    if (!path)
        return decay > 0 ? VX_BAD_USAGE(ctx, "--decay needs --regressors") : VOXCLUST_OK;
    VX_TRY(vx_regressor_table_read(&r->arena, path, header, are_tested, &r->traces));
    warn_of_long_decay(ctx, &header->basis, decay);
    for (size_t i = 0; i < r->traces.count; i++) {
        double *trace = r->traces.values + i * n;
        warn_of_gaps(ctx, path, r->traces.names[i], trace, n);
        if (decay > 0)
            apply_decay(trace, &header->basis, decay);
    }
    if (are_tested && r->traces.events.n > 0)
        r->trials = VX_NEW(&r->arena, vx_trials, r->traces.count);
    for (size_t i = 0; r->trials && i < r->traces.count; i++)
        r->trials[i] = vx_trials_new(&r->arena, &r->traces.events, i, &header->basis, decay);
    r->curve = VX_NEW(&r->arena, double, n);
    return r->arena.status;
}

double vx_regressor_correlation(const vx_regressors *r, size_t i, const double *curve)
{
    return correlation(curve, r->traces.values + i * r->traces.n_frames, r->traces.n_frames);
}

size_t vx_regressor_standardise(const vx_regressors *r, size_t i, double *values)
{
    size_t n = r->traces.n_frames;
    const double *trace = r->traces.values + i * n;
    extent e = extent_of(trace, trace, n, FLAT_TRACE);
    bool varies = isnormal(e.range) && isfinite(e.mean);
    for (size_t f = 0; f < n; f++)
        values[f] = varies && !isnan(trace[f]) ? (trace[f] - e.mean) / e.range : 0;
    if (!varies)
        return 0;
    cblas_dscal((int)n, 1 / cblas_dnrm2((int)n, values, 1), values, 1);
    return e.count;
}

void vx_regressors_summarise(const vx_regressors *r)
{
    const vx_regressor_table *t = &r->traces;
    if (t->events.n > 0)
        vx_summarise(r->arena.ctx, "regressors", "%s, from a list of %s event%s%s",
                     vx_grouped(t->count).text, vx_grouped(t->events.n).text,
                     t->events.n == 1 ? "" : "s", r->decay > 0 ? "" : "; brief ones need --decay");
    else if (r->path)
        vx_summarise(r->arena.ctx, "regressors", "%s, from a table with %s",
                     vx_grouped(t->count).text,
                     t->is_resampled ? "times of its own" : "a row for each frame");
}

json_t *vx_regressors_record(const vx_regressors *r, json_t *model)
{
    if (!r->path)
        return model;
    model = vx_json_with(model, "regressors", vx_json_text(r->path));
    if (r->trials)
        model = vx_json_with(model, "events", json_integer((json_int_t)r->traces.events.n));
    return vx_json_with(model, "decay", json_real(r->decay));
}

void vx_regressors_print(vx_printer *p, const vx_regressors *r, const vx_basis *basis,
                         const double *coefficients, size_t k, const char *noun)
{
    const vx_regressor_table *traces = &r->traces;
    size_t n = traces->n_frames;
    vx_print(p, "%s", noun);
    for (size_t i = 0; i < traces->count; i++)
        vx_print_text_field(p, traces->names[i]);
    for (size_t c = 0; c < k; c++) {
        for (size_t f = 0; f < n; f++)
            r->curve[f] = vx_basis_value(basis, coefficients + c * basis->spec.d, f);
        vx_print(p, "\n%zu", c + 1);
        for (size_t i = 0; i < traces->count; i++) {
            double value = vx_regressor_correlation(r, i, r->curve);
            vx_print(p, isnan(value) ? ",NaN" : ",%.6f", value);
        }
    }
    vx_print(p, "\n");
}

void vx_regressors_close(vx_regressors *regressors)
{
    if (regressors->arena.ctx)
        vx_arena_free(&regressors->arena);
}
