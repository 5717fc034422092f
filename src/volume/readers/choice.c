/* Which is faster from the cache depends on the processor, the hypervisor, the number of threads,
 * and the size of the pages in which the file happens to be cached. So both are timed. */
#include "volume/readers/choice.h"

#include <math.h>

#include "base/keyword.h"
#include "base/parallel.h"
#include "base/random.h"
#include "os/os.h"
#include "volume/cursor.h"
#include "volume/readers/flat.h"

/* Less than this is mapped, since setting up to copy it would cost more than it saves. */
#define COPIED_BYTES (64 * VX_MIB)
#define COPIED_FRAME_BYTES (64 * VX_KIB)

/* A thread that copies from the cache waits for each page that it misses. */
#define CACHED_SHARE (63.0 / 64)
#define COLD_SHARE (7.0 / 8)

#define AMPLE_BYTES VX_GIB

/* Mapping must win every round by this much, since its walk has more memory to clear. */
#define MAPPING_HANDICAP 1.25

enum { N_ROUNDS = 3, CACHE_LINE = 64 };

/* A worker's share of a round, in boxes like those of a fit: both come to 8 MiB. */
static const struct {
    uint64_t run_bytes, n_frames, n_boxes;
} shapes[] = {[VX_MAPPED] = {256 * VX_KIB, 32, 1}, [VX_CACHED] = {64 * VX_KIB, 16, 8}};

typedef struct {
    vx_box box;
    vx_cursor cursors[VX_MAX_THREADS];
    uint64_t seed;
} trial;

static vx_status touch(void *arg)
{
    const vx_cursor *cursor = arg;
    const vx_batch *batch = &cursor->batch;
    uint64_t bytes = batch->box.n_voxels * vx_type_size(cursor->volume->encoding.type);
    for (uint64_t f = 0; f < batch->box.n_frames; f++)
        for (uint64_t at = 0; at < bytes; at += CACHE_LINE)
            (void)*(const volatile unsigned char *)(batch->frames[f] + at);
    return VOXCLUST_OK;
}

static vx_status try_box(void *arg, size_t item, size_t worker)
{
    trial *t = arg;
    vx_cursor *cursor = &t->cursors[worker];
    vx_box box = t->box;
    box.voxel = vx_hash(t->seed, 2 * item) % (cursor->volume->n_voxels - box.n_voxels + 1);
    box.frame = vx_hash(t->seed, 2 * item + 1) % (cursor->volume->n_frames - box.n_frames + 1);
    vx_status status = vx_cursor_visit(cursor, box, touch, cursor);
    if (cursor->volume->mapped) /* unmapping is part of its cost */
        vx_batch_unmap(&cursor->batch);
    return status;
}

/* Lowers `best`, in seconds a sample. */
static vx_status time_way(vx_volume *volume, vx_flat_way way, size_t n_workers, uint64_t round,
                          double *best)
{
    vx_arena arena = vx_arena_new(volume->ctx);
    uint64_t run = shapes[way].run_bytes / vx_type_size(volume->encoding.type);
    size_t n_boxes = n_workers * shapes[way].n_boxes;
    vx_flat_use(volume, way);
    trial *t = VX_NEW(&arena, trial, 1);
    vx_box box = {.n_voxels = vx_min(run, volume->n_voxels),
                  .n_frames = vx_min(shapes[way].n_frames, volume->n_frames)};
    for (size_t i = 0; t && i < n_workers; i++)
        t->cursors[i] = vx_cursor_new(&arena, volume, box.n_voxels, box.n_frames);
    vx_status status = arena.status;
    if (t && status == VOXCLUST_OK) {
        t->box = box;
        t->seed = vx_hash(round, way);
        double start = vx_now();
        status = vx_parallel(volume->ctx, n_workers, n_boxes, try_box, t);
        *best = fmin(*best, (vx_now() - start) / (double)(n_boxes * box.n_voxels * box.n_frames));
    }
    vx_arena_free(&arena);
    return status;
}

/* Mapping pays only with large batches. And if a tight budget got a trial, the least that works
 * would depend on its outcome. */
static vx_status choose_for_cached(vx_volume *volume)
{
    vx_context *ctx = volume->ctx;
    size_t n_workers = ctx->settings.threads;
    uint64_t windows = n_workers * shapes[VX_MAPPED].run_bytes * shapes[VX_MAPPED].n_frames;
    double seconds[] = {[VX_MAPPED] = INFINITY, [VX_CACHED] = INFINITY};
    bool maps = vx_memory_left(ctx) >= vx_max(AMPLE_BYTES, 2 * windows);
    for (uint64_t round = 0; maps && round < N_ROUNDS; round++) {
        VX_TRY(time_way(volume, VX_CACHED, n_workers, round, &seconds[VX_CACHED]));
        VX_TRY(time_way(volume, VX_MAPPED, n_workers, round, &seconds[VX_MAPPED]));
        maps = MAPPING_HANDICAP * seconds[VX_MAPPED] < seconds[VX_CACHED];
    }
    vx_flat_use(volume, maps ? VX_MAPPED : VX_CACHED);
    return VOXCLUST_OK;
}

vx_status vx_volume_choose_reader(vx_volume *volume)
{
    static const char *const names[] = {"map", "copy", NULL};
    enum { BEST = -1, MAP, COPY };
    int wanted = BEST;
    VX_TRY(vx_choose(volume->ctx, "VOXCLUST_READER", names, volume->ctx->settings.reader, &wanted));
    if (!vx_flat_is_mapped(volume) || wanted == MAP)
        return VOXCLUST_OK;
    uint64_t bytes = vx_volume_bytes(volume);
    if (wanted == BEST && (bytes < COPIED_BYTES || bytes / volume->n_frames < COPIED_FRAME_BYTES))
        return VOXCLUST_OK;

    /* Where the cache cannot be asked, direct reads would take all from the disk, which suits only
     * a file that is too large to be cached. */
    double share = bytes > vx_os_physical_memory() ? 0 : vx_flat_share_cached(volume);
    if (share >= CACHED_SHARE && wanted == BEST)
        return choose_for_cached(volume);
    if (share >= CACHED_SHARE)
        vx_flat_use(volume, VX_CACHED);
    else if ((share < COLD_SHARE || wanted == COPY) &&
             (vx_flat_open_direct(volume) || wanted == COPY))
        vx_flat_use(volume, VX_DIRECT);
    return VOXCLUST_OK;
}
