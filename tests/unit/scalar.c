#include "scalar.h"

#include <float.h>
#include <math.h>
#include <string.h>

/* ---- Samples ---- */

static double sample_at(vx_type type, bool swapped, const unsigned char *samples, size_t i)
{
    union {
        unsigned char bytes[8];
        int8_t int8;
        uint16_t uint16;
        int16_t int16;
        uint32_t uint32;
        int32_t int32;
        uint64_t uint64;
        int64_t int64;
        float float32;
        double float64;
    } x = {{0}};
    size_t size = vx_type_size(type);
    for (size_t b = 0; b < size; b++)
        x.bytes[b] = samples[i * size + (swapped ? size - 1 - b : b)];
    switch (type) {
    case VX_UINT8: return x.bytes[0];
    case VX_INT8: return x.int8;
    case VX_UINT16: return x.uint16;
    case VX_INT16: return x.int16;
    case VX_UINT32: return x.uint32;
    case VX_INT32: return x.int32;
    case VX_UINT64: return (double)x.uint64;
    case VX_INT64: return (double)x.int64;
    case VX_FLOAT16: return vx_from_float16(x.uint16);
    case VX_FLOAT32: return x.float32;
    default: return x.float64;
    }
}

static void decode(const vx_encoding *e, const unsigned char *samples, size_t n, float *out)
{
    for (size_t i = 0; i < n; i++)
        out[i] =
            (float)((sample_at(e->type, e->swapped, samples, i) - e->zero) * e->slope + e->offset);
}

static void centre(float *samples, size_t n, float *first, float *squares, uint32_t *missing,
                   uint32_t bit)
{
    for (size_t i = 0; i < n; i++) {
        if (!isfinite(samples[i]) || fabsf(samples[i]) == FLT_MAX) {
            missing[i] |= bit;
            samples[i] = 0;
            continue;
        }
        if (isnan(first[i]))
            first[i] = samples[i];
        samples[i] -= first[i];
        squares[i] += samples[i] * samples[i];
    }
}

static void project(const vx_projection *job, size_t begin, size_t end)
{
    for (size_t i = begin; i < end; i++) {
        for (size_t f = 0; f < job->n_frames; f++) {
            float z = (float)sample_at(job->type, false, job->frames[f], i);
            centre(&z, 1, job->first + i, job->squares + i, job->missing + i,
                   (uint32_t)1 << (job->first_bit + f));
            for (size_t j = 0; j < VX_BAND; j++)
                job->sums[j][i] += job->weights[f * VX_BAND + j] * z;
        }
    }
}

/* ---- Solving ---- */

static void detrend(const vx_trend_row *rows, size_t n, const float *columns, size_t stride,
                    double *panel, double moments[2][VX_LANES])
{
    for (size_t l = 0; l < VX_LANES; l++) {
        for (size_t m = 0; m < 2; m++) {
            moments[m][l] = 0;
            for (size_t j = 0; j < n; j++)
                moments[m][l] += rows[j].find[m] * columns[j * stride + l];
        }
        for (size_t j = 0; j < n; j++)
            panel[j * VX_LANES + l] = columns[j * stride + l] - (rows[j].remove[0] * moments[0][l] +
                                                                 rows[j].remove[1] * moments[1][l]);
    }
}

static void relevel(const double *panel, size_t d, const double *level, const double *offsets,
                    float *columns, size_t stride)
{
    for (size_t l = 0; l < VX_LANES; l++)
        for (size_t j = 0; j < d; j++)
            columns[j * stride + l] = (float)(panel[j * VX_LANES + l] + level[j] * offsets[l]);
}

static void band_solve(const vx_band_row *rows, size_t d, double *panel, double *energy)
{
    for (size_t l = 0; l < VX_LANES; l++) {
        double *x = panel + l;
        for (size_t i = 0; i < d; i++)
            for (size_t s = 1; s < VX_BAND && s <= i; s++)
                x[i * VX_LANES] -= rows[i].lower[s - 1] * x[(i - s) * VX_LANES];
        energy[l] = 0;
        for (size_t i = d; i-- > 0;) {
            energy[l] += x[i * VX_LANES] * x[i * VX_LANES] * rows[i].inverse_pivot;
            x[i * VX_LANES] *= rows[i].inverse_pivot;
            for (size_t s = 1; s < VX_BAND && i + s < d; s++)
                x[i * VX_LANES] -= rows[i + s].lower[s - 1] * x[(i + s) * VX_LANES];
        }
    }
}

static void transform(const float *columns, size_t stride, const float *origin, const float *band,
                      size_t width, size_t d, float *panel)
{
    for (size_t l = 0; l < VX_LANES; l++) {
        for (size_t i = 0; i < d; i++) {
            float sum = 0;
            for (size_t j = i; j < i + width && j < d; j++)
                sum += band[i * width + j - i] * (columns[j * stride + l] - origin[j]);
            panel[i * VX_LANES + l] = sum;
        }
    }
}

static void whiten(const vx_whitening *job, const float *columns, float *panel)
{
    for (size_t l = 0; l < VX_LANES; l++) {
        for (size_t i = 0; i < job->d; i++) {
            float sum = 0;
            for (size_t j = i; j < i + VX_BAND && j < job->d; j++) {
                float x = (columns[j * job->stride + l] - job->level[l]) * job->gain[l];
                if (fabsf(x) < job->limit)
                    sum += job->band[i * VX_BAND + j - i] * x;
            }
            panel[i * VX_LANES + l] = sum;
        }
    }
}

static size_t above(const float *values, size_t n, float floor, uint32_t *places)
{
    size_t n_found = 0;
    for (uint32_t i = 0; i < n; i++)
        if (values[i] > floor)
            places[n_found++] = i;
    return n_found;
}

static void accumulate(double *sums, const float *row, size_t d)
{
    for (size_t j = 0; j < d; j++)
        sums[j] += row[j];
}

static void deduct(double *sums, const float *row, size_t d)
{
    for (size_t j = 0; j < d; j++)
        sums[j] -= row[j];
}

/* ---- Packing ---- */

typedef union {
    float value;
    uint32_t bits;
} word;

/* Clears the last bit that is set, for as long as the value stays within its slack. */
static void coarsen(float *values, const float *scale, float factor, size_t n)
{
    for (size_t i = 0; i < n; i++) {
        float size = fabsf(values[i]), slack = factor * scale[i];
        word low = {size - slack}, high = {size + slack};
        if (size < slack) {
            values[i] = 0;
        } else if (--high.bits > low.bits && high.value < FLT_MAX) {
            while ((high.bits & (high.bits - 1)) > low.bits)
                high.bits &= high.bits - 1;
            values[i] = copysignf(high.value, values[i]);
        }
    }
}

static void shuffle(const unsigned char *items, size_t n, unsigned char *planes)
{
    for (size_t i = 0; i < 4 * n; i++)
        planes[i % 4 * n + i / 4] = items[i];
}

static void unshuffle(const unsigned char *planes, size_t n, unsigned char *items)
{
    for (size_t i = 0; i < 4 * n; i++)
        items[i] = planes[i % 4 * n + i / 4];
}

/* ---- Phantoms ---- */

static void paint(const uint16_t *image, uint32_t place, size_t n, const vx_stroke *strokes,
                  size_t n_strokes, const float *levels, float *out)
{
    for (size_t i = 0; i < n; i++) {
        out[i] = image[i];
        for (const vx_stroke *s = strokes; s < strokes + n_strokes; s++) {
            size_t at = i - (s->place - place);
            if (at < VX_STROKE)
                out[i] += (float)s->weights[at] * levels[s->level];
        }
    }
}

static float noise_at(uint64_t key, size_t i)
{
    uint32_t x = (uint32_t)(key + i * 0x9e3779b9U);
    x = (x ^ (x >> 16)) * 0x85ebca6bU + (uint32_t)(key >> 32);
    x = (x ^ (x >> 13)) * 0xc2b2ae35U;
    int sum = -510;
    for (x ^= x >> 16; x > 0; x >>= 8)
        sum += (int)(x & 0xff);
    return (float)sum * (1 / 147.8F);
}

static void detect(float *values, float gain, float noise, float offset, uint64_t key, size_t n)
{
    for (size_t i = 0; i < n; i++)
        values[i] = offset + gain * values[i] + noise * sqrtf(gain * values[i]) * noise_at(key, i);
}

static void add_noise(float *values, const float *spread, uint64_t key, size_t n)
{
    for (size_t i = 0; i < n; i++)
        values[i] += spread[i] * noise_at(key, i);
}

static void count(const float *values, size_t n, uint16_t *counts)
{
    for (size_t i = 0; i < n; i++)
        counts[i] = (uint16_t)fminf(fmaxf(values[i] + 0.5F, 0), UINT16_MAX);
}

static void expose(float value, float spread, uint64_t key, size_t begin, size_t end,
                   uint16_t *counts)
{
    for (size_t i = begin; i < end; i++)
        count(&(float){value + spread * noise_at(key, i)}, 1, counts + i);
}

const vx_kernels scalar_kernels = {.name = "scalar",
                                   .decode = decode,
                                   .centre = centre,
                                   .project = project,
                                   .detrend = detrend,
                                   .relevel = relevel,
                                   .band_solve = band_solve,
                                   .transform = transform,
                                   .whiten = whiten,
                                   .above = above,
                                   .accumulate = accumulate,
                                   .deduct = deduct,
                                   .coarsen = coarsen,
                                   .shuffle = shuffle,
                                   .unshuffle = unshuffle,
                                   .paint = paint,
                                   .detect = detect,
                                   .add_noise = add_noise,
                                   .count = count,
                                   .expose = expose};
