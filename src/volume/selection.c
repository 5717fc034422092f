#include "volume/selection.h"

#include <inttypes.h>
#include <math.h>

static vx_status check_times(const vx_volume *volume, const vx_selection *selection)
{
    const double *t = selection->times;
    for (uint64_t f = 0; f < selection->n_frames; f++)
        if (!isfinite(t[f] - t[0]) || (f > 0 && !(t[f] > t[f - 1])))
            return VX_BAD_INPUT(volume->ctx,
                                "the times in %s do not rise: frame %" PRIu64 " is at "
                                "%g",
                                volume->name, selection->first_frame + f, t[f]);
    return VOXCLUST_OK;
}

vx_status vx_selection_make(vx_volume *volume, const vx_selection_options *options,
                            vx_selection *selection)
{
    (void)options;
    if (volume->timeless)
        return VX_BAD_INPUT(volume->ctx, "%s cannot be fitted: %s", volume->name, volume->timeless);
    *selection = (vx_selection){.n_frames = volume->n_frames, .times = volume->times};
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
