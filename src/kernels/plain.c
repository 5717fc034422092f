/* The kernels in plain C: the fallback, and the reference for the vector versions. */
#include "kernels/loops.h"

VX_INLINE void project_as(vx_type type, const vx_projection *job, size_t begin, size_t n)
{
    float first[VX_LANES], sums[VX_BAND][VX_LANES], squares[VX_LANES];
    uint32_t missing[VX_LANES] = {0};
    memcpy(first, job->first + begin, n * sizeof(float));
    memcpy(squares, job->squares + begin, n * sizeof(float));
    for (size_t j = 0; j < VX_BAND; j++)
        memcpy(sums[j], job->sums[j] + begin, n * sizeof(float));

    for (size_t f = 0; f < job->n_frames; f++) {
        const float *weights = job->weights + f * VX_BAND;
        const unsigned char *samples = job->frames[f];
        uint32_t bit = (uint32_t)1 << (job->first_bit + f);
        for (size_t l = 0; l < n; l++) {
            float sample = (float)load_sample(type, samples, begin + l, false);
            bool present = type != VX_FLOAT32 || fabsf(sample) < FLT_MAX;
            first[l] = (present & (first[l] != first[l])) ? sample : first[l];
            float z = sample - first[l];
            z = present ? z : 0;
            missing[l] |= present ? 0 : bit;
            squares[l] += z * z;
            for (size_t j = 0; j < VX_BAND; j++)
                sums[j][l] += weights[j] * z;
        }
    }

    memcpy(job->first + begin, first, n * sizeof(float));
    memcpy(job->squares + begin, squares, n * sizeof(float));
    for (size_t j = 0; j < VX_BAND; j++)
        memcpy(job->sums[j] + begin, sums[j], n * sizeof(float));
    for (size_t l = 0; job->missing && l < n; l++)
        job->missing[begin + l] |= missing[l];
}

static void project(const vx_projection *job, size_t begin, size_t end)
{
    for (; begin < end; begin += VX_LANES) {
        size_t n = end - begin < VX_LANES ? end - begin : VX_LANES;
        if (job->type == VX_UINT16)
            project_as(VX_UINT16, job, begin, n);
        else if (job->type == VX_INT16)
            project_as(VX_INT16, job, begin, n);
        else
            project_as(VX_FLOAT32, job, begin, n);
    }
}

static void distances(const float *panel, size_t d, const float *centres, size_t k, float *out)
{
    for (size_t c = 0; c < k; c++) {
        float sum[VX_LANES] = {0};
        for (size_t j = 0; j < d; j++) {
            for (size_t l = 0; l < VX_LANES; l++) {
                float difference = panel[j * VX_LANES + l] - centres[c * d + j];
                sum[l] += difference * difference;
            }
        }
        memcpy(out + c * VX_LANES, sum, sizeof sum);
    }
}

static void nearest(const float *panel, size_t d, const float *centres, size_t k, float *distance,
                    uint32_t *label)
{
    for (size_t l = 0; l < VX_LANES; l++) {
        distance[l] = FLT_MAX;
        label[l] = 0;
    }
    for (size_t c = 0; c < k; c++) {
        float sum[VX_LANES];
        distances(panel, d, centres + c * d, 1, sum);
        for (size_t l = 0; l < VX_LANES; l++) {
            label[l] = sum[l] < distance[l] ? (uint32_t)c : label[l];
            distance[l] = sum[l] < distance[l] ? sum[l] : distance[l];
        }
    }
}

static void transpose(const float *panel, size_t d, float *rows)
{
    transpose_from(0, panel, d, rows);
}

const vx_kernels vx_kernels_plain = VX_KERNEL_TABLE("plain");
