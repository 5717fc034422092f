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

/* Values that an event takes up. With fewer, its tail would pass for a second one. */
enum { LEAST_EVENT = 6 };

enum { SMALL_GROUP = 8 };

/* `n` values from `first`, and `n_wrapped` more from the start of the trace. */
typedef struct {
    size_t first, n, n_wrapped;
} stretch;

/* Values from `first`, which go round the end as shifted traces do. */
typedef struct {
    size_t first, length, d;
    size_t n_stretches;
    stretch stretches[MOST_STRETCHES]; /* of the time beyond it */
} event;

static size_t moment(const event *e, size_t i)
{
    return e->first + i < e->d ? e->first + i : e->first + i - e->d;
}

/* Where the product of two traces is greatest. */
static event largest_event(const float *a, const float *b, size_t d)
{
    event e = {.length = vx_max(d / 25, vx_min(d / 4, LEAST_EVENT)), .d = d};
    float gain = 0, most = 0; /* over the first place */
    for (size_t leaves = 0; leaves + 1 < d; leaves++) {
        size_t enters = leaves + e.length - (leaves + e.length < d ? 0 : d);
        gain += a[enters] * b[enters] - a[leaves] * b[leaves];
        e.first = gain > most ? leaves + 1 : e.first;
        most = gain > most ? gain : most;
    }
    e.n_stretches = vx_max(vx_min((d - e.length) / LEAST_STRETCH, MOST_STRETCHES), 1);
    for (size_t s = 0, begin = e.length, end; s < e.n_stretches; begin = end, s++) {
        end = e.length + (d - e.length) * (s + 1) / e.n_stretches;
        size_t first = moment(&e, begin), n = vx_min(end - begin, d - first);
        e.stretches[s] = (stretch){first, n, end - begin - n};
    }
    return e;
}

static inline float sum_of(const float *values, size_t n)
{
    typedef float quad __attribute__((vector_size(4 * sizeof(float))));
    quad sums = {0}, next;
    for (; n >= 4; n -= 4, values += 4) {
        memcpy(&next, values, sizeof next);
        sums += next;
    }
    float sum = (sums[0] + sums[2]) + (sums[1] + sums[3]);
    while (n > 0)
        sum += values[--n];
    return sum;
}

static inline float mean_of(stretch s, const float *trace)
{
    float sum = sum_of(trace + s.first, s.n);
    if (s.n_wrapped > 0)
        sum += sum_of(trace, s.n_wrapped);
    return sum / (float)(s.n + s.n_wrapped);
}

/* An orthogonal projection, so a product needs it done to only one of its two traces. */
static void leave_out(const event *e, float *trace)
{
    for (size_t i = 0; i < e->n_stretches; i++) {
        const stretch s = e->stretches[i];
        float mean = mean_of(s, trace);
        for (size_t j = s.first; j < s.first + s.n; j++)
            trace[j] -= mean;
        for (size_t j = 0; j < s.n_wrapped; j++)
            trace[j] -= mean;
    }
    for (size_t i = 0; i < e->length; i++)
        trace[moment(e, i)] = 0;
}

/* The squares that leave_out would leave of a trace. */
static float remainder_of(const event *e, const float *trace)
{
    float squares = cblas_sdot((int)e->d, trace, 1, trace, 1);
    for (size_t i = 0; i < e->length; i++)
        squares -= trace[moment(e, i)] * trace[moment(e, i)];
    for (const stretch *s = e->stretches; s < e->stretches + e->n_stretches; s++) {
        float mean = mean_of(*s, trace);
        squares -= mean * mean * (float)(s->n + s->n_wrapped);
    }
    return squares > 0 ? squares : 0;
}

float vx_correlation_beyond_event(const float *trace, float *pattern, size_t d)
{
    event e = largest_event(trace, pattern, d);
    leave_out(&e, pattern);
    float length = sqrtf(cblas_sdot((int)d, pattern, 1, pattern, 1) * remainder_of(&e, trace));
    return length > 0 ? cblas_sdot((int)d, trace, 1, pattern, 1) / length : 0;
}

/* What the witnesses have in common beyond the event, each scaled to about the same length. */
typedef struct {
    const float *const *traces;
    size_t n;
    event event;
    float scale[VX_MOST_WITNESSES];
    float own[VX_MOST_WITNESSES];      /* each one's product with itself */
    float with_sum[VX_MOST_WITNESSES]; /* and with the sum of all */
    float squares;                     /* of that sum */
} remainders;

static void measure(remainders *r, size_t d, float *sum)
{
    memset(sum, 0, d * sizeof *sum);
    for (size_t i = 0; i < r->n; i++)
        cblas_saxpy((int)d, 1, r->traces[i], 1, sum, 1);
    r->event = largest_event(sum, sum, d);

    memset(sum, 0, d * sizeof *sum);
    for (size_t i = 0; i < r->n; i++) {
        float remainder = remainder_of(&r->event, r->traces[i]);
        r->scale[i] = 1 / sqrtf(fmaxf(remainder, LEAST_REMAINDER));
        r->own[i] = remainder * r->scale[i] * r->scale[i];
        cblas_saxpy((int)d, r->scale[i], r->traces[i], 1, sum, 1);
    }
    leave_out(&r->event, sum);
    r->squares = cblas_sdot((int)d, sum, 1, sum, 1);
    for (size_t i = 0; i < r->n; i++)
        r->with_sum[i] = r->scale[i] * cblas_sdot((int)d, r->traces[i], 1, sum, 1);
}

/* The witness that is most like witness i, and their product. */
static size_t find_twin(const remainders *r, size_t i, float *work, float *product)
{
    size_t d = r->event.d, twin = i;
    leave_out(&r->event, memcpy(work, r->traces[i], d * sizeof *work));
    *product = -INFINITY;
    for (size_t j = 0; j < r->n; j++) {
        float own = r->scale[i] * r->scale[j] * cblas_sdot((int)d, r->traces[j], 1, work, 1);
        if (j != i && own > *product) {
            *product = own;
            twin = j;
        }
    }
    return twin;
}

/* A cell is often found twice, and a pair or two are no assembly. So in a small group, the others
 * do not include a witness's closest partner. */
static float correlation_with_others(const remainders *r, size_t i, float *work)
{
    float product = r->with_sum[i] - r->own[i];
    float squares = r->squares - 2 * r->with_sum[i] + r->own[i];
    if (r->n <= SMALL_GROUP) {
        float mutual;
        size_t twin = find_twin(r, i, work, &mutual);
        product -= mutual;
        squares += r->own[twin] - 2 * (r->with_sum[twin] - mutual);
    }
    return product / sqrtf(fmaxf(squares, LEAST_REMAINDER));
}

/* A witness that has correlation c with the sum of the others gives -log(1 - c^2), which is in
 * proportion to the log-likelihood ratio of regressing it on them. */
float vx_strength(const float *const *traces, size_t n, size_t d, float *work)
{
    if (n < VX_LEAST_WITNESSES)
        return 0;
    remainders r = {.traces = traces, .n = n};
    measure(&r, d, work);
    float evidence = 0;
    for (size_t i = 0; i < n; i++) {
        float c = fminf(fmaxf(correlation_with_others(&r, i, work), 0), CLOSEST);
        evidence += fmaxf(-logf(1 - c * c) - PICKING, 0);
    }
    return evidence * (float)(n - 1) / (float)n;
}
