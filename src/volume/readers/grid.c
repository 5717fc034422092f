#include "volume/readers/grid.h"

#include "volume/batch.h"

enum { TIME = VX_GRID_TIME, SLOW = VX_GRID_SLOW, MIDDLE = VX_GRID_MIDDLE, FAST = VX_GRID_FAST };

/* Chunks end together only along the slowest axis on which they have any thickness. */
static void set_grain(vx_volume *volume, const vx_grid_axis *roles)
{
    uint64_t layer = volume->n_voxels;
    for (size_t r = SLOW; r <= FAST; r++) {
        volume->grain.period = layer;
        layer /= roles[r].length;
        volume->grain.voxels = vx_min(roles[r].edge, roles[r].length) * layer;
        if (volume->grain.voxels > layer)
            break;
    }
    volume->grain.frames = vx_min(roles[TIME].edge, volume->n_frames);
}

vx_grid vx_grid_new(vx_volume *volume, const vx_grid_axis *axes, size_t rank, vx_picks picks)
{
    vx_grid grid = {.channel_axis = picks.channel_axis};
    for (size_t r = 0; r < VX_GRID_ROLES; r++) {
        grid.roles[r] = (vx_grid_axis){1, 1, 1};
        grid.axes[r] = SIZE_MAX;
    }
    for (size_t a = rank, unused = FAST; a-- > 0;) {
        if (a == picks.channel_axis) {
            grid.channel_corner = picks.channel - picks.channel % axes[a].edge;
            grid.channel_start = picks.channel % axes[a].edge * axes[a].stride;
        } else if (a == picks.time_axis || (axes[a].length > 1 && unused > TIME)) {
            size_t r = a == picks.time_axis ? TIME : unused--;
            grid.roles[r] = axes[a];
            grid.axes[r] = a;
        }
    }
    set_grain(volume, grid.roles);
    return grid;
}

/* In chunks. */
typedef struct {
    uint64_t first[VX_GRID_ROLES], count[VX_GRID_ROLES];
} chunk_block;

static chunk_block block_around(const vx_grid *grid, vx_box box)
{
    const vx_grid_axis *roles = grid->roles;
    chunk_block block;
    uint64_t stride = roles[MIDDLE].length * roles[FAST].length;
    bool whole = false;
    for (size_t r = 0; r < VX_GRID_ROLES; r++) {
        uint64_t low = box.frame, high = box.frame + box.n_frames - 1;
        if (r != TIME) {
            low = whole ? 0 : box.voxel / stride % roles[r].length;
            high = whole ? roles[r].length - 1
                         : (box.voxel + box.n_voxels - 1) / stride % roles[r].length;
            whole |= low != high;
            stride /= r < FAST ? roles[r + 1].length : 1;
        }
        block.first[r] = low / roles[r].edge;
        block.count[r] = high / roles[r].edge - block.first[r] + 1;
    }
    return block;
}

size_t vx_grid_count(const vx_grid *grid, vx_box box)
{
    chunk_block block = block_around(grid, box);
    return block.count[TIME] * block.count[SLOW] * block.count[MIDDLE] * block.count[FAST];
}

static uint64_t voxel_at(const vx_grid *grid, uint64_t slow, uint64_t middle, uint64_t fast)
{
    return (slow * grid->roles[MIDDLE].length + middle) * grid->roles[FAST].length + fast;
}

uint64_t vx_grid_first_voxel(const vx_grid *grid, const vx_grid_chunk *chunk)
{
    return voxel_at(grid, chunk->begin[SLOW], chunk->begin[MIDDLE], chunk->begin[FAST]);
}

static bool overlaps(const vx_grid *grid, vx_box box, const uint64_t *begin, const uint64_t *end)
{
    for (uint64_t s = begin[SLOW]; s < end[SLOW]; s++)
        if (voxel_at(grid, s, begin[MIDDLE], begin[FAST]) < box.voxel + box.n_voxels &&
            voxel_at(grid, s, end[MIDDLE] - 1, end[FAST]) > box.voxel)
            return true;
    return false;
}

bool vx_grid_find(const vx_grid *grid, vx_box box, size_t number, vx_grid_chunk *chunk)
{
    chunk_block block = block_around(grid, box);
    *chunk = (vx_grid_chunk){0};
    for (size_t r = VX_GRID_ROLES; r-- > 0; number /= block.count[r]) {
        const vx_grid_axis *role = &grid->roles[r];
        chunk->begin[r] = (block.first[r] + number % block.count[r]) * role->edge;
        chunk->end[r] = vx_min(chunk->begin[r] + role->edge, role->length);
        if (grid->axes[r] != SIZE_MAX)
            chunk->corner[grid->axes[r]] = chunk->begin[r];
    }
    if (grid->channel_axis != SIZE_MAX)
        chunk->corner[grid->channel_axis] = grid->channel_corner;
    return overlaps(grid, box, chunk->begin, chunk->end);
}

/* Whether the samples are stored in the order of the voxels, with nothing between or after them. */
static bool is_one_run(const vx_grid *grid, const vx_grid_chunk *chunk, uint64_t n_samples)
{
    uint64_t n = 1;
    bool is_whole = true; /* along the faster axes */
    for (size_t r = FAST; r >= SLOW; r--) {
        uint64_t length = chunk->end[r] - chunk->begin[r];
        if (length > 1 && (!is_whole || grid->roles[r].stride != n))
            return false;
        is_whole &= length == grid->roles[r].length;
        n *= length;
    }
    return n == n_samples;
}

unsigned char *vx_grid_place(const vx_grid *grid, const vx_grid_chunk *chunk, uint64_t bytes,
                             size_t size, const vx_batch *batch)
{
    const vx_box box = batch->box;
    uint64_t voxel = vx_grid_first_voxel(grid, chunk), n = bytes / size;
    if (!is_one_run(grid, chunk, n) || voxel < box.voxel || voxel + n > box.voxel + box.n_voxels)
        return NULL;
    return batch->buffer + (chunk->begin[TIME] - box.frame) * batch->stride +
           (voxel - box.voxel) * size;
}

/* `samples` are those of the chunk in one frame, and `out` is the batch's room for that frame. */
static void scatter_frame(const vx_grid *grid, const vx_grid_chunk *chunk,
                          const unsigned char *samples, size_t size, vx_box box, unsigned char *out)
{
    const vx_grid_axis *roles = grid->roles;
    const uint64_t *begin = chunk->begin, *end = chunk->end;
    /* Rows that follow each other both in the chunk and in the volume are copied as one. */
    uint64_t width = end[FAST] - begin[FAST];
    bool joined = width == roles[FAST].length && roles[MIDDLE].stride == width * roles[FAST].stride;
    uint64_t n_rows = joined ? end[MIDDLE] - begin[MIDDLE] : 1;
    for (uint64_t s = begin[SLOW]; s < end[SLOW]; s++) {
        for (uint64_t m = begin[MIDDLE]; m < end[MIDDLE]; m += n_rows) {
            uint64_t row = voxel_at(grid, s, m, begin[FAST]), from = vx_max(row, box.voxel);
            uint64_t to = vx_min(row + n_rows * width, box.voxel + box.n_voxels);
            uint64_t at = (s - begin[SLOW]) * roles[SLOW].stride +
                          (m - begin[MIDDLE]) * roles[MIDDLE].stride +
                          (from - row) * roles[FAST].stride;
            if (from < to)
                vx_gather(out + (from - box.voxel) * size, samples + at * size, to - from, size,
                          roles[FAST].stride * size);
        }
    }
}

void vx_grid_scatter(const vx_grid *grid, const vx_grid_chunk *chunk, const unsigned char *samples,
                     size_t size, vx_batch *batch)
{
    const vx_box box = batch->box;
    uint64_t end = vx_min(chunk->end[TIME], box.frame + box.n_frames);
    for (uint64_t f = vx_max(chunk->begin[TIME], box.frame); f < end; f++) {
        uint64_t at = grid->channel_start + (f - chunk->begin[TIME]) * grid->roles[TIME].stride;
        scatter_frame(grid, chunk, samples + at * size, size, box,
                      batch->buffer + (f - box.frame) * batch->stride);
    }
}

void vx_grid_fill(const vx_grid *grid, const vx_grid_chunk *chunk, const unsigned char *sample,
                  size_t size, vx_batch *batch)
{
    vx_grid uniform = *grid;
    uniform.channel_start = 0;
    for (size_t r = 0; r < VX_GRID_ROLES; r++)
        uniform.roles[r].stride = 0;
    vx_grid_scatter(&uniform, chunk, sample, size, batch);
}
