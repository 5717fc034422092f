/* Patterns: sets of frames, such as those that a voxel lacks. Frame f is bit f % 32 of word f / 32.
 */
#ifndef VX_BASIS_PATTERN_H
#define VX_BASIS_PATTERN_H

#include <stdbool.h>
#include <stddef.h>

#include "base/sizes.h"

static inline size_t vx_pattern_words(size_t n_frames)
{
    return vx_div_up(n_frames, 32);
}

static inline bool vx_pattern_has(const uint32_t *pattern, size_t frame)
{
    return pattern[frame / 32] >> frame % 32 & 1;
}

static inline void vx_pattern_add(uint32_t *pattern, size_t frame)
{
    pattern[frame / 32] |= (uint32_t)1 << frame % 32;
}

static inline size_t vx_pattern_count(const uint32_t *pattern, size_t n_frames)
{
    size_t count = 0;
    for (size_t w = 0; w < vx_pattern_words(n_frames); w++)
        count += (size_t)__builtin_popcount(pattern[w]);
    return count;
}

/* The first frame from `frame` on that is in the set, or that is not; n_frames if there is none. */
static inline size_t vx_pattern_next(const uint32_t *pattern, size_t n_frames, size_t frame,
                                     bool is_in)
{
    for (; frame < n_frames; frame += 32 - frame % 32) {
        uint32_t bits = (is_in ? pattern[frame / 32] : ~pattern[frame / 32]) >> frame % 32;
        if (bits)
            return vx_min(frame + (size_t)__builtin_ctz(bits), n_frames);
    }
    return n_frames;
}

#endif
