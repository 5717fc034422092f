/* The hot loops, built once for each instruction set and chosen at run time.
 *
 * Voxels lie across the vector lanes, so no kernel's result for a voxel depends on its neighbours
 * or on how the work was cut. */
#ifndef VX_KERNELS_KERNELS_H
#define VX_KERNELS_KERNELS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    VX_BAND = 4,  /* cubic B-splines that are not zero at any one time */
    VX_LANES = 64 /* voxels in a panel: an array [dimension][VX_LANES] */
};

/* These numbers enter the fingerprints that stores keep, so a new type goes last. */
typedef enum {
    VX_UINT8,
    VX_INT8,
    VX_UINT16,
    VX_INT16,
    VX_UINT32,
    VX_INT32,
    VX_UINT64,
    VX_INT64,
    VX_FLOAT32,
    VX_FLOAT64,
    VX_FLOAT16
} vx_type;

#define VX_N_TYPES (VX_FLOAT16 + 1)

/* How stored samples become real values: (sample - zero) * slope + offset. */
typedef struct {
    vx_type type;
    bool swapped; /* in the other byte order */
    double zero, slope, offset;
} vx_encoding;

/* Some frames that share their four basis functions, and the running sums of a run of voxels.
 * With z a sample less the voxel's first, sums[j] gains weight * z and `squares` gains z * z. */
typedef struct {
    vx_type type; /* VX_UINT16, VX_INT16 or VX_FLOAT32, native and unscaled; any alignment */
    size_t n_frames;
    const unsigned char *const *frames;
    const float *weights; /* [n_frames][VX_BAND] */
    float *first;         /* NaN until the voxel has had a sample */
    float *sums[VX_BAND];
    float *squares;
    /* A float that is NaN, infinite or +-FLT_MAX adds nothing, and frame f then sets bit
     * first_bit + f here. May be NULL if there are no such samples. */
    uint32_t *missing;
    unsigned first_bit;
} vx_projection;

/* The factor L of a band matrix L D L': lower[i][s - 1] is L[i][i - s]. */
typedef struct {
    double lower[VX_BAND - 1];
    double inverse_pivot;
} vx_band_row;

/* Sum j adds find[m] * itself to moment m, and then loses remove[m] * that moment. */
typedef struct {
    double find[2], remove[2];
} vx_trend_row;

/* How d columns of coefficients, `stride` apart, become traces in units of noise. */
typedef struct {
    size_t d, stride;
    const float *band;         /* [d][VX_BAND] */
    const float *level, *gain; /* [VX_LANES] */
    float limit;
} vx_whitening;

enum { VX_STROKE = 8 };

/* A piece of a footprint: it adds weights[i] * levels[level] to the voxel at place + i. */
typedef struct {
    uint32_t place; /* its low 32 bits */
    uint32_t level;
    uint8_t weights[VX_STROKE];
} vx_stroke;

typedef struct vx_kernels {
    const char *name;

    void (*project)(const vx_projection *job, size_t begin, size_t end);

    /* Squared distances from a panel of points to k centres, [k][d]. They are sums of squared
     * differences: the expanded form is cheaper, but loses a weak signal on a bright level.
     * `nearest` gives the first of equal centres; `distances` fills [k][VX_LANES]. */
    void (*nearest)(const float *panel, size_t d, const float *centres, size_t k, float *distance,
                    uint32_t *label);
    void (*distances)(const float *panel, size_t d, const float *centres, size_t k, float *out);

    /* From the [k][VX_LANES] of `distances`, the least two and their centres; k is at least 2. */
    void (*two_nearest)(const float *distances, size_t k, float least[2][VX_LANES],
                        uint32_t label[2][VX_LANES]);

    /* From the same, out[l] = log of the sum over centres of exp(-factor * distance). */
    void (*log_mixture)(const float *distances, size_t k, float factor, double *out);

    /* The sum of log(max(floor, min(a[i], b[i]))), each term right to about 1e-7. */
    double (*sum_logs)(const float *a, const float *b, float floor, size_t n);

    /* From a panel to rows: rows[l * d + j] = panel[j * VX_LANES + l]. */
    void (*transpose)(const float *panel, size_t d, float *rows);

    /* sums[j] += row[j], and its opposite. */
    void (*accumulate)(double *sums, const float *row, size_t d);
    void (*deduct)(double *sums, const float *row, size_t d);

    /* For rows whose length n is a multiple of 16. `blend` makes `out`, which may be one of the m
     * rows, their weighted sum, and gives its sum of squares. */
    float (*dot)(const float *a, const float *b, size_t n);
    float (*blend)(const float *const *rows, const float *weights, size_t m, size_t n, float *out);

    /* The `dot` of a with each of m rows. */
    void (*dots)(const float *a, const float *const *rows, size_t m, size_t n, float *out);

    /* panel[i] = sum over s of band[i][s] * x[i + s], where x[j] is (column j - level) * gain, or 0
     * unless that is smaller than the limit. */
    void (*whiten)(const vx_whitening *job, const float *columns, float *panel);

    /* Lists the places of the values that exceed `floor`, and gives their number. */
    size_t (*above)(const float *values, size_t n, float floor, uint32_t *places);

    void (*decode)(const vx_encoding *encoding, const unsigned char *samples, size_t n, float *out);

    /* For a dense basis: what `project` does to one frame of floats, leaving z in its place. */
    void (*centre)(float *samples, size_t n, float *first, float *squares, uint32_t *missing,
                   uint32_t bit);

    /* Makes a panel of doubles from the sums of VX_LANES voxels, column j of which begins at
     * columns + j * stride, and takes their mean and trend out. It gives those in moments[0] and
     * moments[1]. */
    void (*detrend)(const vx_trend_row *rows, size_t n, const float *columns, size_t stride,
                    double *panel, double moments[2][VX_LANES]);

    /* The way back: column j = panel[j] + level[j] * offsets. */
    void (*relevel)(const double *panel, size_t d, const double *level, const double *offsets,
                    float *columns, size_t stride);

    /* Solves L D L' x = b in place for a panel, and gives b'x. */
    void (*band_solve)(const vx_band_row *rows, size_t d, double *panel, double *energy);

    /* panel[i] = sum over s < width of band[i][s] * (columns[i + s] - origin[i + s]), where
     * column j begins at columns + j * stride. */
    void (*transform)(const float *columns, size_t stride, const float *origin, const float *band,
                      size_t width, size_t d, float *panel);

    /* Moves each value by at most factor * scale[i], to the float with most trailing zero bits. */
    void (*coarsen)(float *values, const float *scale, float factor, size_t n);

    /* Between n four-byte items and four planes of n bytes. */
    void (*shuffle)(const unsigned char *items, size_t n, unsigned char *planes);
    void (*unshuffle)(const unsigned char *planes, size_t n, unsigned char *items);

    /* Copies n voxels of an image, the first of which is at `place`, and adds the strokes. */
    void (*paint)(const uint16_t *image, uint32_t place, size_t n, const vx_stroke *strokes,
                  size_t n_strokes, const float *levels, float *out);

    /* From light to readings: gain * values[i] photons, `noise` times their shot noise, and the
     * offset. The noise is that of `add_noise`. */
    void (*detect)(float *values, float gain, float noise, float offset, uint64_t key, size_t n);

    /* values[i] += spread[i] * a nearly normal number that depends on `key` and i. */
    void (*add_noise)(float *values, const float *spread, uint64_t key, size_t n);

    /* Rounds to whole counts, as a 16-bit camera would. */
    void (*count)(const float *values, size_t n, uint16_t *counts);

    /* The last two in one pass, for the items from `begin` to `end`, which are all alike. */
    void (*expose)(float value, float spread, uint64_t key, size_t begin, size_t end,
                   uint16_t *counts);
} vx_kernels;

extern const vx_kernels vx_kernels_plain, vx_kernels_neon, vx_kernels_avx2, vx_kernels_avx512;

/* The sets of all processors, the fastest first. */
enum { VX_N_KERNEL_SETS = 4 };
extern const char *const vx_kernel_names[VX_N_KERNEL_SETS];

/* The named set if this processor can run it, else NULL. A NULL name asks for the fastest. */
const vx_kernels *vx_kernels_find(const char *name);

static inline size_t vx_type_size(vx_type type)
{
    static const unsigned char sizes[VX_N_TYPES] = {1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 2};
    return sizes[type];
}

static inline bool vx_type_is_float(vx_type type)
{
    return type == VX_FLOAT16 || type == VX_FLOAT32 || type == VX_FLOAT64;
}

/* IEEE's binary16 has 5 bits of exponent, biased by 15, and 10 of fraction. This has no branch, so
 * loops around it are vectorised. */
static inline float vx_from_float16(uint16_t half)
{
    const int32_t size = half & 0x7fff, rebias = (127 - 15) << 23;
    const int32_t is_subnormal = -(size < 0x0400), is_special = -(size >= 0x7c00);
    union {
        float value;
        int32_t bits;
    } x = {(float)size * 0x1p-24F};
    x.bits =
        (x.bits & is_subnormal) | (((size << 13) + rebias + (rebias & is_special)) & ~is_subnormal);
    x.bits |= -(half >> 15) & INT32_MIN;
    return x.value;
}

static inline bool vx_encoding_is_unscaled(const vx_encoding *encoding)
{
    return encoding->slope == 1 && encoding->zero == encoding->offset;
}

#endif
