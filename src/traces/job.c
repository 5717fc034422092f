#include "traces/job.h"

uint64_t vx_pass_memory(const vx_traces_job *job, vx_allocator *allocate, void *pass)
{
    vx_arena dry_run = vx_arena_dry_run(job->ctx);
    allocate(&dry_run, pass);
    return dry_run.bytes;
}

vx_status vx_pass_allocate(const vx_traces_job *job, vx_arena *arena, vx_allocator *allocate,
                           void *pass, size_t *size)
{
    while (*size > 1 && vx_pass_memory(job, allocate, pass) > vx_memory_left(job->ctx))
        *size = *size * 3 / 4;
    allocate(arena, pass);
    return arena->status;
}
