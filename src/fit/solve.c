#include "fit/solve.h"

#include <cblas.h>
#include <float.h>
#include <math.h>
#include <string.h>

#include "fit/background.h"

/* VX_LANES voxels of a chunk: their planes, and where their results go. */
typedef struct {
    const vx_fit_job *job;
    vx_solver *solver;
    size_t rows, row;                              /* of the chunk, and the first of these */
    const float *sums, *first, *squares, *missing; /* `missing` is NULL if nothing is */
    float *coefficients, *mean, *noise;
} panel;

vx_solver vx_solver_new(vx_arena *arena, const vx_fit_job *job)
{
    size_t n_planes = job->plan->n_sums + VX_PLANE_MISSING + vx_job_missing_words(job);
    vx_solver solver = {.chunk = vx_chunk_new(arena, job->header)};
    solver.panel = VX_NEW(arena, double, job->plan->n_sums *VX_LANES);
    solver.product = VX_NEW(arena, double, job->plan->n_sums *VX_LANES);
    solver.room =
        VX_NEW(arena, float, job->schedule.spilled ? n_planes * job->header->chunk_rows : 0);
    solver.incomplete = vx_incomplete_new(arena, job->plan);
    solver.holes = vx_holes_new(arena, job);
    solver.list = vx_missing_writer_new(arena, job->header);
    return solver;
}

/* Gives the solution, and for each voxel the sum of squares that it explains. */
static const double *solve_normal_equations(const panel *p, double *energy)
{
    const vx_plan *plan = p->job->plan;
    size_t d = plan->basis.spec.d;
    double *sums = p->solver->panel, *solution = p->solver->product;
    if (plan->bands) {
        p->job->ctx->kernels->band_solve(plan->bands, d, sums, energy);
        return sums;
    }
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, (int)d, VX_LANES, (int)d, 1,
                plan->inverse, (int)d, sums, VX_LANES, 0, solution, VX_LANES);
    memset(energy, 0, VX_LANES * sizeof *energy);
    for (size_t j = 0; j < d; j++)
        for (size_t l = 0; l < VX_LANES; l++)
            energy[l] += sums[j * VX_LANES + l] * solution[j * VX_LANES + l];
    return solution;
}

/* Fits all the voxels as if each were complete. Clears `finite` for those that overflow. */
static void fit_together(const panel *p, bool *finite)
{
    const vx_plan *plan = p->job->plan;
    const vx_basis_spec *spec = &plan->basis.spec;
    const vx_kernels *kernels = p->job->ctx->kernels;
    double moments[2][VX_LANES], energy[VX_LANES], offsets[VX_LANES];
    kernels->detrend(plan->trend, plan->n_sums, p->sums, p->rows, p->solver->panel, moments);
    const double *solution = solve_normal_equations(p, energy);
    for (size_t l = 0; l < VX_LANES; l++) {
        double mean = moments[0][l], slope = moments[1][l];
        double explained = (double)spec->n_frames * (mean * mean + slope * slope) + energy[l];
        p->mean[l] = (float)(p->first[l] + mean);
        p->noise[l] = vx_residual_noise(p->squares[l], explained, spec->n_frames, plan->rank);
        offsets[l] = spec->detrend == VX_DETREND_RESIDUAL ? 0 : p->first[l] + mean;
        finite[l] = explained < 1e60 && fabsf(p->first[l]) < 1e30F;
    }
    kernels->relevel(solution, spec->d, plan->level, offsets, p->coefficients, p->rows);
}

static bool load_pattern(const panel *p, size_t l)
{
    vx_incomplete *voxel = &p->solver->incomplete;
    const uint32_t *holes = vx_holes_of(&p->solver->holes, p->row + l);
    uint32_t any = 0;
    for (size_t w = 0; (p->missing || holes) && w < voxel->n_words; w++) {
        uint32_t missing = 0;
        if (p->missing)
            memcpy(&missing, &p->missing[w * p->rows + l], sizeof missing);
        voxel->zeros[w] = holes ? holes[w] & ~missing : 0;
        any |= voxel->pattern[w] = missing | voxel->zeros[w];
    }
    return any != 0;
}

static bool fit_alone(const panel *p, size_t l)
{
    const vx_plan *plan = p->job->plan;
    vx_incomplete *voxel = &p->solver->incomplete;
    for (size_t j = 0; j < plan->n_sums; j++)
        voxel->sums[j] = p->sums[j * p->rows + l];
    bool fitted = vx_incomplete_fit(voxel, p->first[l], p->squares[l], &p->mean[l], &p->noise[l]);
    for (size_t j = 0; j < plan->basis.spec.d; j++)
        p->coefficients[j * p->rows + l] = (float)voxel->sums[j];
    return fitted;
}

/* Squares of very small values vanish, so the sums have the last word. */
static bool is_constant(const panel *p, size_t l)
{
    bool constant = p->squares[l] == 0;
    for (size_t j = 0; constant && j < p->job->plan->n_sums; j++)
        constant = p->sums[j * p->rows + l] == 0;
    return constant;
}

static bool all_finite(const panel *p, size_t l)
{
    bool finite = isfinite(p->mean[l]);
    for (size_t j = 0; finite && j < p->job->plan->basis.spec.d; j++)
        finite = isfinite(p->coefficients[j * p->rows + l]);
    return finite;
}

static vx_fate judge(const panel *p, size_t l, bool surely_finite)
{
    if (isnan(p->first[l]))
        return VX_UNUSABLE;
    bool incomplete = load_pattern(p, l);
    if (incomplete && !fit_alone(p, l))
        return VX_UNUSABLE;
    if (is_constant(p, l) || (incomplete && p->solver->incomplete.is_constant))
        return VX_CONSTANT;
    if ((incomplete || !surely_finite) && !all_finite(p, l))
        return VX_UNUSABLE;
    return incomplete ? VX_INCOMPLETE : VX_COMPLETE;
}

static void solve_panel(const panel *p, uint64_t voxel, vx_seal *seal)
{
    const vx_fit_job *job = p->job;
    bool finite[VX_LANES] = {0};
    float blank[VX_LANES] = {0};
    size_t n_blank = 0;
    if (p->sums)
        fit_together(p, finite);
    for (size_t l = 0; l < VX_LANES; l++) {
        bool real = voxel + l < job->volume->n_voxels;
        bool chosen = real && p->sums && vx_selection_has(job->selection, voxel + l);
        vx_fate fate = chosen ? judge(p, l, finite[l]) : VX_MASKED;
        seal->fates[fate] += real;
        if (fate == VX_INCOMPLETE)
            vx_missing_add(&p->solver->list, p->row + l, p->solver->incomplete.pattern);
        if (fate == VX_COMPLETE || fate == VX_INCOMPLETE) {
            if (job->selection->automatic)
                p->noise[l] = vx_noise_tagged(p->noise[l], fate == VX_INCOMPLETE);
            continue;
        }
        n_blank++;
        blank[l] = 1;
        p->noise[l] = 0;
        if (fate == VX_MASKED || !isfinite(p->mean[l]))
            p->mean[l] = NAN;
    }
    for (size_t j = 0; n_blank > 0 && j < job->header->basis.d; j++) {
        float *column = p->coefficients + j * p->rows;
        for (size_t l = 0; l < VX_LANES; l++)
            column[l] = blank[l] != 0 ? NAN : column[l];
    }
}

static void blank_series(vx_holes *holes, const vx_store *store, uint64_t chunk, float *series)
{
    const vx_store_header *header = &store->header;
    size_t i, end = vx_chunk_series(store, chunk, &i), n_frames = header->basis.n_frames;
    for (; i < end; i++) {
        const uint32_t *pattern = vx_holes_of(holes, header->series_voxels[i] % header->chunk_rows);
        for (size_t f = 0; pattern && f < n_frames; f++)
            if (vx_pattern_has(pattern, f))
                series[i * n_frames + f] = NAN;
    }
}

vx_status vx_solve(vx_solver *solver, vx_planes *planes, vx_margins *margins, const vx_store *store,
                   uint64_t chunk, float *series, vx_seal *seal)
{
    const vx_fit_job *job = planes->job;
    size_t rows = planes->rows;
    const float *found = NULL;
    float *summary = solver->chunk.summary;
    if (vx_job_reads(job, chunk))
        VX_TRY(vx_planes_collect(planes, chunk, solver->room, &found));
    VX_TRY(vx_holes_find(&solver->holes, margins, planes, chunk, found));
    blank_series(&solver->holes, store, chunk, series);
    vx_missing_begin(&solver->list, store, chunk, solver->holes.n_zeros);

    *seal = (vx_seal){0};
    for (size_t at = 0; at < rows; at += VX_LANES) {
        panel p = {job,
                   solver,
                   rows,
                   at,
                   .coefficients = solver->chunk.coefficients + at,
                   .mean = summary + VX_MEAN * rows + at,
                   .noise = summary + VX_NOISE * rows + at};
        if (found) {
            const float *extra = found + planes->n_sums * rows + at;
            p.sums = found + at;
            p.first = extra + VX_PLANE_FIRST * rows;
            p.squares = extra + VX_PLANE_SQUARES * rows;
            p.missing = planes->incomplete[chunk] ? extra + VX_PLANE_MISSING * rows : NULL;
        }
        solve_panel(&p, chunk * rows + at, seal);
    }
    for (size_t j = 0; found && !job->header->exact && j < job->header->basis.d; j++)
        job->ctx->kernels->coarsen(solver->chunk.coefficients + j * rows, summary + VX_NOISE * rows,
                                   job->plan->slack[j], rows);
    if (found)
        vx_planes_release(planes, chunk);
    return vx_missing_end(&solver->list);
}
