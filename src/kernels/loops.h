/* Kernels that the compiler vectorises well by itself. Each instruction set's file includes this
 * one, and all give the same bits, since the build forbids fusing a multiply with an add. */
#ifndef VX_KERNELS_LOOPS_H
#define VX_KERNELS_LOOPS_H

#include <float.h>
#include <math.h>
#include <string.h>

#include "kernels/kernels.h"

#define VX_INLINE static inline __attribute__((always_inline))

enum { LINE_FLOATS = 16 }; /* in a cache line */

/* The vectors that every instruction set has. A quad may lie at any address. */
typedef float quad __attribute__((vector_size(16), aligned(1), may_alias));
typedef int8_t int8s __attribute__((vector_size(16)));
typedef int16_t int16s __attribute__((vector_size(16)));
typedef int32_t int32s __attribute__((vector_size(16)));
typedef int64_t int64s __attribute__((vector_size(16)));

/* The lanes with these numbers, counting on from a into b. `integers` has as many lanes. */
#ifdef __clang__
#define VX_SHUFFLE(integers, a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define VX_SHUFFLE(integers, a, b, ...) __builtin_shuffle(a, b, (integers){__VA_ARGS__})
#endif

VX_INLINE int16s load_half(const void *from)
{
    int64_t bits;
    memcpy(&bits, from, sizeof bits);
    return (int16s)(int64s){bits, 0};
}

/* The first four values, each in both halves of a wider lane. This takes one instruction, where
 * GCC would convert them one by one. */
VX_INLINE int32s doubled(int16s x)
{
    return (int32s)VX_SHUFFLE(int16s, x, x, 0, 0, 1, 1, 2, 2, 3, 3);
}

VX_INLINE uint32_t bits_of(float value)
{
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

VX_INLINE float float_of(uint32_t bits)
{
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

/* Of a conditional, GCC makes a store under a mask, and so no vectors for SSE2 or NEON. */
VX_INLINE uint32_t pick_bits(bool condition, uint32_t yes, uint32_t no)
{
    uint32_t all = -(uint32_t)condition;
    return (yes & all) | (no & ~all);
}

VX_INLINE float pick(bool condition, float yes, float no)
{
    return float_of(pick_bits(condition, bits_of(yes), bits_of(no)));
}

/* Defines load_NAME, which reads sample i at any alignment and in either byte order. */
#define VX_DEFINE_LOAD(name, type, bits_type, swap)                                                \
    VX_INLINE type load_##name(const unsigned char *samples, size_t i, bool swapped)               \
    {                                                                                              \
        bits_type bits;                                                                            \
        type value;                                                                                \
        memcpy(&bits, samples + i * sizeof bits, sizeof bits);                                     \
        bits = swapped ? swap(bits) : bits;                                                        \
        memcpy(&value, &bits, sizeof value);                                                       \
        return value;                                                                              \
    }
VX_DEFINE_LOAD(uint16, uint16_t, uint16_t, __builtin_bswap16)
VX_DEFINE_LOAD(int16, int16_t, uint16_t, __builtin_bswap16)
VX_DEFINE_LOAD(uint32, uint32_t, uint32_t, __builtin_bswap32)
VX_DEFINE_LOAD(int32, int32_t, uint32_t, __builtin_bswap32)
VX_DEFINE_LOAD(uint64, uint64_t, uint64_t, __builtin_bswap64)
VX_DEFINE_LOAD(int64, int64_t, uint64_t, __builtin_bswap64)
VX_DEFINE_LOAD(float32, float, uint32_t, __builtin_bswap32)
VX_DEFINE_LOAD(float64, double, uint64_t, __builtin_bswap64)

VX_INLINE double load_sample(vx_type type, const unsigned char *samples, size_t i, bool swapped)
{
    switch (type) {
    case VX_UINT8: return samples[i];
    case VX_INT8: return (int8_t)samples[i];
    case VX_UINT16: return load_uint16(samples, i, swapped);
    case VX_INT16: return load_int16(samples, i, swapped);
    case VX_UINT32: return load_uint32(samples, i, swapped);
    case VX_INT32: return load_int32(samples, i, swapped);
    case VX_UINT64: return (double)load_uint64(samples, i, swapped);
    case VX_INT64: return (double)load_int64(samples, i, swapped);
    case VX_FLOAT16: return vx_from_float16(load_uint16(samples, i, swapped));
    case VX_FLOAT32: return load_float32(samples, i, swapped);
    default: return load_float64(samples, i, swapped);
    }
}

/* Scaling is done in double, as the MINC tools do it, so a file and its pipe agree. */
VX_INLINE void decode_as(vx_type type, vx_encoding e, const unsigned char *restrict samples,
                         size_t n, float *restrict out)
{
    if (e.swapped)
        for (size_t i = 0; i < n; i++)
            out[i] = (float)((load_sample(type, samples, i, true) - e.zero) * e.slope + e.offset);
    else
        for (size_t i = 0; i < n; i++)
            out[i] = (float)((load_sample(type, samples, i, false) - e.zero) * e.slope + e.offset);
}

static inline void decode(const vx_encoding *e, const unsigned char *samples, size_t n, float *out)
{
    switch (e->type) {
    case VX_UINT8: decode_as(VX_UINT8, *e, samples, n, out); break;
    case VX_INT8: decode_as(VX_INT8, *e, samples, n, out); break;
    case VX_UINT16: decode_as(VX_UINT16, *e, samples, n, out); break;
    case VX_INT16: decode_as(VX_INT16, *e, samples, n, out); break;
    case VX_UINT32: decode_as(VX_UINT32, *e, samples, n, out); break;
    case VX_INT32: decode_as(VX_INT32, *e, samples, n, out); break;
    case VX_UINT64: decode_as(VX_UINT64, *e, samples, n, out); break;
    case VX_INT64: decode_as(VX_INT64, *e, samples, n, out); break;
    case VX_FLOAT16: decode_as(VX_FLOAT16, *e, samples, n, out); break;
    case VX_FLOAT32: decode_as(VX_FLOAT32, *e, samples, n, out); break;
    case VX_FLOAT64: decode_as(VX_FLOAT64, *e, samples, n, out); break;
    }
}

static inline void centre(float *restrict samples, size_t n, float *restrict first,
                          float *restrict squares, uint32_t *restrict missing, uint32_t bit)
{
    for (size_t i = 0; i < n; i++) {
        bool present = fabsf(samples[i]) < FLT_MAX;
        first[i] = pick(present & (first[i] != first[i]), samples[i], first[i]);
        samples[i] = pick(present, samples[i] - first[i], 0);
        squares[i] += samples[i] * samples[i];
        missing[i] |= pick_bits(present, 0, bit);
    }
}

static inline void detrend(const vx_trend_row *rows, size_t n, const float *restrict columns,
                           size_t stride, double *restrict panel, double moments[2][VX_LANES])
{
    double mean[VX_LANES] = {0}, slope[VX_LANES] = {0};
    for (size_t j = 0; j < n; j++) {
        /* The processor cannot follow so many columns, so the next panel's are fetched by hand. */
        for (size_t l = 0; l < VX_LANES; l += LINE_FLOATS)
            __builtin_prefetch(columns + j * stride + VX_LANES + l, 0, 2);
        for (size_t l = 0; l < VX_LANES; l++) {
            double sum = panel[j * VX_LANES + l] = columns[j * stride + l];
            mean[l] += rows[j].find[0] * sum;
            slope[l] += rows[j].find[1] * sum;
        }
    }
    for (size_t j = 0; j < n; j++)
        for (size_t l = 0; l < VX_LANES; l++)
            panel[j * VX_LANES + l] -= rows[j].remove[0] * mean[l] + rows[j].remove[1] * slope[l];
    memcpy(moments[0], mean, sizeof mean);
    memcpy(moments[1], slope, sizeof slope);
}

static inline void relevel(const double *restrict panel, size_t d, const double *restrict level,
                           const double *restrict offsets, float *restrict columns, size_t stride)
{
    for (size_t j = 0; j < d; j++)
        for (size_t l = 0; l < VX_LANES; l++)
            columns[j * stride + l] = (float)(panel[j * VX_LANES + l] + level[j] * offsets[l]);
}

static inline void band_solve(const vx_band_row *rows, size_t d, double *restrict panel,
                              double *restrict energy)
{
    _Static_assert(VX_BAND == 4, "each row has three neighbours");
    static const double beyond[VX_LANES];
    const double *a = beyond, *b = beyond, *c = beyond; /* the last three rows solved */
    for (size_t i = 0; i < d; i++) {
        double *x = panel + i * VX_LANES;
        const vx_band_row row = rows[i];
        for (size_t l = 0; l < VX_LANES; l++)
            x[l] = x[l] - row.lower[0] * a[l] - row.lower[1] * b[l] - row.lower[2] * c[l];
        c = b, b = a, a = x;
    }
    memset(energy, 0, VX_LANES * sizeof *energy);
    a = b = c = beyond;
    for (size_t i = d; i-- > 0;) {
        double *x = panel + i * VX_LANES;
        double inverse_pivot = rows[i].inverse_pivot, upper[VX_BAND - 1];
        for (size_t s = 1; s < VX_BAND; s++)
            upper[s - 1] = i + s < d ? rows[i + s].lower[s - 1] : 0;
        for (size_t l = 0; l < VX_LANES; l++) {
            energy[l] += x[l] * x[l] * inverse_pivot;
            x[l] = x[l] * inverse_pivot - upper[0] * a[l] - upper[1] * b[l] - upper[2] * c[l];
        }
        c = b, b = a, a = x;
    }
}

static inline void transform(const float *restrict columns, size_t stride, const float *origin,
                             const float *band, size_t width, size_t d, float *restrict panel)
{
    for (size_t i = 0; i < d; i++) {
        float sum[VX_LANES] = {0};
        for (size_t s = 0; s < width && i + s < d; s++) {
            const float *column = columns + (i + s) * stride;
            float weight = band[i * width + s], zero = origin[i + s];
            for (size_t l = 0; l < VX_LANES; l++)
                sum[l] += weight * (column[l] - zero);
        }
        memcpy(panel + i * VX_LANES, sum, sizeof sum);
    }
}

/* From the last row to the first, with the three rows below in a ring. */
static inline void whiten(const vx_whitening *job, const float *restrict columns,
                          float *restrict panel)
{
    enum { AHEAD = 6 }; /* columns, which lie too far apart for the processor to foresee */
    _Static_assert(VX_BAND == 4, "each row has three neighbours");
    float ring[VX_BAND][VX_LANES] = {{0}};
    const vx_whitening w = *job;
    for (size_t j = w.d; j-- > 0;) {
        const float *band = w.band + j * VX_BAND, *a = ring[(j + 1) % VX_BAND],
                    *b = ring[(j + 2) % VX_BAND], *c = ring[(j + 3) % VX_BAND];
        float x[VX_LANES];
        for (size_t l = 0; l < VX_LANES && j >= AHEAD; l += LINE_FLOATS)
            __builtin_prefetch(columns + (j - AHEAD) * w.stride + l);
        for (size_t l = 0; l < VX_LANES; l++) {
            float value = (columns[j * w.stride + l] - w.level[l]) * w.gain[l];
            x[l] = pick(fabsf(value) < w.limit, value, 0);
            panel[j * VX_LANES + l] =
                band[0] * x[l] + band[1] * a[l] + band[2] * b[l] + band[3] * c[l];
        }
        memcpy(ring[j % VX_BAND], x, sizeof x);
    }
}

static inline void two_nearest(const float *restrict distances, size_t k,
                               float least[restrict 2][VX_LANES],
                               uint32_t label[restrict 2][VX_LANES])
{
    for (size_t l = 0; l < VX_LANES; l++) {
        least[0][l] = least[1][l] = FLT_MAX;
        label[0][l] = label[1][l] = 0;
    }
    for (uint32_t c = 0; c < k; c++) {
        for (size_t l = 0; l < VX_LANES; l++) {
            float x = distances[(size_t)c * VX_LANES + l], first = least[0][l],
                  second = least[1][l];
            label[1][l] = pick_bits(x < second, pick_bits(x < first, label[0][l], c), label[1][l]);
            label[0][l] = pick_bits(x < first, c, label[0][l]);
            least[1][l] = pick(x < second, x < first ? first : x, second);
            least[0][l] = pick(x < first, x, first);
        }
    }
}

/* For a positive, normal x = 2^e m with m within a factor sqrt(2) of 1, by the series of
 * log m = 2 artanh((m - 1) / (m + 1)). */
VX_INLINE float quick_log(float x)
{
    int32_t exponent = (int32_t)(bits_of(x) - bits_of((float)M_SQRT1_2)) >> 23;
    float m = float_of(bits_of(x) - ((uint32_t)exponent << 23));
    float s = (m - 1) / (m + 1), s2 = s * s;
    return (float)exponent * (float)M_LN2 +
           s * (2 + s2 * (2 / 3.F + s2 * (2 / 5.F + s2 * (2 / 7.F))));
}

/* exp(-x) for x from 0 to 80, as a power of two times a Taylor series. */
VX_INLINE float quick_decay(float x)
{
    int32_t halvings = (int32_t)(x * (float)M_LOG2E + 0.5F);
    float r = (float)halvings * (float)M_LN2 - x;
    float series =
        1 + r * (1 + r * (1 / 2.F +
                          r * (1 / 6.F + r * (1 / 24.F + r * (1 / 120.F + r * (1 / 720.F))))));
    return series * float_of((uint32_t)(127 - halvings) << 23);
}

static inline void log_mixture(const float *restrict distances, size_t k, float factor,
                               double *restrict out)
{
    float least[VX_LANES], sum[VX_LANES] = {0};
    for (size_t l = 0; l < VX_LANES; l++)
        least[l] = FLT_MAX;
    for (size_t c = 0; c < k; c++)
        for (size_t l = 0; l < VX_LANES; l++)
            least[l] =
                distances[c * VX_LANES + l] < least[l] ? distances[c * VX_LANES + l] : least[l];
    for (size_t c = 0; c < k; c++) {
        for (size_t l = 0; l < VX_LANES; l++) {
            /* Capped by its bits: of a comparison of floats, GCC makes a branch and no vectors. */
            uint32_t x = bits_of(factor * (distances[c * VX_LANES + l] - least[l]));
            uint32_t cap = bits_of(80);
            sum[l] += quick_decay(float_of(x < cap ? x : cap));
        }
    }
    for (size_t l = 0; l < VX_LANES; l++)
        out[l] = quick_log(sum[l]) - (double)factor * least[l];
}

VX_INLINE float log_of_lesser(float a, float b, float floor)
{
    float x = a < b ? a : b;
    return quick_log(x > floor ? x : floor);
}

static inline double sum_logs(const float *a, const float *b, float floor, size_t n)
{
    double sums[VX_LANES] = {0}, total = 0;
    size_t i = 0;
    for (; i + VX_LANES <= n; i += VX_LANES)
        for (size_t l = 0; l < VX_LANES; l++)
            sums[l] += log_of_lesser(a[i + l], b[i + l], floor);
    for (; i < n; i++)
        total += log_of_lesser(a[i], b[i], floor);
    for (size_t l = 0; l < VX_LANES; l++)
        total += sums[l];
    return total;
}

/* Four coordinates of four points. Wider vectors would gain nothing on the stores. */
VX_INLINE void transpose_quads(const float *restrict panel, size_t d, float *restrict rows)
{
    quad x[4], low[2], high[2];
    for (size_t i = 0; i < 4; i++)
        x[i] = *(const quad *)(panel + i * VX_LANES);
    for (size_t i = 0; i < 2; i++) {
        low[i] = VX_SHUFFLE(int32s, x[i], x[i + 2], 0, 4, 1, 5);
        high[i] = VX_SHUFFLE(int32s, x[i], x[i + 2], 2, 6, 3, 7);
    }
    *(quad *)rows = VX_SHUFFLE(int32s, low[0], low[1], 0, 4, 1, 5);
    *(quad *)(rows + d) = VX_SHUFFLE(int32s, low[0], low[1], 2, 6, 3, 7);
    *(quad *)(rows + 2 * d) = VX_SHUFFLE(int32s, high[0], high[1], 0, 4, 1, 5);
    *(quad *)(rows + 3 * d) = VX_SHUFFLE(int32s, high[0], high[1], 2, 6, 3, 7);
}

/* A cache line of each row is filled at a time. That crosses the panel in strides, so what follows
 * is fetched by hand. */
static inline void transpose(const float *restrict panel, size_t d, float *restrict rows)
{
    size_t whole = d - d % 4;
    for (size_t first = 0; first < whole; first += LINE_FLOATS) {
        size_t end = first + LINE_FLOATS < whole ? first + LINE_FLOATS : whole;
        const float *ahead = panel + (first + 2 * (size_t)LINE_FLOATS) * VX_LANES;
        for (size_t l = 0; l < VX_LANES; l += 4) {
            for (size_t j = first; j < end; j += 4, ahead += LINE_FLOATS) {
                __builtin_prefetch(ahead, 0, 2);
                transpose_quads(panel + j * VX_LANES + l, d, rows + l * d + j);
            }
        }
    }
    for (size_t j = whole; j < d; j++)
        for (size_t l = 0; l < VX_LANES; l++)
            rows[l * d + j] = panel[j * VX_LANES + l];
}

static inline void accumulate(double *restrict sums, const float *restrict row, size_t d)
{
    for (size_t j = 0; j < d; j++)
        sums[j] += row[j];
}

static inline void deduct(double *restrict sums, const float *restrict row, size_t d)
{
    for (size_t j = 0; j < d; j++)
        sums[j] -= row[j];
}

/* The roundest float between two others is the upper one with all bits cleared below the first
 * that differs. Each end is moved in by one step, since computing it may have rounded outward. */
static inline void coarsen(float *restrict values, const float *restrict scale, float factor,
                           size_t n)
{
    for (size_t i = 0; i < n; i++) {
        float size = fabsf(values[i]), slack = factor * scale[i];
        uint32_t bits = bits_of(values[i]);
        uint32_t low = bits_of(size - slack), high = bits_of(size + slack) - 1;
        uint32_t below = (low ^ high) >> 1;
        below |= below >> 1;
        below |= below >> 2;
        below |= below >> 4;
        below |= below >> 8;
        below |= below >> 16;
        uint32_t coarse = (high & ~below) | (bits & 0x80000000U);
        uint32_t usable = -(uint32_t)((low < high) & (high < bits_of(FLT_MAX)));
        uint32_t vanishes = -(uint32_t)(size < slack);
        bits = ((coarse & usable) | (bits & ~usable)) & ~vanishes;
        memcpy(&values[i], &bits, sizeof bits);
    }
}

static inline void shuffle(const unsigned char *restrict items, size_t n,
                           unsigned char *restrict planes)
{
    for (size_t i = 0; i < n; i++)
        for (size_t b = 0; b < 4; b++)
            planes[b * n + i] = items[4 * i + b];
}

static inline void unshuffle(const unsigned char *restrict planes, size_t n,
                             unsigned char *restrict items)
{
    for (size_t i = 0; i < n; i++)
        for (size_t b = 0; b < 4; b++)
            items[4 * i + b] = planes[b * n + i];
}

/* So short a loop would be unrolled and left scalar, so this one spells its vectors out. */
VX_INLINE void add_stroke(const uint8_t *w, float level, float *out)
{
#ifdef __AVX2__
    typedef int32_t integers __attribute__((vector_size(VX_STROKE * sizeof(int32_t))));
    typedef float floats __attribute__((vector_size(VX_STROKE * sizeof(float))));
    floats sums;
    memcpy(&sums, out, sizeof sums);
    integers weights = {w[0], w[1], w[2], w[3], w[4], w[5], w[6], w[7]};
    sums += level * __builtin_convertvector(weights, floats);
    memcpy(out, &sums, sizeof sums);
#else
    int8s x = (int8s)load_half(w);
    int16s y = (int16s)VX_SHUFFLE(int8s, x, x, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 6, 7, 7);
    int32s weights[] = {doubled(y), (int32s)VX_SHUFFLE(int16s, y, y, 4, 4, 5, 5, 6, 6, 7, 7)};
    for (size_t i = 0; i < 2; i++)
        ((quad *)out)[i] += level * __builtin_convertvector(weights[i] & UINT8_MAX, quad);
#endif
}

static inline void paint(const uint16_t *restrict image, uint32_t place, size_t n,
                         const vx_stroke *restrict strokes, size_t n_strokes,
                         const float *restrict levels, float *restrict out)
{
    for (size_t i = 0; i < n; i++)
        out[i] = image[i];
    for (const vx_stroke *s = strokes; s < strokes + n_strokes; s++)
        add_stroke(s->weights, levels[s->level], out + (s->place - place));
}

#define NOISE_STEP 0x9e3779b9U

/* The sum of the four bytes of a hash has mean 510 and standard deviation 147.8. */
VX_INLINE float nearly_normal(uint32_t counter, uint32_t salt)
{
    uint32_t x = (counter ^ (counter >> 16)) * 0x85ebca6bU + salt;
    x = (x ^ (x >> 13)) * 0xc2b2ae35U;
    x ^= x >> 16;
    x = (x & 0x00ff00ffU) + ((x >> 8) & 0x00ff00ffU);
    return (float)((int32_t)((x & 0xffffU) + (x >> 16)) - 510) * (1 / 147.8F);
}

static inline void add_noise(float *restrict values, const float *restrict spread, uint64_t key,
                             size_t n)
{
    uint32_t counter = (uint32_t)key, salt = (uint32_t)(key >> 32);
    for (size_t i = 0; i < n; i++, counter += NOISE_STEP)
        values[i] += spread[i] * nearly_normal(counter, salt);
}

static inline void detect(float *values, float gain, float noise, float offset, uint64_t key,
                          size_t n)
{
    uint32_t counter = (uint32_t)key, salt = (uint32_t)(key >> 32);
    for (size_t i = 0; i < n; i++, counter += NOISE_STEP) {
        float photons = gain * values[i];
        values[i] = offset + photons + noise * sqrtf(photons) * nearly_normal(counter, salt);
    }
}

VX_INLINE uint16_t to_count(float value)
{
    int32_t rounded = (int32_t)(value + 0.5F);
    rounded = rounded > 0 ? rounded : 0; /* as two steps, these become vector max and min */
    rounded = rounded < UINT16_MAX ? rounded : UINT16_MAX;
    return (uint16_t)rounded;
}

static inline void count(const float *restrict values, size_t n, uint16_t *restrict counts)
{
    for (size_t i = 0; i < n; i++)
        counts[i] = to_count(values[i]);
}

static inline void expose(float value, float spread, uint64_t key, size_t begin, size_t end,
                          uint16_t *restrict counts)
{
    uint32_t counter = (uint32_t)(key + begin * NOISE_STEP), salt = (uint32_t)(key >> 32);
    for (size_t i = begin; i < end; i++, counter += NOISE_STEP)
        counts[i] = to_count(value + spread * nearly_normal(counter, salt));
}

/* The table of a file that has included vector.h. */
#define VX_KERNEL_TABLE(set_name)                                                                  \
    {                                                                                              \
        .name = (set_name), .project = project, .nearest = nearest, .distances = distances,        \
        .two_nearest = two_nearest, .log_mixture = log_mixture, .sum_logs = sum_logs,              \
        .transpose = transpose, .accumulate = accumulate, .deduct = deduct, .decode = decode,      \
        .centre = centre, .detrend = detrend, .relevel = relevel, .band_solve = band_solve,        \
        .transform = transform, .coarsen = coarsen, .shuffle = shuffle, .unshuffle = unshuffle,    \
        .paint = paint, .detect = detect, .add_noise = add_noise, .count = count,                  \
        .expose = expose, .dot = dot, .blend = blend, .dots = dots, .whiten = whiten,              \
        .above = above                                                                             \
    }

#endif
