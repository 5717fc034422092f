#include "volume/input/selection.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "base/random.h"
#include "volume/input/mask.h"
#include "volume/input/times.h"

static vx_status check_times(const vx_volume *volume, const vx_selection *selection)
{
    const double *t = selection->times;
    for (uint64_t f = 0; f < selection->n_frames; f++)
        if (!isfinite(t[f] - t[0]) || (f > 0 && !(t[f] > t[f - 1])))
            return VX_BAD_INPUT(volume->ctx,
                                "the times in %s do not rise: frame %" PRIu64 " is at "
                                "%g; give the right ones with --times",
                                volume->name, selection->first_frame + f, t[f]);
    return VOXCLUST_OK;
}

/* Both ends count, and indices start at 0. */
typedef struct {
    uint64_t first, last; /* `last` is UINT64_MAX if it is left open */
} range;

/* "N", "FIRST:LAST", "FIRST:", ":LAST" or ":" */
static bool scan_range(const char **text, range *r)
{
    *text += strspn(*text, " ");
    if (!vx_scan_count(text, &r->first) && **text != ':')
        return false;
    r->last = r->first;
    if (**text == ':') {
        const char *start = ++*text;
        if (!vx_scan_count(text, &r->last) && *text != start)
            return false;
        r->last = *text == start ? UINT64_MAX : r->last;
    }
    return r->first <= r->last && r->first != UINT64_MAX;
}

static vx_status close_range(const vx_volume *volume, const char *option, const char *axis,
                             uint64_t length, range *r)
{
    r->last = r->last == UINT64_MAX ? vx_max(length - 1, r->first) : r->last;
    if (r->last < length)
        return VOXCLUST_OK;
    return VX_BAD_INPUT(volume->ctx,
                        "%s reaches %" PRIu64 ", but the %s of %s run from 0 to %" PRIu64, option,
                        r->last, axis, volume->name, length - 1);
}

static vx_status choose_frames(const vx_volume *volume, const char *text, vx_selection *selection)
{
    const char *at = text;
    range r;
    if (!scan_range(&at, &r) || *at != '\0')
        return VX_BAD_USAGE(volume->ctx,
                            "--frames takes FIRST:LAST, counted from 0, such as 100:599; not '%s'",
                            text);
    VX_TRY(close_range(volume, "--frames", "frames", volume->n_frames, &r));
    selection->first_frame = r.first;
    selection->n_frames = r.last - r.first + 1;
    return VOXCLUST_OK;
}

/* Gives three ranges, as vx_geometry_lengths gives lengths. Axes of length 1 may be left out. */
static vx_status read_roi(const vx_volume *volume, const char *text, range *box)
{
    const vx_geometry *geometry = &volume->geometry;
    range given[VX_SPACE_AXES];
    const char *at = text;
    size_t n = 0, n_long = 0;
    bool valid;
    do
        valid = n < VX_SPACE_AXES && scan_range(&at, &given[n++]);
    while (valid && *at == ',' && at++);
    if (!valid || *at != '\0')
        return VX_BAD_USAGE(volume->ctx,
                            "--roi takes a range for each axis, counted from 0, such as "
                            "0:9,:,20:99; not '%s'",
                            text);
    char names[VX_SPACE_AXES * (VX_NAME_SIZE + 1)] = "";
    for (size_t a = 0; a < geometry->n_axes; a++) {
        n_long += geometry->axes[a].length > 1;
        vx_append(names, sizeof names, "%s%s", a > 0 ? "," : "", geometry->axes[a].name);
    }
    if (n != geometry->n_axes && n != n_long)
        return VX_BAD_INPUT(volume->ctx, "--roi has %zu range%s, and %s has the axes %s", n,
                            n == 1 ? "" : "s", volume->name, names);
    for (size_t a = 0, i = 0; a < geometry->n_axes; a++) {
        const vx_axis *axis = &geometry->axes[a];
        range *r = &box[VX_SPACE_AXES - geometry->n_axes + a];
        char what[VX_NAME_SIZE + 16] = "";
        vx_append(what, sizeof what, "%s indices", axis->name);
        *r = n == geometry->n_axes || axis->length > 1 ? given[i++] : *r;
        VX_TRY(close_range(volume, "--roi", what, axis->length, r));
    }
    return VOXCLUST_OK;
}

static void clear_bits(uint64_t *bits, uint64_t begin, uint64_t end)
{
    for (uint64_t n; begin < end; begin += n) {
        n = vx_min(end - begin, 64 - begin % 64);
        bits[begin / 64] &= ~(UINT64_MAX >> (64 - n) << begin % 64);
    }
}

static void keep_box(const vx_volume *volume, const range *box, uint64_t *bits)
{
    uint64_t lengths[VX_SPACE_AXES], kept = 0; /* the end of the last row that was */
    vx_geometry_lengths(&volume->geometry, lengths);
    for (uint64_t i = box[0].first; i <= box[0].last; i++) {
        for (uint64_t j = box[1].first; j <= box[1].last; j++) {
            uint64_t row = (i * lengths[1] + j) * lengths[2];
            clear_bits(bits, kept, row + box[2].first);
            kept = row + box[2].last + 1;
        }
    }
    clear_bits(bits, kept, vx_round_up(volume->n_voxels, 64));
}

static vx_status choose_voxels(vx_volume *volume, const char *mask, const char *roi,
                               vx_selection *selection)
{
    range box[VX_SPACE_AXES] = {0};
    uint64_t n_words = vx_div_up(volume->n_voxels, 64);
    if (roi)
        VX_TRY(read_roi(volume, roi, box));
    uint64_t *bits = selection->mask = VX_NEW(&volume->arena, uint64_t, n_words);
    if (!bits)
        return volume->arena.status;
    if (mask)
        VX_TRY(vx_mask_read(volume, mask, bits));
    else
        memset(bits, 0xff, n_words * sizeof *bits);
    if (roi)
        keep_box(volume, box, bits);
    selection->n_voxels = 0;
    for (uint64_t w = 0; w < n_words; w++) {
        selection->n_voxels += (uint64_t)__builtin_popcountll(bits[w]);
        selection->hash = vx_hash(selection->hash, bits[w]) | 1;
    }
    if (selection->n_voxels == 0)
        return VX_BAD_INPUT(volume->ctx, "the mask %s has no voxel within --roi", mask);
    return VOXCLUST_OK;
}

vx_status vx_selection_make(vx_volume *volume, const vx_selection_options *options,
                            vx_selection *selection)
{
    /* Whoever gives times for an axis says that it is time. */
    if (volume->timeless && !(options->times && volume->n_frames > 1))
        return VX_BAD_INPUT(volume->ctx, "%s cannot be fitted: %s", volume->name, volume->timeless);
    *selection = (vx_selection){.n_frames = volume->n_frames, .n_voxels = volume->n_voxels};
    selection->automatic = options->mask && strcmp(options->mask, "auto") == 0;
    const char *mask = selection->automatic ? NULL : options->mask;
    if (options->frames)
        VX_TRY(choose_frames(volume, options->frames, selection));
    if (options->times)
        VX_TRY(vx_times_read(volume, selection->first_frame, selection->n_frames, options->times));
    selection->times = volume->times + selection->first_frame;
    if (mask || options->roi)
        VX_TRY(choose_voxels(volume, mask, options->roi, selection));
    if (selection->automatic || selection->n_frames < volume->n_frames)
        selection->hash = vx_hash(vx_hash(selection->hash, selection->first_frame),
                                  2 * selection->n_frames + selection->automatic) |
                          1;
    return check_times(volume, selection);
}

uint64_t vx_selection_next(const vx_selection *selection, uint64_t begin, uint64_t end)
{
    for (uint64_t v = begin; selection->mask && v < end; v += 64 - v % 64) {
        uint64_t bits = selection->mask[v / 64] >> v % 64;
        if (bits)
            return vx_min(end, v + (uint64_t)__builtin_ctzll(bits));
    }
    return selection->mask ? end : begin;
}
