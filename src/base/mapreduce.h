/* A loop whose items are shared among threads and MPI ranks, and whose results are then merged.
 *
 * Each item leaves a result of fixed size, and every process merges all the results in item
 * order. So the outcome depends neither on the threads nor on the processes. */
#ifndef VX_BASE_MAPREDUCE_H
#define VX_BASE_MAPREDUCE_H

#include "base/communicator.h"
#include "base/memory.h"

typedef struct {
    size_t n_items, n_workers;
    size_t result_size; /* a multiple of 8, or 0; results start as zeros */
    size_t run;         /* this many items in a row go to one process; 0 means 1 */
    void *arg;
    vx_status (*task)(void *arg, size_t item, size_t worker, void *result);
    vx_status (*merge)(void *arg, size_t item, const void *result); /* may be NULL */
} vx_mapreduce;

/* Room for results. It must hold at least one, and be of the same size in every process; two for
 * each thread of a process keep all ranks busy. If it holds them all, none is merged until every
 * task has ended. */
typedef struct {
    unsigned char *data;
    size_t size;
} vx_result_buffer;

vx_result_buffer vx_result_buffer_new(vx_arena *arena, uint64_t size);

vx_status vx_mapreduce_run(vx_context *ctx, const vx_mapreduce *loop, vx_result_buffer buffer);

#endif
