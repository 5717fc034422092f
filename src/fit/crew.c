#include "fit/crew.h"

vx_crew vx_crew_new(vx_arena *arena, const vx_fit_job *job)
{
    size_t n_workers = job->schedule.n_workers;
    vx_crew crew = {.job = job, .planes = vx_planes_new(arena, job)};
    crew.margins = vx_margins_new(arena, job);
    crew.series = VX_NEW(arena, float, job->header->n_series * job->selection->n_frames);
    crew.projectors = VX_NEW(arena, vx_projector, n_workers);
    crew.solvers = VX_NEW(arena, vx_solver, n_workers);
    for (size_t i = 0; i < n_workers; i++) {
        vx_projector projector = vx_projector_new(arena, job);
        vx_solver solver = vx_solver_new(arena, job);
        vx_charge(arena, VX_THREAD_RESERVE);
        if (crew.solvers) {
            crew.projectors[i] = projector;
            crew.solvers[i] = solver;
        }
    }
    return crew;
}

vx_status vx_crew_run(vx_crew *crew, const vx_store *store, vx_status (*walk)(void *arg), void *arg)
{
    vx_status status = vx_planes_open(&crew->planes, &store->folder);
    if (status == VOXCLUST_OK) {
        vx_margins_open(&crew->margins, &store->folder);
        vx_flusher_start(&crew->flusher, store);
        status = walk(arg);
        vx_status published = vx_flusher_stop(&crew->flusher);
        status = status != VOXCLUST_OK ? status : published;
        vx_margins_close(&crew->margins);
    }
    vx_planes_close(&crew->planes);
    return status;
}

uint64_t vx_crew_work(const vx_crew *crew, uint64_t n_voxels)
{
    const vx_fit_job *job = crew->job;
    uint64_t work = n_voxels * job->selection->n_frames;
    for (uint64_t c = 0; c < job->n_chunks; c++)
        work += job->wanted[c] * crew->planes.rows * crew->planes.n_sums;
    return work;
}

vx_status vx_crew_project(vx_crew *crew, size_t worker, const vx_batch *batch, uint64_t begin,
                          uint64_t end)
{
    vx_planes planes = vx_planes_of(&crew->planes, worker);
    VX_TRY(vx_project(&crew->projectors[worker], &planes, &crew->margins, batch, begin, end,
                      crew->series));
    vx_step_advance(crew->job->ctx, (end - begin) * batch->box.n_frames);
    return VOXCLUST_OK;
}

vx_status vx_crew_solve(vx_crew *crew, size_t worker, uint64_t chunk)
{
    vx_planes planes = vx_planes_of(&crew->planes, worker);
    vx_solver *solver = &crew->solvers[worker];
    vx_seal seal;
    if (!crew->job->wanted[chunk])
        return VOXCLUST_OK;
    VX_TRY(
        vx_solve(solver, &planes, &crew->margins, crew->flusher.store, chunk, crew->series, &seal));
    vx_step_advance(crew->job->ctx, planes.rows * planes.n_sums);
    return vx_flusher_put(&crew->flusher, chunk, &solver->chunk, &seal, crew->series);
}
