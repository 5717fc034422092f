#include "assemblies/strength.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

#include "base/sizes.h"

/* What any cell can gain by being picked from many; it adds nothing to the strength. */
#define PICKING 0.15F

/* Where an event leaves less than this share of a trace, the rest is largely its echo, and is not
 * scaled up in full. */
#define LEAST_REMAINDER 0.4F

/* Beyond this, a closer correlation is no further evidence. */
#define CLOSEST 0.97F

/* Taking out the drift leaves a broad dip around a large event, which cells that share the event
 * share too. So the time beyond an event is cut into stretches, and each is centred by itself. */
enum { MOST_STRETCHES = 12, LEAST_STRETCH = 4 };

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

static size_t count_stretches(event e)
{
    return vx_max(vx_min((e.d - e.span) / LEAST_STRETCH, MOST_STRETCHES), 1);
}

/* Where a stretch starts, counted from the start of the event. */
static size_t stretch_start(event e, size_t stretch)
{
    return e.span + (e.d - e.span) * stretch / count_stretches(e);
}

static float sum_between(event e, const float *trace, size_t begin, size_t end)
{
    float sum = 0;
    for (size_t i = begin; i < end; i++)
        sum += trace[moment(e, i)];
    return sum;
}

/* An orthogonal projection, so a product needs it done to only one of its two traces. */
static void leave_out(event e, float *trace)
{
    for (size_t i = 0; i < e.span; i++)
        trace[moment(e, i)] = 0;
    for (size_t s = 0, begin = e.span, end; begin < e.d; begin = end) {
        end = stretch_start(e, ++s);
        float mean = sum_between(e, trace, begin, end) / (float)(end - begin);
        for (size_t i = begin; i < end; i++)
            trace[moment(e, i)] -= mean;
    }
}

/* The squares that leave_out would leave of a trace of length 1. */
static float remainder_of(event e, const float *trace)
{
    float squares = 1;
    for (size_t i = 0; i < e.span; i++)
        squares -= trace[moment(e, i)] * trace[moment(e, i)];
    for (size_t s = 0, begin = e.span, end; begin < e.d; begin = end) {
        end = stretch_start(e, ++s);
        float sum = sum_between(e, trace, begin, end);
        squares -= sum * sum / (float)(end - begin);
    }
    return fmaxf(squares, 0);
}

float vx_correlation_beyond_event(const float *trace, float *pattern, size_t d)
{
    event e = largest_event(trace, pattern, d);
    leave_out(e, pattern);
    float length = sqrtf(cblas_sdot((int)d, pattern, 1, pattern, 1) * remainder_of(e, trace));
    return length > 0 ? cblas_sdot((int)d, trace, 1, pattern, 1) / length : 0;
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
    float remainder[VX_MOST_WITNESSES], scale[VX_MOST_WITNESSES], evidence[VX_MOST_WITNESSES];
    float *sum = memset(work, 0, d * sizeof *work);
    for (size_t i = 0; i < n; i++)
        cblas_saxpy((int)d, 1, traces[i], 1, sum, 1);
    event e = largest_event(sum, sum, d);

    memset(sum, 0, d * sizeof *sum);
    for (size_t i = 0; i < n; i++) {
        remainder[i] = remainder_of(e, traces[i]);
        scale[i] = 1 / sqrtf(fmaxf(remainder[i], LEAST_REMAINDER));
        cblas_saxpy((int)d, scale[i], traces[i], 1, sum, 1);
    }
    leave_out(e, sum);
    float squares = cblas_sdot((int)d, sum, 1, sum, 1);
    for (size_t i = 0; i < n; i++) {
        float product = scale[i] * cblas_sdot((int)d, traces[i], 1, sum, 1);
        float own = remainder[i] * scale[i] * scale[i];
        float r = (product - own) / sqrtf(fmaxf(squares - 2 * product + own, 1e-3F));
        r = fminf(fmaxf(r, 0), CLOSEST);
        evidence[i] = fmaxf(-logf(1 - r * r) - PICKING, 0);
    }
    return sum_evidence(evidence, n);
}
