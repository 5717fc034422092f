#include "regressors/responses.h"

#include <cblas.h>
#include <math.h>

#include "base/parallel.h"
#include "regressors/discoveries.h"
#include "regressors/shifts.h"

enum { PAIRS_AT_ONCE = 256 };

/* A regressor of which traces can show less than this share is all drift, or too fast for them. */
#define LEAST_SHOWN 1e-3

/* A regressor in the space of the traces. */
typedef struct {
    float *trace;  /* of the regressor once it is centred and has length 1; zeros if it is flat */
    bool is_whole; /* known at every frame */
    bool is_flat, is_shown;
    vx_pieces pieces;
} target;

typedef struct {
    vx_shift_test test;
    vx_trial_curve curve;
    double *frames, *work; /* [n_frames] and [2 d] */
    float *unit;           /* a trace, at length 1 */
} workspace;

typedef struct {
    vx_responses *responses;
    const vx_regressors *regressors;
    const vx_curves *curves;
    size_t block;      /* curves at once */
    bool needs_frames; /* of each curve, and not only its trace */
    target *targets;
    workspace *workspaces;
} tester;

static void allocate_rows(vx_responses *r)
{
    uint64_t n = vx_mul(r->n, r->regressors->traces.count);
    r->correlation = VX_NEW(&r->arena, float, n);
    r->p = VX_NEW(&r->arena, float, n);
    r->q = VX_NEW(&r->arena, float, n);
    if (r->regressors->trials) {
        r->mean = VX_NEW(&r->arena, float, n);
        r->error = VX_NEW(&r->arena, float, n);
    }
}

static target *targets_new(vx_arena *arena, size_t n, size_t d)
{
    size_t stride = vx_round_up(d, VX_TRACE_ALIGNMENT);
    target *targets = VX_NEW(arena, target, n);
    float *values = VX_NEW(arena, float, 2 * n * stride);
    for (size_t i = 0; values && i < n; i++) {
        targets[i].trace = values + 2 * i * stride;
        targets[i].pieces.values = targets[i].trace + stride;
    }
    return targets;
}

static workspace *workspaces_new(vx_arena *arena, size_t n, const vx_trace_basis *basis)
{
    const vx_basis_spec *spec = &basis->plan.basis.spec;
    workspace *all = VX_NEW(arena, workspace, n);
    for (size_t i = 0; i < n; i++) {
        workspace w = {.test = vx_shift_test_new(arena, basis)};
        w.curve = vx_trial_curve_new(arena, spec);
        w.frames = VX_NEW(arena, double, spec->n_frames);
        w.work = VX_NEW(arena, double, 2 * spec->d);
        w.unit = VX_NEW(arena, float, spec->d);
        vx_charge(arena, i > 0 ? VX_THREAD_RESERVE : 0);
        if (all)
            all[i] = w;
    }
    return all;
}

static uint64_t workspace_memory(vx_context *ctx, const vx_basis_spec *spec)
{
    vx_arena dry = vx_arena_dry_run(ctx);
    workspaces_new(&dry, 1, &(vx_trace_basis){.plan.basis.spec = *spec, .d = spec->d});
    return dry.bytes;
}

vx_status vx_responses_check(vx_context *ctx, const vx_regressors *regressors, size_t n)
{
    size_t count = regressors->traces.count;
    if (vx_mul(n, count) > VX_MOST_PAIRS)
        return VX_BAD_INPUT(ctx,
                            "%s cells and the %s regressors of %s are past the limit of %s pairs; "
                            "give at most %s regressors at a time",
                            vx_grouped(n).text, vx_grouped(count).text, regressors->path,
                            vx_grouped(VX_MOST_PAIRS).text, vx_grouped(VX_MOST_PAIRS / n).text);
    return VOXCLUST_OK;
}

uint64_t vx_responses_memory(vx_context *ctx, const vx_regressors *regressors,
                             const vx_basis_spec *basis, size_t n)
{
    size_t count = regressors->traces.count;
    if (count == 0)
        return 0;
    vx_responses dry = {.arena = vx_arena_dry_run(ctx), .regressors = regressors, .n = n};
    allocate_rows(&dry);
    targets_new(&dry.arena, count, basis->d);
    return vx_add(dry.arena.bytes + workspace_memory(ctx, basis),
                  vx_q_values_memory(vx_mul(n, count)));
}

/* ---- Regressors as traces ---- */

static vx_status prepare_target(void *arg, size_t i, size_t worker)
{
    const tester *t = arg;
    const workspace *w = &t->workspaces[worker];
    const vx_trace_basis *basis = t->curves->basis;
    target *own = &t->targets[i];
    size_t n_known = vx_regressor_standardise(t->regressors, i, w->frames);
    own->is_flat = n_known == 0;
    own->is_whole = n_known == basis->plan.basis.spec.n_frames;
    vx_trace_from_frames(basis, w->frames, w->work, own->trace);
    own->is_shown = cblas_snrm2((int)basis->d, own->trace, 1) > LEAST_SHOWN;
    if (own->is_shown)
        vx_pieces_cut(&w->test, own->trace, &own->pieces);
    return VOXCLUST_OK;
}

/* ---- Curves against them ---- */

static void evaluate(const vx_trace_basis *basis, const workspace *w, const float *trace)
{
    vx_trace_to_frames(basis, trace, w->work, w->curve.values);
    vx_trial_curve_sum(&w->curve);
    for (size_t f = 0; f < basis->plan.basis.spec.n_frames; f++)
        w->frames[f] = w->curve.values[f];
}

static void test_curve(const tester *t, const workspace *w, size_t i)
{
    const vx_curves *curves = t->curves;
    const vx_responses *r = t->responses;
    const float *trace = curves->traces + i * curves->basis->stride;
    int d = (int)curves->basis->d;
    size_t count = t->regressors->traces.count;
    float length = cblas_snrm2(d, trace, 1), gain = curves->cells ? curves->cells[i].gain : 1;
    bool is_usable = isnormal(length) && !(curves->cells && curves->cells[i].kind == VX_ARTEFACT);
    float *unit = w->unit;
    for (int j = 0; j < d; j++)
        unit[j] = is_usable ? trace[j] / length : 0;
    if (t->needs_frames)
        evaluate(curves->basis, w, unit);
    for (size_t j = 0, at = (curves->first + i) * count; j < count; j++, at++) {
        const target *own = &t->targets[j];
        r->correlation[at] = r->p[at] = NAN;
        if (is_usable && !own->is_flat) {
            r->correlation[at] = own->is_whole
                                     ? cblas_sdot(d, unit, 1, own->trace, 1)
                                     : (float)vx_regressor_correlation(t->regressors, j, w->frames);
            r->p[at] = own->is_shown ? (float)vx_shift_p(&w->test, &own->pieces, unit) : 1;
        }
        if (r->mean) {
            vx_estimate e = vx_trials_overall(&t->regressors->trials[j], &w->curve);
            r->mean[at] = is_usable ? (float)e.mean * length * gain : NAN;
            r->error[at] = is_usable ? (float)e.error * length * fabsf(gain) : NAN;
        }
    }
}

static vx_status test_block(void *arg, size_t item, size_t worker)
{
    const tester *t = arg;
    size_t first = item * t->block, n = vx_min(t->block, t->curves->n - first);
    for (size_t i = first; i < first + n; i++)
        test_curve(t, &t->workspaces[worker], i);
    vx_step_advance(t->responses->arena.ctx, n);
    return vx_poll(t->responses->arena.ctx);
}

static vx_status test_all(vx_arena *arena, vx_responses *responses, const vx_curves *curves)
{
    vx_context *ctx = arena->ctx;
    const vx_trace_basis *basis = curves->basis;
    size_t count = responses->regressors->traces.count;
    tester t = {responses, responses->regressors, curves, .block = vx_div_up(PAIRS_AT_ONCE, count),
                .needs_frames = responses->mean != NULL};
    t.targets = targets_new(arena, count, basis->d);
    size_t n_workers =
        vx_workers_within(ctx, vx_memory_left(ctx), workspace_memory(ctx, &basis->plan.basis.spec));
    t.workspaces = workspaces_new(arena, n_workers, basis);
    VX_TRY(arena->status);
    VX_TRY(vx_parallel(ctx, n_workers, count, prepare_target, &t));
    for (size_t i = 0; i < count; i++)
        t.needs_frames |= !t.targets[i].is_whole;
    vx_step_begin(ctx, "testing responses", vx_max(curves->n, 1));
    return vx_parallel(ctx, n_workers, vx_div_up(curves->n, t.block), test_block, &t);
}

/* ---- The whole ---- */

vx_status vx_responses_open(vx_context *ctx, const vx_regressors *regressors, size_t n,
                            vx_responses *responses)
{
    *responses = (vx_responses){.arena = vx_arena_new(ctx), .regressors = regressors, .n = n};
    allocate_rows(responses);
    return responses->arena.status;
}

vx_status vx_responses_test(vx_responses *responses, const vx_curves *curves)
{
    vx_arena arena = vx_arena_new(responses->arena.ctx);
    vx_status status = test_all(&arena, responses, curves);
    vx_arena_free(&arena);
    return status;
}

vx_status vx_responses_finish(vx_responses *r)
{
    return vx_q_values(r->arena.ctx, r->p, r->n * r->regressors->traces.count, 0, r->q);
}

vx_status vx_responses_find(vx_context *ctx, const vx_regressors *regressors,
                            const vx_curves *curves, vx_responses *responses)
{
    VX_TRY(vx_responses_open(ctx, regressors, curves->n, responses));
    VX_TRY(vx_responses_test(responses, curves));
    return vx_responses_finish(responses);
}

static size_t count_responders(const vx_responses *r)
{
    size_t count = r->regressors->traces.count, n_called = 0;
    for (const float *q = r->q; q < r->q + r->n * count; q += count) {
        size_t j = 0;
        while (j < count && !(q[j] <= VX_FALSE_DISCOVERIES))
            j++;
        n_called += j < count;
    }
    return n_called;
}

void vx_stimulation_summarise(const vx_stimulation *s)
{
    char assemblies[96] = "";
    vx_regressors_summarise(&s->regressors);
    if (s->of_assemblies.n > 0)
        vx_append(assemblies, sizeof assemblies, "%s of %s assemblies and ",
                  vx_grouped(count_responders(&s->of_assemblies)).text,
                  vx_grouped(s->of_assemblies.n).text);
    if (s->of_cells.n > 0)
        vx_summarise(s->of_cells.arena.ctx, "responses", "in %s%s of %s cells, at q <= %g",
                     assemblies, vx_grouped(count_responders(&s->of_cells)).text,
                     vx_grouped(s->of_cells.n).text, VX_FALSE_DISCOVERIES);
}

void vx_stimulation_close(vx_stimulation *s)
{
    vx_arena_free(&s->of_assemblies.arena);
    vx_arena_free(&s->of_cells.arena);
    vx_regressors_close(&s->regressors);
}
