/* What one core can do at best, beside what the hot kernels make of it. */
#include <cblas.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "features/points.h"

enum {
    TRIES = 15,
    ORDER = 1024, /* of the matrices that show the arithmetic limit */
    D = 100,
    POINTS = 32768,
    CHUNK = 4096, /* voxels, as in a store */
    GROUP = 8     /* frames that are projected together */
};

#define BYTES ((size_t)1 << 30) /* far more than any cache */

typedef struct {
    const vx_kernels *kernels;
    float *memory, *out;
    size_t size; /* bytes of samples to go round in, or centres */
} trial;

/* Each gives the billions of bytes or of operations that it got through. */
typedef double (*work)(const trial *t);

static double read_memory(const trial *t)
{
    return memchr(t->memory, 0xff, BYTES) ? 0 : 1e-9 * BYTES;
}

static double multiply(const trial *t)
{
    cblas_sgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, ORDER, ORDER, ORDER, 1, t->memory, ORDER,
                t->memory, ORDER, 0, t->out, ORDER);
    return 2e-9 * ORDER * ORDER * ORDER;
}

static double project(const trial *t)
{
    const unsigned char *frames[GROUP];
    size_t frame_bytes = t->size / GROUP, run_bytes = CHUNK * sizeof(uint16_t);
    vx_projection job = {.type = VX_UINT16,
                         .n_frames = GROUP,
                         .frames = frames,
                         .weights = t->memory,
                         .first = t->out,
                         .squares = t->out + CHUNK};
    for (size_t j = 0; j < VX_BAND; j++)
        job.sums[j] = t->out + (2 + j) * CHUNK;
    for (size_t at = 0; at < BYTES / GROUP; at += run_bytes) {
        for (size_t f = 0; f < GROUP; f++)
            frames[f] = (const unsigned char *)t->memory + f * frame_bytes + at % frame_bytes;
        t->kernels->project(&job, 0, CHUNK);
    }
    return 1e-9 * BYTES;
}

/* Counted as sgemm would be, at a multiply and an add for each coordinate. The subtraction that
 * keeps the distances exact comes on top. */
static double assign(const trial *t)
{
    const vx_points points = {t->memory, POINTS, D, NULL};
    vx_assign(t->kernels, points, t->memory, t->size, t->out, (uint32_t *)t->out + POINTS);
    return 2e-9 * POINTS * D * (double)t->size;
}

/* What `cells` does most: a trace less eight others, all in the first cache. */
static double blend(const trial *t)
{
    enum { ROWS = 9, TIMES = 100000 };
    const float *rows[ROWS];
    for (size_t i = 0; i < ROWS; i++)
        rows[i] = t->memory + i * t->size;
    for (size_t i = 0; i < TIMES; i++)
        t->kernels->blend(rows, t->memory, ROWS, t->size, t->out);
    return 2e-9 * TIMES * (ROWS + 1) * (double)t->size;
}

static double best_rate(work run, trial t, size_t size)
{
    double best = 0;
    t.size = size;
    for (int i = 0; i < TRIES; i++) {
        double start = vx_now(), done = run(&t), rate = done / (vx_now() - start);
        best = rate > best ? rate : best;
    }
    return best;
}

int main(void)
{
    static float out[ORDER * ORDER];
    trial t = {.memory = aligned_alloc(64, BYTES), .out = out};
    if (!t.memory)
        return EXIT_FAILURE;
    for (size_t i = 0; i < BYTES / sizeof(float); i++)
        t.memory[i] = (float)(1 + i % 7);
    openblas_set_num_threads(1);
    printf("One core, the best of %d: memchr reads %.1f GB/s, and sgemm does %.0f GFLOP/s.\n\n",
           TRIES, best_rate(read_memory, t, 0), best_rate(multiply, t, 0));
    puts("| Kernels | Projection in the cache (GB/s) | From memory | Distances, k = 10 (GFLOP/s) "
         "| k = 50 | Sums of traces, d = 256 |\n| --- | --- | --- | --- | --- | --- |");
    for (size_t i = 0; i < VX_N_KERNEL_SETS; i++) {
        t.kernels = vx_kernels_find(vx_kernel_names[i]);
        if (t.kernels)
            printf("| %s | %.1f | %.1f | %.0f | %.0f | %.0f |\n", t.kernels->name,
                   best_rate(project, t, sizeof(uint16_t) * GROUP * CHUNK),
                   best_rate(project, t, BYTES), best_rate(assign, t, 10), best_rate(assign, t, 50),
                   best_rate(blend, t, 256));
    }
    free(t.memory);
    return EXIT_SUCCESS;
}
