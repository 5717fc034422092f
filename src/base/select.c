#include "base/select.h"

#include <stdlib.h>
#include <string.h>

enum { BINS = 1 << VX_SELECT_BITS };

/* Non-negative floats sort as their bits do. Each round fixes the next VX_SELECT_BITS of the
 * answer, from the top; the sign bit belongs to the first round's prefix. */
void vx_selector_begin(vx_selector *selector, uint64_t count)
{
    *selector = (vx_selector){.shift = 31 - VX_SELECT_BITS, .cut.ties = count};
}

void vx_selector_add(vx_selector *selector, const float *values, size_t n)
{
    unsigned shift = selector->shift;
    uint32_t base = selector->prefix >> shift;
    for (size_t i = 0; i < n; i++) {
        uint32_t bits;
        memcpy(&bits, &values[i], sizeof bits);
        uint32_t bin = (bits >> shift) - base;
        if (bin < BINS)
            selector->histogram[bin]++;
    }
}

bool vx_selector_next(vx_selector *selector)
{
    uint32_t bin = 0;
    while (bin < BINS - 1 && selector->cut.ties > selector->histogram[bin])
        selector->cut.ties -= selector->histogram[bin++];
    selector->prefix += bin << selector->shift;
    memcpy(&selector->cut.value, &selector->prefix, sizeof(float));
    if (selector->shift == 0)
        return false;
    selector->shift -= selector->shift < VX_SELECT_BITS ? selector->shift : VX_SELECT_BITS;
    memset(selector->histogram, 0, sizeof selector->histogram);
    return true;
}

vx_cut vx_select(const float *values, size_t n, size_t count)
{
    vx_selector selector;
    vx_selector_begin(&selector, count);
    do
        vx_selector_add(&selector, values, n);
    while (vx_selector_next(&selector));
    return selector.cut;
}

static int compare_doubles(const void *a, const void *b)
{
    double x = *(const double *)a, y = *(const double *)b;
    return (x > y) - (x < y);
}

double vx_median(double *values, size_t n)
{
    qsort(values, n, sizeof *values, compare_doubles);
    return (values[(n - 1) / 2] + values[n / 2]) / 2;
}
