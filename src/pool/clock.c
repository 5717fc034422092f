#include "pool/clock.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

#include "base/parallel.h"
#include "regressors/frames.h"

enum { BLOCK = 1024 }; /* cells */

/* Using less than this share of the longest recording gets a warning. */
#define SUSPECT_SHARE 0.75

/* ---- Choosing it ---- */

static double start_of(const vx_recording *r)
{
    return r->header.basis.times[0];
}

static double end_of(const vx_recording *r)
{
    return r->header.basis.times[r->header.basis.n_frames - 1];
}

static double span_of(const vx_recording *r)
{
    return end_of(r) - start_of(r);
}

/* Of two with as many frames there, the longer has the more tables by frame that fit it. */
static void choose_frames(const vx_recording *recordings, size_t n, double start, double end,
                          vx_clock *clock)
{
    *clock = (vx_clock){0};
    for (size_t i = 0; i < n; i++) {
        vx_store_header header = recordings[i].header;
        size_t first = vx_frame_from(&header.basis, start);
        size_t last = vx_frame_from(&header.basis, nextafter(end, INFINITY));
        header.basis.n_frames = last - vx_min(first, last);
        header.basis.times += first;
        header.first_frame += first;
        if (header.basis.n_frames > clock->header.basis.n_frames ||
            (header.basis.n_frames == clock->header.basis.n_frames &&
             header.n_recorded > clock->header.n_recorded))
            *clock = (vx_clock){i, header};
    }
}

vx_status vx_clock_choose(vx_context *ctx, const vx_recording *recordings, size_t n,
                          vx_clock *clock)
{
    const vx_recording *latest = recordings, *earliest = recordings, *longest = recordings;
    double spacing = 0;
    for (const vx_recording *r = recordings; r < recordings + n; r++) {
        latest = start_of(r) > start_of(latest) ? r : latest;
        earliest = end_of(r) < end_of(earliest) ? r : earliest;
        longest = span_of(r) > span_of(longest) ? r : longest;
        spacing = fmax(spacing, span_of(r) / (double)(r->header.basis.d - (VX_BAND - 1)));
    }
    double start = start_of(latest), end = end_of(earliest);
    double d = round((end - start) / spacing) + (VX_BAND - 1);
    choose_frames(recordings, n, start, end, clock);

    const vx_recording *other = latest != earliest ? latest : longest;
    char message[VX_MESSAGE_SIZE] = "";
    vx_append(message, sizeof message,
              "%s runs from time %g to %g, and %s from %g to %g; all must count in one unit from "
              "the start of the protocol, which --times sets when the cells are found",
              earliest->path, start_of(earliest), end, other->path, start_of(other), end_of(other));
    vx_basis_spec *basis = &clock->header.basis;
    if (!(d >= VX_MIN_TRACE_BASIS * SUSPECT_SHARE) || basis->n_frames < VX_MIN_TRACE_FRAMES)
        return VX_BAD_INPUT(ctx, "the recordings have too little time in common: %s", message);
    if (end - start < SUSPECT_SHARE * span_of(longest))
        vx_warn(ctx, "only the time from %g to %g is compared: %s", start, end, message);
    basis->d = vx_min((size_t)fmin(fmax(d, VX_MIN_TRACE_BASIS), VX_MAX_BASIS), basis->n_frames / 2);
    return VOXCLUST_OK;
}

/* ---- Bringing cells onto it ---- */

/* A trace on the new clock is linear in the old one. */
typedef struct {
    const vx_cells *from;
    vx_cells *to;
    float *matrix; /* [from's d][to's stride] */
    float scale;   /* that keeps the noise at 1 */
    float *unit, *values;
    double *resampled, *work;
} retiming;

static retiming retiming_new(vx_arena *arena, const vx_basis_spec *from, size_t d, size_t n_frames)
{
    retiming r = {0};
    r.matrix = VX_NEW(arena, float, from->d *vx_round_up(d, VX_TRACE_ALIGNMENT));
    r.unit = VX_NEW(arena, float, from->d);
    r.values = VX_NEW(arena, float, from->n_frames);
    r.resampled = VX_NEW(arena, double, n_frames);
    r.work = VX_NEW(arena, double, 2 * vx_max(from->d, d));
    return r;
}

uint64_t vx_cells_retime_memory(vx_context *ctx, const vx_recording *recording, size_t d,
                                size_t n_frames)
{
    vx_cells dry = {.arena = vx_arena_dry_run(ctx),
                    .basis.stride = vx_round_up(d, VX_TRACE_ALIGNMENT)};
    vx_cells_allocate(&dry, recording->n_cells);
    retiming_new(&dry.arena, &recording->header.basis, d, n_frames);
    return dry.arena.bytes;
}

/* Within a gap of its own, a recording is at rest. */
static vx_status fill_matrix(retiming *r)
{
    const vx_trace_basis *from = &r->from->basis, *to = &r->to->basis;
    const vx_basis_spec *old = &from->plan.basis.spec, *new = &to->plan.basis.spec;
    double interval = vx_frame_interval(old), noise = 0;
    for (size_t j = 0; j < from->d; j++) {
        float *row = r->matrix + j * to->stride;
        VX_TRY(vx_poll(r->to->arena.ctx));
        memset(r->unit, 0, from->d * sizeof *r->unit);
        r->unit[j] = 1;
        vx_trace_remove_drift(from, r->unit);
        vx_trace_to_frames(from, r->unit, r->work, r->values);
        for (size_t f = 0; f < new->n_frames; f++) {
            double value = vx_value_between_frames(old, interval, r->values, new->times[f]);
            r->resampled[f] = isnan(value) ? 0 : value;
        }
        vx_trace_from_frames(to, r->resampled, r->work, row);
        noise += cblas_dsdot((int)to->d, row, 1, row, 1);
    }
    r->scale = noise > 0 ? (float)sqrt((double)to->rank / noise) : 1;
    return VOXCLUST_OK;
}

static vx_status retime_block(void *arg, size_t item, size_t worker)
{
    const retiming *r = arg;
    const vx_trace_basis *from = &r->from->basis, *to = &r->to->basis;
    size_t first = item * BLOCK, n = vx_min(BLOCK, r->to->n - first);
    (void)worker;
    cblas_sgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, (int)n, (int)to->d, (int)from->d,
                r->scale, vx_cell_trace(r->from, first), (int)from->stride, r->matrix,
                (int)to->stride, 0, vx_cell_trace(r->to, first), (int)to->stride);
    for (size_t i = first; i < first + n; i++) {
        r->to->cells[i] = r->from->cells[i];
        r->to->cells[i].gain /= r->scale;
    }
    return vx_poll(r->to->arena.ctx);
}

static vx_status retime(vx_arena *arena, const vx_cells *cells, vx_cells *retimed)
{
    vx_context *ctx = arena->ctx;
    const vx_basis_spec *new = &retimed->basis.plan.basis.spec;
    VX_TRY(vx_cells_allocate(retimed, cells->n));
    retiming r = retiming_new(arena, &cells->basis.plan.basis.spec, new->d, new->n_frames);
    VX_TRY(arena->status);
    r.from = cells;
    r.to = retimed;
    VX_TRY(fill_matrix(&r));
    size_t n_workers = vx_workers_within(ctx, vx_memory_left(ctx), VX_KIB);
    vx_charge(arena, (n_workers - 1) * VX_THREAD_RESERVE);
    return vx_parallel(ctx, n_workers, vx_div_up(cells->n, BLOCK), retime_block, &r);
}

vx_status vx_cells_retime(const vx_cells *cells, const vx_trace_basis *basis, vx_cells *retimed)
{
    vx_arena arena = vx_arena_new(cells->arena.ctx);
    *retimed = (vx_cells){.arena = arena,
                          .basis = *basis,
                          .has_places = cells->has_places,
                          .calibration = cells->calibration};
    vx_status status = retime(&arena, cells, retimed);
    vx_arena_free(&arena);
    return status;
}
