#include "traces/adder.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "io/guard.h"
#include "volume/batch.h"

/* The same samples may have been scaled with another rounding on their way through a pipe. */
#define SAME_VALUE 1e-5F

enum { STRIP = 256 }; /* voxels whose frames are brought side by side at once */

vx_adder vx_adder_new(vx_arena *arena, const vx_traces_job *job, const vx_regions *regions,
                      const float *series)
{
    vx_adder adder = {job, regions, series,
                      .decoded = VX_NEW(arena, float, (size_t)VX_GROUP *STRIP)};
    adder.sums = VX_NEW(arena, vx_group, vx_regions_most(job));
    return adder;
}

typedef struct {
    const vx_adder *adder;
    const vx_batch *batch;
    uint64_t frames[VX_GROUP]; /* of the volume; one that the batch lacks repeats another */
    bool has[VX_GROUP];
    bool is_direct; /* the samples need no decoding */
} task;

typedef union {
    uint16_t as_unsigned[STRIP][VX_GROUP];
    int16_t as_signed[STRIP][VX_GROUP];
    float as_float[STRIP][VX_GROUP];
} strip;

static inline __attribute__((always_inline)) void
interleave(vx_type type, const unsigned char *const frames[VX_GROUP], size_t n, strip *restrict out)
{
    const unsigned char *own[VX_GROUP];
    memcpy(own, frames, sizeof own);
    for (size_t i = 0; i < n; i++) {
#pragma GCC unroll 8
        for (size_t f = 0; f < VX_GROUP; f++) {
            uint16_t bits;
            float value;
            if (type == VX_FLOAT32) {
                memcpy(&value, own[f] + i * sizeof value, sizeof value);
                out->as_float[i][f] = fabsf(value) < FLT_MAX ? value : 0;
            } else {
                memcpy(&bits, own[f] + i * sizeof bits, sizeof bits);
                out->as_unsigned[i][f] = bits;
            }
        }
    }
}

/* The frames hold n samples, from that of the first term. Gives the first term beyond them. */
static inline __attribute__((always_inline)) const vx_term *
add_as(vx_type type, const unsigned char *const frames[VX_GROUP], size_t n, const vx_term *term,
       const vx_term *end, vx_group *restrict sums)
{
    _Alignas(64) strip samples;
    interleave(type, frames, n, &samples);
    for (size_t origin = term->row, i; term < end && (i = term->row - origin) < n; term++) {
        float *sum = sums[term->region].at, weight = term->weight;
#pragma GCC unroll 1
        for (size_t f = 0; f < VX_GROUP; f++)
            sum[f] += weight * (type == VX_FLOAT32 ? samples.as_float[i][f]
                                : type == VX_INT16 ? (float)samples.as_signed[i][f]
                                                   : (float)samples.as_unsigned[i][f]);
    }
    return term;
}

static const unsigned char *samples_of(const task *t, size_t f, uint64_t voxel, size_t n)
{
    static const unsigned char zeros[STRIP * sizeof(float)];
    const vx_volume *volume = t->adder->job->volume;
    const vx_batch *batch = t->batch;
    float *decoded = t->adder->decoded + f * STRIP;
    if (!t->has[f])
        return zeros;
    if (t->is_direct)
        return batch->frames[t->frames[f] - batch->box.frame] +
               (voxel - batch->box.voxel) * vx_type_size(volume->encoding.type);
    vx_batch_decode(batch, volume, t->frames[f], voxel, n, decoded);
    return (const unsigned char *)decoded;
}

/* The voxels from `begin` to `end` lie in one chunk. */
static void add_voxels(const task *t, uint64_t begin, uint64_t end)
{
    const vx_adder *a = t->adder;
    const vx_volume *volume = a->job->volume;
    const vx_store *store = a->job->store;
    const vx_term *term = a->regions->terms + vx_regions_seek(a->regions, store, begin);
    const vx_term *last = a->regions->terms + vx_regions_seek(a->regions, store, end);
    vx_type type = t->is_direct ? volume->encoding.type : VX_FLOAT32;
    for (uint64_t origin = begin - begin % store->header.chunk_rows; term < last;) {
        const unsigned char *frames[VX_GROUP];
        size_t n = vx_min(STRIP, last[-1].row + 1 - term->row);
        for (size_t f = 0; f < VX_GROUP; f++)
            frames[f] = samples_of(t, f, origin + term->row, n);
        if (type == VX_UINT16)
            term = add_as(VX_UINT16, frames, n, term, last, a->sums);
        else if (type == VX_INT16)
            term = add_as(VX_INT16, frames, n, term, last, a->sums);
        else
            term = add_as(VX_FLOAT32, frames, n, term, last, a->sums);
    }
}

/* The store has NaN for a hole. */
static vx_status compare_series(const task *t)
{
    const vx_traces_job *job = t->adder->job;
    const vx_store_header *header = &job->store->header;
    const vx_batch *batch = t->batch;
    for (size_t i = 0; i < header->n_series; i++) {
        uint64_t voxel = header->series_voxels[i];
        const float *series = t->adder->series + i * header->basis.n_frames;
        for (size_t f = 0; voxel - batch->box.voxel < batch->box.n_voxels && f < VX_GROUP; f++) {
            float kept = series[t->frames[f] - header->first_frame], found;
            vx_batch_decode(batch, job->volume, t->frames[f], voxel, 1, &found);
            bool is_same = fabsf(kept) < FLT_MAX ? fabsf(found - kept) <= SAME_VALUE * fabsf(kept)
                                                 : found == 0 || !(fabsf(found) < FLT_MAX);
            if (!is_same)
                return VX_NOT_THE_STORES(job, "voxel %s of frame %s is %g, and was %g",
                                         vx_grouped(voxel).text, vx_grouped(t->frames[f]).text,
                                         found, kept);
        }
    }
    return VOXCLUST_OK;
}

static vx_status add_box(void *arg)
{
    const task *t = arg;
    const vx_box box = t->batch->box;
    uint64_t rows = t->adder->job->store->header.chunk_rows, end = box.voxel + box.n_voxels;
    for (uint64_t voxel = box.voxel; voxel < end; voxel += rows - voxel % rows)
        add_voxels(t, voxel, vx_min(voxel + rows - voxel % rows, end));
    return compare_series(t);
}

vx_status vx_adder_add(const vx_adder *adder, const vx_batch *batch, uint64_t group)
{
    const vx_traces_job *job = adder->job;
    task t = {.adder = adder, .batch = batch, .is_direct = vx_volume_is_direct(job->volume)};
    for (size_t f = 0; f < VX_GROUP; f++) {
        uint64_t frame = job->store->header.first_frame + group * VX_GROUP + f;
        t.has[f] = frame - batch->box.frame < batch->box.n_frames;
        t.frames[f] = t.has[f] ? frame : batch->box.frame;
    }
    return vx_guard(job->ctx, job->volume->name, add_box, &t);
}
