/* A part is a piece of one member. Members that store their samples alike load them straight into
 * the batch. Otherwise each has its own type and scale, and the batch gets real values as floats.
 */
#include "volume/join/pieces.h"

#include <math.h>
#include <string.h>

#include "volume/cursor.h"

#define PIECE_SAMPLES (256 * VX_KIB)

enum { ALIGNMENT = 64, PAGE_SLACK = 8192, MAX_SHARES = 64 };

typedef struct {
    vx_members *set;
    uint64_t layer_voxels;
    bool makes_floats;
    /* For floats, a thread's scratch holds the tables of a batch, its buffer, and the member's own
     * scratch. */
    uint64_t piece_voxels, table_bytes, stride;
} joined;

/* Some frames of the voxels that a batch has in one layer. */
typedef struct {
    vx_box box; /* as the member counts them */
    unsigned char *out;
    size_t stride;
} target;

static bool comes_after(const vx_member *member, uint64_t layer, uint64_t frame)
{
    return member->layer != layer ? member->layer > layer : member->frame > frame;
}

static const vx_member *member_at(const vx_members *set, uint64_t layer, uint64_t frame)
{
    const vx_member *m = set->members;
    for (size_t n = set->n_members; n > 1; n -= n / 2)
        m += comes_after(m + n / 2, layer, frame) ? 0 : n / 2;
    return m->layer == layer && frame - m->frame < m->n_frames ? m : NULL;
}

static uint64_t count_layers(const joined *j, vx_box box)
{
    return (box.voxel + box.n_voxels - 1) / j->layer_voxels - box.voxel / j->layer_voxels + 1;
}

/* For each layer and frame. */
static uint64_t count_pieces(const joined *j, vx_box box)
{
    uint64_t n_voxels = vx_min(box.n_voxels, j->layer_voxels);
    if (j->makes_floats)
        return vx_div_up(n_voxels, j->piece_voxels);
    uint64_t n_samples = n_voxels * vx_min(box.n_frames, j->set->grain.frames);
    return vx_min(vx_div_up(n_samples, PIECE_SAMPLES), MAX_SHARES);
}

static size_t count_parts(const vx_volume *volume, vx_box box)
{
    return count_layers(volume->state, box) * box.n_frames * count_pieces(volume->state, box);
}

/* ---- As they are stored: a piece is a share of the member's own parts ---- */

static vx_status load_share(vx_volume *file, target t, uint64_t share, uint64_t n_shares,
                            unsigned char *scratch)
{
    vx_batch view = {.box = t.box, .buffer = t.out, .stride = t.stride, .capacity = t.box.n_frames};
    uint64_t n = file->reader->count_parts(file, t.box);
    if (share == 0 && file->reader->advise)
        file->reader->advise(file, t.box);
    for (uint64_t part = n * share / n_shares; part < n * (share + 1) / n_shares; part++)
        VX_TRY(file->reader->load(file, &view, part, scratch));
    return VOXCLUST_OK;
}

/* ---- As floats: a piece is a run of whole grains ---- */

static uint64_t piece_start(const joined *j, vx_box box, uint64_t piece)
{
    if (piece * j->piece_voxels >= box.n_voxels)
        return box.voxel + box.n_voxels;
    return vx_max(box.voxel, vx_grain_edge(j->set->grain, box.voxel + piece * j->piece_voxels));
}

static vx_status read_piece(const joined *j, vx_volume *file, target t, uint64_t piece,
                            unsigned char *scratch)
{
    uint64_t begin = piece_start(j, t.box, piece), g = j->set->grain.frames;
    vx_box box = {begin, piece_start(j, t.box, piece + 1) - begin, t.box.frame, t.box.n_frames};
    if (box.n_voxels == 0)
        return VOXCLUST_OK;
    memset(scratch, 0, j->table_bytes);
    vx_cursor cursor = {file,
                        {.stride = j->stride, .capacity = box.n_frames},
                        scratch + j->table_bytes + g * j->stride};
    cursor.batch.frames = (const unsigned char **)(void *)scratch;
    if (file->mapped)
        cursor.batch.windows = (vx_window *)(void *)(cursor.batch.frames + g);
    else
        cursor.batch.buffer = scratch + j->table_bytes;
    if (file->reader->advise)
        file->reader->advise(file, box);
    float *out = (float *)(void *)t.out + (begin - t.box.voxel);
    vx_status status = vx_cursor_read(&cursor, box, out, t.stride / sizeof *out);
    vx_batch_release(&cursor.batch);
    return status;
}

static vx_status read_stream(const joined *j, vx_volume *file, target t, unsigned char *scratch)
{
    uint64_t end = t.box.frame + t.box.n_frames;
    for (t.box.n_frames = 1; t.box.frame < end; t.box.frame++, t.out += t.stride)
        for (uint64_t piece = 0; piece < count_pieces(j, t.box); piece++)
            VX_TRY(read_piece(j, file, t, piece, scratch));
    return VOXCLUST_OK;
}

/* ---- Either way ---- */

static target aim(const vx_volume *volume, const vx_batch *batch, uint64_t layer, uint64_t frame)
{
    const vx_box box = batch->box;
    uint64_t size = ((const joined *)volume->state)->layer_voxels, origin = layer * size;
    uint64_t begin = vx_max(box.voxel, origin);
    return (target){{begin - origin, vx_min(box.voxel + box.n_voxels, origin + size) - begin, 0, 1},
                    batch->buffer + (frame - box.frame) * batch->stride +
                        (begin - box.voxel) * vx_type_size(volume->encoding.type),
                    batch->stride};
}

/* Parts go layer by layer, so that few members are wanted at once. The first frame of a grain reads
 * for all of it, and the first part of a stream for the whole stream; the others have nothing to
 * do. */
static vx_status load(vx_volume *volume, vx_batch *batch, size_t part, unsigned char *scratch)
{
    const joined *j = volume->state;
    const vx_box box = batch->box;
    uint64_t n_pieces = count_pieces(j, box), piece = part % n_pieces;
    uint64_t frame = box.frame + part / n_pieces % box.n_frames;
    uint64_t layer = box.voxel / j->layer_voxels + part / n_pieces / box.n_frames;
    const vx_member *member = member_at(j->set, layer, frame);
    target t = aim(volume, batch, layer, frame);
    for (uint64_t v = 0; !member && piece == 0 && v < t.box.n_voxels; v++)
        ((float *)(void *)t.out)[v] = NAN;
    if (!member)
        return VOXCLUST_OK;

    t.box.frame = frame - member->frame;
    uint64_t unit = member->sequential ? member->n_frames : j->set->grain.frames;
    uint64_t within = t.box.frame % unit;
    if ((within != 0 && frame != box.frame) || (member->sequential && piece != 0))
        return VOXCLUST_OK;
    t.box.n_frames = vx_min(vx_min(unit - within, member->n_frames - t.box.frame),
                            box.frame + box.n_frames - frame);
    vx_slot *slot;
    vx_volume *file;
    vx_status status = vx_members_open(j->set, member, &slot, &file);
    if (status == VOXCLUST_OK)
        status = member->sequential ? read_stream(j, file, t, scratch)
                 : j->makes_floats  ? read_piece(j, file, t, piece, scratch)
                                    : load_share(file, t, piece, n_pieces, scratch);
    vx_members_release(j->set, slot);
    return status;
}

static vx_status finish(vx_volume *volume)
{
    return vx_members_finish(((joined *)volume->state)->set);
}

static void close_joined(vx_volume *volume)
{
    vx_members_close(((joined *)volume->state)->set);
}

static const vx_reader joined_reader = {count_parts, load, NULL, finish, close_joined, NULL};

static void prepare_floats(joined *j, vx_volume *volume)
{
    const vx_grain grain = j->set->grain;
    j->piece_voxels = vx_max(PIECE_SAMPLES / grain.frames / grain.voxels, 1) * grain.voxels;
    j->stride = vx_round_up(
        vx_min(j->piece_voxels + grain.voxels, j->layer_voxels) * j->set->sample_size, ALIGNMENT);
    j->table_bytes = vx_round_up(grain.frames * (sizeof(void *) + sizeof(vx_window)), ALIGNMENT);
    volume->scratch_bytes += j->table_bytes + grain.frames * (j->stride + PAGE_SLACK);
    volume->encoding = (vx_encoding){.type = VX_FLOAT32, .slope = 1};
}

vx_status vx_pieces_attach(vx_members *set, bool has_holes)
{
    vx_volume *volume = set->series;
    joined *j = VX_NEW(&volume->arena, joined, 1);
    if (!j)
        return volume->arena.status;
    *j =
        (joined){set, vx_geometry_voxels(&set->geometry), .makes_floats = has_holes || !set->alike};
    volume->scratch_bytes = set->scratch_bytes;
    volume->encoding = set->members[0].encoding;
    if (j->makes_floats)
        prepare_floats(j, volume);
    /* A gzipped file is worth opening only once, so then whole frames go by in order. */
    volume->sequential = set->gzipped;
    volume->grain = volume->sequential
                        ? (vx_grain){volume->n_voxels, volume->n_voxels, set->grain.frames, true}
                        : set->grain;
    VX_TRY(vx_members_start(set));
    volume->state = j;
    volume->reader = &joined_reader;
    return VOXCLUST_OK;
}
