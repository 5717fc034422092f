#include "volume/compare/agreement.h"

#include "base/random.h"
#include "volume/compare/labels.h"
#include "volume/formats/file.h"

enum { PIECE = 1 << 18, MAX_PAIRS = 1 << 18 };

/* Counts by pair of labels, in an open hash table. */
typedef struct {
    struct count {
        uint64_t labels[2], n;
    } * slots;
    size_t n_slots, n_keys;
} counter;

typedef struct {
    vx_context *ctx;
    vx_volume volumes[2];
    vx_cursor cursors[2];
    uint64_t *labels[2];
    counter pairs, margin;
    bool with_zero;
} comparison;

static bool add(counter *c, uint64_t a, uint64_t b, uint64_t n)
{
    size_t at = vx_hash(vx_hash(0, a), b) % c->n_slots;
    while (c->slots[at].n != 0 && (c->slots[at].labels[0] != a || c->slots[at].labels[1] != b))
        at = (at + 1) % c->n_slots;
    c->n_keys += c->slots[at].n == 0;
    c->slots[at] = (struct count){{a, b}, c->slots[at].n + n};
    return 2 * c->n_keys <= c->n_slots;
}

/* The number of pairs of voxels that share a key. Empties the counter. */
static double take_pairs(counter *c)
{
    double pairs = 0;
    for (struct count *slot = c->slots; slot < c->slots + c->n_slots; slot++) {
        pairs += (double)slot->n * ((double)slot->n - 1) / 2;
        slot->n = 0;
    }
    c->n_keys = 0;
    return pairs;
}

static vx_status count_pairs(comparison *c, double *n_voxels)
{
    vx_step_begin(c->ctx, "comparing", c->volumes[0].n_voxels);
    for (vx_box box = {.n_frames = 1}; box.voxel < c->volumes[0].n_voxels; box.voxel += PIECE) {
        box.n_voxels = vx_min(PIECE, c->volumes[0].n_voxels - box.voxel);
        VX_TRY(vx_poll(c->ctx));
        for (size_t side = 0; side < 2; side++)
            VX_TRY(vx_labels_read(&c->cursors[side], box, c->labels[side]));
        vx_step_advance(c->ctx, box.n_voxels);
        for (size_t i = 0; i < box.n_voxels; i++) {
            uint64_t a = c->labels[0][i], b = c->labels[1][i];
            if (!c->with_zero && (a == 0 || b == 0))
                continue;
            ++*n_voxels;
            if (!add(&c->pairs, a, b, 1))
                return VX_BAD_INPUT(c->ctx, "%s and %s have more than %s pairs of labels",
                                    c->volumes[0].name, c->volumes[1].name,
                                    vx_grouped(MAX_PAIRS).text);
        }
    }
    VX_TRY(vx_volume_finish(&c->volumes[0]));
    return vx_volume_finish(&c->volumes[1]);
}

static vx_status find_index(comparison *c, double *index)
{
    double n = 0, margins[2];
    VX_TRY(count_pairs(c, &n));
    if (n == 0)
        return VX_BAD_INPUT(c->ctx, "%s and %s have no labelled voxel in common",
                            c->volumes[0].name, c->volumes[1].name);
    for (size_t side = 0; side < 2; side++) {
        for (const struct count *slot = c->pairs.slots; slot < c->pairs.slots + c->pairs.n_slots;
             slot++)
            if (slot->n > 0)
                add(&c->margin, slot->labels[side], 0, slot->n);
        margins[side] = take_pairs(&c->margin);
    }
    double both = take_pairs(&c->pairs), best = (margins[0] + margins[1]) / 2;
    double chance = n > 1 ? margins[0] * margins[1] / (n * (n - 1) / 2) : 0;
    *index = both == best ? 1 : (both - chance) / (best - chance);
    return VOXCLUST_OK;
}

static vx_status check_shapes(const comparison *c)
{
    const vx_volume *a = &c->volumes[0], *b = &c->volumes[1];
    for (const vx_volume *v = a; v <= b; v++)
        if (v->n_frames > 1)
            return VX_BAD_INPUT(c->ctx, "%s is not a label volume: it has %s frames", v->name,
                                vx_grouped(v->n_frames).text);
    if (!vx_geometry_same_shape(&a->geometry, &b->geometry))
        return VX_BAD_INPUT(c->ctx, "%s is %s and %s is %s", a->name,
                            vx_geometry_shape(&a->geometry).text, b->name,
                            vx_geometry_shape(&b->geometry).text);
    if (!vx_geometry_same_order(&a->geometry, &b->geometry))
        return VX_BAD_INPUT(c->ctx,
                            "%s and %s have their axes in different orders; mincreshape "
                            "-dimorder changes that",
                            a->name, b->name);
    const char *axis = NULL;
    if (a->format->has_place && b->format->has_place &&
        vx_geometry_placement(&a->geometry, &b->geometry, &axis) == VX_REVERSED)
        return VX_BAD_INPUT(c->ctx,
                            "%s and %s run opposite ways along %s; mincresample -nearest_neighbour "
                            "-like changes that",
                            a->name, b->name, axis);
    return VOXCLUST_OK;
}

static vx_status compare(comparison *c, vx_arena *arena, const char *const *paths, double *index)
{
    for (size_t side = 0; side < 2; side++) {
        VX_TRY(vx_volume_open_file(c->ctx, paths[side], &c->volumes[side]));
        c->cursors[side] = vx_cursor_new(arena, &c->volumes[side], PIECE, 1);
        c->labels[side] = VX_NEW(arena, uint64_t, PIECE);
    }
    VX_TRY(check_shapes(c));
    c->pairs.n_slots = c->margin.n_slots = 2 * vx_min(c->volumes[0].n_voxels, MAX_PAIRS) + 1;
    c->pairs.slots = VX_NEW(arena, struct count, c->pairs.n_slots);
    c->margin.slots = VX_NEW(arena, struct count, c->margin.n_slots);
    VX_TRY(arena->status);
    return find_index(c, index);
}

vx_status vx_agreement(vx_context *ctx, const char *first, const char *second, bool with_zero,
                       double *index)
{
    comparison c = {.ctx = ctx, .with_zero = with_zero};
    vx_arena arena = vx_arena_new(ctx);
    vx_status status = compare(&c, &arena, (const char *[]){first, second}, index);
    for (size_t side = 0; side < 2; side++) {
        vx_batch_release(&c.cursors[side].batch);
        vx_volume_close(&c.volumes[side]);
    }
    vx_arena_free(&arena);
    return status;
}
