/* When time is the slowest axis, each frame of a batch is a mapped window or a copy; otherwise the
 * samples are read and put in that order. */
#include "volume/readers/flat.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/random.h"
#include "os/os.h"
#include "volume/batch.h"

#define BLOCK_BYTES (256 * VX_KIB)  /* read at once and reordered, within the cache */
#define ADVICE_BYTES (128 * VX_KIB) /* the system may ignore what is asked beyond this at once */

enum {
    GROUP_FRAMES = 32,
    SPAN_BYTES = 32768, /* of short records and their gaps, read at once */
    N_PROBES = 128      /* of a cache whose pages cannot be counted */
};

typedef struct {
    vx_file file;
    vx_extent extent;
    uint64_t size; /* of the file when it was opened */
    uint64_t page;
    vx_direct direct;
} flat;

static uint64_t sample_size(const vx_volume *volume)
{
    return vx_type_size(volume->encoding.type);
}

/* The bytes of all the samples that are stored before this one. */
static uint64_t bytes_before(const vx_volume *volume, uint64_t frame, uint64_t voxel)
{
    uint64_t inner = volume->inner;
    return ((voxel / inner * volume->n_frames + frame) * inner + voxel % inner) *
           sample_size(volume);
}

static uint64_t place_of(const vx_extent *extent, uint64_t at)
{
    return extent->offset + at / extent->record_bytes * extent->record_stride +
           at % extent->record_bytes;
}

/* Where in the file a sample lies. */
static uint64_t locate(const vx_volume *volume, uint64_t frame, uint64_t voxel)
{
    return place_of(&((const flat *)volume->state)->extent, bytes_before(volume, frame, voxel));
}

static bool range_is_cached(const flat *state, uint64_t begin, uint64_t end)
{
    uint64_t n_pages;
    return vx_os_count_cached(state->file.fd, begin, end - begin, &n_pages) &&
           n_pages == vx_div_up(end, state->page) - begin / state->page;
}

/* Advice about cached pages would cost a search for each. */
static void advise_range(const flat *state, uint64_t begin, uint64_t end)
{
    if (range_is_cached(state, begin, end))
        return;
    for (; begin < end; begin += ADVICE_BYTES)
        vx_os_will_read(state->file.fd, begin, vx_min(end - begin, ADVICE_BYTES));
}

/* The last page of a file that was cut short reads as zeros and raises no signal. */
static vx_status check_size(vx_volume *volume)
{
    const flat *state = volume->state;
    struct stat info;
    if (fstat(state->file.fd, &info) != 0)
        return VX_SYSTEM(volume->ctx, errno, "cannot read %s", volume->name);
    if ((uint64_t)info.st_size < state->size)
        return VX_SYSTEM(volume->ctx, 0, "%s shrank while it was being read", volume->name);
    return VOXCLUST_OK;
}

/* A file that was whole when it was opened is not to be called truncated. */
static vx_status read_samples(vx_volume *volume, void *data, size_t size, uint64_t offset)
{
    vx_file file = ((const flat *)volume->state)->file;
    if (pread(file.fd, data, size, (off_t)offset) == (ssize_t)size)
        return VOXCLUST_OK;
    VX_TRY(check_size(volume));
    return vx_file_read(volume->ctx, file, data, size, offset);
}

static void close_flat(vx_volume *volume)
{
    flat *state = volume->state;
    vx_direct_close(&state->direct);
    vx_file_close(&state->file);
}

/* ---- Time first: a part is a few frames ---- */

/* Every thread gets a group, since a cold file keeps them waiting and working for its pages. */
static uint64_t group_frames(const vx_volume *volume, vx_box box)
{
    return vx_min(GROUP_FRAMES, vx_div_up(box.n_frames, volume->ctx->settings.threads));
}

static size_t count_groups(const vx_volume *volume, vx_box box)
{
    return vx_div_up(box.n_frames, group_frames(volume, box));
}

/* Unmapping interrupts every other thread, so the frames of a group lie side by side in one window
 * and are unmapped together. */
static vx_status map_group(vx_volume *volume, vx_batch *batch, size_t group, unsigned char *scratch)
{
    (void)scratch;
    const flat *state = volume->state;
    const vx_box box = batch->box;
    uint64_t first = group * group_frames(volume, box);
    uint64_t n = vx_min(group_frames(volume, box), box.n_frames - first);
    uint64_t bytes = box.n_voxels * sample_size(volume);
    uint64_t room = vx_round_up(bytes, state->page) + state->page;
    vx_window *window = &batch->windows[group];
    if (window->address)
        munmap(window->address, window->size);
    unsigned char *place = vx_os_map_room(n * room);
    *window = (vx_window){place, n * room};
    for (uint64_t f = first; f < first + n; f++, place += room) {
        uint64_t at = locate(volume, box.frame + f, box.voxel), lead = at % state->page;
        if (!window->address || !vx_os_map_file(place, lead + bytes, state->file.fd, at - lead))
            return VX_SYSTEM(volume->ctx, errno, "cannot map %s", volume->name);
        batch->frames[f] = place + lead;
    }
    return VOXCLUST_OK;
}

static void advise_frames(const vx_volume *volume, vx_box box)
{
    for (uint64_t f = box.frame; f < box.frame + box.n_frames; f++) {
        uint64_t at = locate(volume, f, box.voxel);
        advise_range(volume->state, at, at + box.n_voxels * sample_size(volume));
    }
}

/* ---- The same, copied from the cache ---- */

static vx_status read_frame(vx_volume *volume, vx_batch *batch, uint64_t f)
{
    const vx_box box = batch->box;
    return read_samples(volume, batch->buffer + f * batch->stride,
                        box.n_voxels * sample_size(volume),
                        locate(volume, box.frame + f, box.voxel));
}

static vx_status read_group(vx_volume *volume, vx_batch *batch, size_t group,
                            unsigned char *scratch)
{
    (void)scratch;
    uint64_t size = group_frames(volume, batch->box);
    for (uint64_t f = group * size; f < vx_min((group + 1) * size, batch->box.n_frames); f++)
        VX_TRY(read_frame(volume, batch, f));
    return VOXCLUST_OK;
}

/* ---- The same, straight from the disk unless they are cached ---- */

static vx_status copy_frame(vx_volume *volume, vx_batch *batch, uint64_t f)
{
    batch->requests[f] = (vx_request){.data = batch->buffer + f * batch->stride};
    return read_frame(volume, batch, f);
}

static vx_status copy_group(vx_volume *volume, vx_batch *batch, size_t group,
                            unsigned char *scratch)
{
    (void)scratch;
    flat *state = volume->state;
    const vx_box box = batch->box;
    uint64_t first = group * group_frames(volume, box);
    uint64_t end = vx_min(first + group_frames(volume, box), box.n_frames);
    for (uint64_t f = first; f < end; f++) {
        uint64_t at = locate(volume, box.frame + f, box.voxel);
        uint64_t bytes = box.n_voxels * sample_size(volume);
        batch->requests[f] = (vx_request){batch->buffer + f * batch->stride,
                                          range_is_cached(state, at, at + bytes) ? 0 : bytes, at};
    }
    vx_direct_start(&state->direct, batch->requests, first, end);
    for (const vx_request *r = batch->requests + first; r < batch->requests + end; r++)
        if (!r->data)
            advise_range(state, r->offset, r->offset + r->size);
    for (uint64_t f = first; f < end; f++)
        if (batch->requests[f].size == 0 || !batch->requests[f].data)
            VX_TRY(copy_frame(volume, batch, f));
    return VOXCLUST_OK;
}

static vx_status await_frames(vx_volume *volume, vx_batch *batch, vx_status status)
{
    vx_direct_wait(&((flat *)volume->state)->direct, batch->requests, batch->box.n_frames);
    for (uint64_t f = 0; status == VOXCLUST_OK && f < batch->box.n_frames; f++) {
        if (!batch->requests[f].data)
            status = copy_frame(volume, batch, f);
        batch->frames[f] = batch->requests[f].data;
    }
    return status;
}

/* ---- Time inside space, or frames in pieces: a part is a block of whole runs, or a few frames
 * of one long run ---- */

/* Reads samples that follow each other but for the gaps between records. */
static vx_status read_records(vx_volume *volume, unsigned char *data, uint64_t size, uint64_t at)
{
    const vx_extent *extent = &((const flat *)volume->state)->extent;
    const uint64_t record = extent->record_bytes, stride = extent->record_stride;
    unsigned char span[SPAN_BYTES];
    for (uint64_t end = at + size, bytes; at < end; at += bytes, data += bytes) {
        uint64_t n = at % record ? 0 : vx_min((end - at) / record, sizeof span / stride);
        bytes = n > 1 ? n * record : vx_min(end - at, record - at % record);
        VX_TRY(read_samples(volume, n > 1 ? span : data, n > 1 ? (n - 1) * stride + record : bytes,
                            place_of(extent, at)));
        if (n > 1)
            vx_gather(data, span, n, record, stride);
    }
    return VOXCLUST_OK;
}

static bool has_long_runs(const vx_volume *volume)
{
    return volume->inner * sample_size(volume) >= ((const flat *)volume->state)->page;
}

static uint64_t runs_per_block(const vx_volume *volume)
{
    uint64_t run_bytes = volume->inner * sample_size(volume);
    return vx_max(1, BLOCK_BYTES / (run_bytes * volume->n_frames));
}

static size_t count_blocks(const vx_volume *volume, vx_box box)
{
    uint64_t n_runs =
        (box.voxel + box.n_voxels - 1) / volume->inner - box.voxel / volume->inner + 1;
    return has_long_runs(volume) ? n_runs * count_groups(volume, box)
                                 : vx_div_up(n_runs, runs_per_block(volume));
}

static vx_status read_long_run(vx_volume *volume, vx_batch *batch, size_t part)
{
    const vx_box box = batch->box;
    uint64_t run = box.voxel / volume->inner + part / count_groups(volume, box);
    uint64_t first = part % count_groups(volume, box) * group_frames(volume, box);
    uint64_t begin = vx_max(box.voxel, run * volume->inner), size = sample_size(volume);
    uint64_t end = vx_min(box.voxel + box.n_voxels, (run + 1) * volume->inner);
    for (uint64_t f = first; f < vx_min(first + group_frames(volume, box), box.n_frames); f++)
        VX_TRY(read_records(volume, batch->buffer + f * batch->stride + (begin - box.voxel) * size,
                            (end - begin) * size, bytes_before(volume, box.frame + f, begin)));
    return VOXCLUST_OK;
}

static vx_status read_block(vx_volume *volume, vx_batch *batch, size_t part, unsigned char *scratch)
{
    if (has_long_runs(volume))
        return read_long_run(volume, batch, part);
    uint64_t inner = volume->inner, run_bytes = inner * volume->n_frames * sample_size(volume);
    uint64_t run = batch->box.voxel / inner + part * runs_per_block(volume);
    uint64_t end = vx_min(run + runs_per_block(volume),
                          vx_div_up(batch->box.voxel + batch->box.n_voxels, inner));
    VX_TRY(read_records(volume, scratch, (end - run) * run_bytes, run * run_bytes));
    vx_batch_scatter(batch, volume, run, end - run, scratch);
    return VOXCLUST_OK;
}

static const vx_reader mapped_reader = {count_groups, map_group,  advise_frames,
                                        check_size,   close_flat, NULL};
static const vx_reader cached_reader = {count_groups, read_group, NULL,
                                        check_size,   close_flat, NULL};
static const vx_reader direct_reader = {count_groups, copy_group, NULL,
                                        check_size,   close_flat, await_frames};
static const vx_reader block_reader = {count_blocks, read_block, NULL,
                                       check_size,   close_flat, NULL};

vx_status vx_flat_attach(vx_volume *volume, const char *path, vx_extent extent)
{
    flat *state = VX_NEW(&volume->arena, flat, 1);
    if (!state)
        return volume->arena.status;
    VX_TRY(vx_file_open(volume->ctx, path, &state->file, &state->size));
    state->file.name = volume->name;
    state->direct = VX_NO_DIRECT;
    state->page = vx_os_page_size();
    uint64_t bytes = vx_volume_bytes(volume);
    if (extent.record_bytes == 0)
        extent.record_bytes = extent.record_stride = bytes;
    state->extent = extent;

    /* A frame can be mapped only if it is in one piece, which a lone one in records is not. */
    if (volume->n_frames == 1)
        volume->inner = vx_min(volume->inner, extent.record_bytes / sample_size(volume));
    uint64_t run_bytes = vx_mul(volume->inner, sample_size(volume));
    volume->mapped = volume->inner == volume->n_voxels && extent.record_bytes % run_bytes == 0;
    volume->state = state;
    volume->reader = volume->mapped ? &mapped_reader : &block_reader;
    if (!volume->mapped && !has_long_runs(volume)) {
        volume->scratch_bytes = runs_per_block(volume) * run_bytes * volume->n_frames;
        volume->grain.voxels = volume->inner;
        volume->grain.frames = volume->n_frames;
    }
    /* Pages that are read once are not worth the work of promoting them in the cache. */
    vx_os_will_read_once(state->file.fd);
    /* Read-ahead beside a window would fetch bytes that are not wanted until much later. */
    if (volume->mapped)
        vx_os_will_read_scattered(state->file.fd);
    snprintf(volume->layout, sizeof volume->layout, "contiguous, %s",
             volume->mapped                                             ? "mapped"
             : volume->n_frames > 1 && volume->inner < volume->n_voxels ? "with time inside space"
                                                                        : "in records");

    uint64_t needed = vx_add(vx_mul(bytes / extent.record_bytes - 1, extent.record_stride),
                             vx_add(extent.offset, extent.record_bytes));
    return state->size < needed ? vx_truncated(volume, state->size, needed) : VOXCLUST_OK;
}

bool vx_flat_is_mapped(const vx_volume *volume)
{
    return volume->reader == &mapped_reader;
}

double vx_flat_share_cached(const vx_volume *volume)
{
    const flat *state = volume->state;
    uint64_t begin = state->extent.offset, n_found;
    uint64_t n_pages = vx_div_up(state->size, state->page) - begin / state->page;
    if (vx_os_count_cached(state->file.fd, begin, state->size - begin, &n_found))
        return (double)n_found / (double)n_pages;
    n_found = 0;
    for (uint64_t i = 0; i < N_PROBES; i++) {
        /* A probe may fetch its page, so the next run must try others. */
        uint64_t at = begin + vx_hash((uint64_t)(vx_now() * 1e6), i) % (state->size - begin);
        bool found;
        if (!vx_os_probe_cache(state->file.fd, at, &found))
            return NAN;
        n_found += found;
    }
    return (double)n_found / N_PROBES;
}

bool vx_flat_open_direct(vx_volume *volume)
{
    flat *state = volume->state;
    return vx_direct_open(&state->direct, state->file.fd);
}

void vx_flat_use(vx_volume *volume, vx_flat_way way)
{
    static const vx_reader *const readers[] = {&mapped_reader, &cached_reader, &direct_reader};
    static const char *const names[] = {"mapped", "copied from the cache", "copied"};
    volume->reader = readers[way];
    volume->mapped = way == VX_MAPPED;
    volume->is_cached = way == VX_CACHED;
    snprintf(volume->layout, sizeof volume->layout, "contiguous, %s", names[way]);
}

vx_extent vx_flat_extent(const vx_volume *volume)
{
    return ((const flat *)volume->state)->extent;
}
