/* Order statistics of non-negative floats, by histograms of their bits. The values can be shown
 * in pieces, so they need not be in memory together. */
#ifndef VX_BASE_SELECT_H
#define VX_BASE_SELECT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The `count` smallest values are all those below `value` and the first `ties` equal to it. */
typedef struct {
    float value;
    uint64_t ties;
} vx_cut;

enum { VX_SELECT_BITS = 11 };

/* Show it every value with vx_selector_add, then call vx_selector_next; repeat while that returns
 * true, which is twice. */
typedef struct {
    uint64_t histogram[1 << VX_SELECT_BITS];
    uint32_t prefix;
    unsigned shift;
    vx_cut cut; /* the answer, at the end */
} vx_selector;

/* `count` is from 1 to the number of values. Negative values are ignored. */
void vx_selector_begin(vx_selector *selector, uint64_t count);
void vx_selector_add(vx_selector *selector, const float *values, size_t n);
bool vx_selector_next(vx_selector *selector);

/* All of that for one array. */
vx_cut vx_select(const float *values, size_t n, size_t count);

/* Whether the next value, taken in order, is within the cut. Uses up the ties. */
static inline bool vx_cut_keeps(vx_cut *cut, float value)
{
    if (__builtin_expect(value != cut->value || cut->ties == 0, 1))
        return value < cut->value;
    cut->ties--;
    return true;
}

/* The median of any doubles, which it sorts. */
double vx_median(double *values, size_t n);

#endif
