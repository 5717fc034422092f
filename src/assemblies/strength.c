#include "assemblies/strength.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

#include "base/sizes.h"

/* What any cell can gain by being picked from many; it adds nothing to the strength. */
#define PICKING 0.15F

/* Beyond this, a closer correlation is no further evidence. */
#define CLOSEST 0.97F

/* Values from `first`, which go round the end as shifted traces do. */
typedef struct {
    size_t first, span, d;
} event;

static size_t moment(event e, size_t i)
{
    return e.first + i < e.d ? e.first + i : e.first + i - e.d;
}

/* Where the product of two traces is greatest. */
static event largest_event(const float *a, const float *b, size_t d)
{
    event e = {0, vx_max(d / 25, 3), d}, largest = e;
    float gain = 0, most = 0; /* over the first place */
    while (e.first + 1 < d) {
        size_t enters = moment(e, e.span), leaves = e.first++;
        gain += a[enters] * b[enters] - a[leaves] * b[leaves];
        if (gain > most) {
            most = gain;
            largest = e;
        }
    }
    return largest;
}

/* What the event adds to the product of two centred traces, if the rest is centred anew. */
static float part_of(event e, const float *a, const float *b)
{
    float product = 0, sum_a = 0, sum_b = 0;
    for (size_t i = 0; i < e.span; i++) {
        size_t j = moment(e, i);
        product += a[j] * b[j];
        sum_a += a[j];
        sum_b += b[j];
    }
    return product + sum_a * sum_b / (float)(e.d - e.span);
}

static float length_beyond(event e, const float *trace, float squares)
{
    return sqrtf(fmaxf(squares - part_of(e, trace, trace), 1e-4F * squares));
}

float vx_correlation_beyond_event(const float *trace, const float *pattern, size_t d)
{
    event e = largest_event(trace, pattern, d);
    float product = cblas_sdot((int)d, trace, 1, pattern, 1) - part_of(e, trace, pattern);
    return product / length_beyond(e, trace, 1) /
           length_beyond(e, pattern, cblas_sdot((int)d, pattern, 1, pattern, 1));
}

/* A close pair is not an assembly, so no cell counts for more than the third best. */
static float sum_evidence(const float *evidence, size_t n)
{
    float best[VX_LEAST_WITNESSES] = {0}, sum = 0;
    for (size_t i = 0; i < n; i++) {
        float value = evidence[i];
        for (size_t rank = 0; rank < VX_LEAST_WITNESSES; rank++) {
            float lesser = fminf(value, best[rank]);
            best[rank] = fmaxf(value, best[rank]);
            value = lesser;
        }
    }
    for (size_t i = 0; i < n; i++)
        sum += fminf(evidence[i], best[VX_LEAST_WITNESSES - 1]);
    return sum * (float)(n - 1) / (float)n;
}

/* A cell that has correlation r with the sum of the others gives -log(1 - r^2), which is in
 * proportion to the log-likelihood ratio of regressing it on them. */
float vx_strength(const float *const *traces, size_t n, size_t d, float *work)
{
    if (n < VX_LEAST_WITNESSES)
        return 0;
    float scale[VX_MOST_WITNESSES], evidence[VX_MOST_WITNESSES];
    float *sum = memset(work, 0, d * sizeof *work);
    for (size_t i = 0; i < n; i++)
        cblas_saxpy((int)d, 1, traces[i], 1, sum, 1);
    event e = largest_event(sum, sum, d);

    memset(sum, 0, d * sizeof *sum);
    for (size_t i = 0; i < n; i++) {
        scale[i] = 1 / length_beyond(e, traces[i], 1);
        cblas_saxpy((int)d, scale[i], traces[i], 1, sum, 1);
    }
    float squares = cblas_sdot((int)d, sum, 1, sum, 1) - part_of(e, sum, sum);
    for (size_t i = 0; i < n; i++) {
        float product =
            scale[i] * (cblas_sdot((int)d, traces[i], 1, sum, 1) - part_of(e, traces[i], sum));
        float r = (product - 1) / sqrtf(fmaxf(squares - 2 * product + 1, 1e-3F));
        r = fminf(fmaxf(r, 0), CLOSEST);
        evidence[i] = fmaxf(-logf(1 - r * r) - PICKING, 0);
    }
    return sum_evidence(evidence, n);
}
