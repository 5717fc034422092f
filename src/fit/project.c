#include "fit/project.h"

#include <cblas.h>
#include <string.h>

#include "io/guard.h"

enum {
    GROUP_FRAMES = 8,    /* mapped frames often share one of the first cache's 8-way sets */
    DECODED_VOXELS = 512 /* a group of these, as floats, fits the first-level cache */
};

typedef struct {
    vx_projector *work;
    vx_planes *planes;
    vx_margins *margins;
    const vx_fit_job *job;
    const vx_batch *batch;
    uint64_t begin, end;
    float *series;
} piece;

/* Some frames, counted within the selection, by some voxels of one chunk. */
typedef struct {
    uint64_t frame, n_frames;
    uint64_t voxel, n_voxels;
    uint64_t chunk, row;
} tile;

vx_projector vx_projector_new(vx_arena *arena, const vx_fit_job *job)
{
    uint64_t rows = job->header->chunk_rows;
    vx_projector work;
    work.decoded = VX_NEW(arena, float,
                          vx_job_is_dense(job) ? VX_DENSE_FRAMES *rows
                                               : (uint64_t)GROUP_FRAMES *DECODED_VOXELS);
    work.missing = VX_NEW(arena, uint32_t, rows);
    work.scratch = VX_NEW(arena, uint32_t, rows);
    work.room = vx_margins_room(arena, job);
    return work;
}

static float *plane(const piece *p, const tile *t, size_t index)
{
    return vx_planes_at(p->planes, t->chunk, index) + t->row;
}

static void decode(const piece *p, uint64_t frame, uint64_t voxel, size_t n, float *out)
{
    vx_batch_decode(p->batch, p->job->volume, p->job->selection->first_frame + frame, voxel, n,
                    out);
}

/* Moves any bits that the kernels set into the planes, and leaves the work space clear. */
static vx_status record_missing(const piece *p, const tile *t, uint64_t frame)
{
    uint32_t *bits = p->work->missing, any = 0;
    for (size_t i = 0; i < t->n_voxels; i++)
        any |= bits[i];
    if (!any)
        return VOXCLUST_OK;
    /* Integers can only overflow in scaling, and then there is no record to keep. */
    if (vx_job_missing_words(p->job) == 0)
        return VX_BAD_INPUT(p->job->ctx, "the scaling in %s gives values that are not finite",
                            p->job->volume->name);
    VX_TRY(vx_planes_mark(p->planes, frame / VX_WORD_FRAMES, t->voxel, t->n_voxels, bits,
                          p->work->scratch));
    memset(bits, 0, t->n_voxels * sizeof *bits);
    return VOXCLUST_OK;
}

static vx_status project_banded(const piece *p, const tile *t)
{
    const vx_fit_job *job = p->job;
    const vx_plan *plan = job->plan;
    bool direct = vx_volume_is_direct(job->volume);
    const unsigned char *frames[VX_WORD_FRAMES];
    vx_projection kernel = {.type = direct ? job->volume->encoding.type : VX_FLOAT32,
                            .n_frames = t->n_frames,
                            .frames = frames,
                            .weights = plan->weights + t->frame * VX_BAND,
                            .first_bit = (unsigned)(t->frame % VX_WORD_FRAMES)};
    uint64_t in_batch = job->selection->first_frame + t->frame - p->batch->box.frame;
    for (uint64_t at = 0, n; at < t->n_voxels; at += n) {
        n = direct ? t->n_voxels : vx_min(t->n_voxels - at, DECODED_VOXELS);
        for (size_t f = 0; f < t->n_frames; f++) {
            float *decoded = p->work->decoded + f * DECODED_VOXELS;
            if (!direct)
                decode(p, t->frame + f, t->voxel + at, n, decoded);
            frames[f] = direct ? p->batch->frames[in_batch + f] +
                                     (t->voxel - p->batch->box.voxel) * vx_type_size(kernel.type)
                               : (const unsigned char *)decoded;
        }
        for (size_t s = 0; s < VX_BAND; s++)
            kernel.sums[s] = plane(p, t, plan->basis.first[t->frame] + s) + at;
        kernel.first = plane(p, t, plan->n_sums + VX_PLANE_FIRST) + at;
        kernel.squares = plane(p, t, plan->n_sums + VX_PLANE_SQUARES) + at;
        kernel.missing = kernel.type == VX_FLOAT32 ? p->work->missing + at : NULL;
        job->ctx->kernels->project(&kernel, 0, n);
    }
    return kernel.type == VX_FLOAT32 ? record_missing(p, t, t->frame) : VOXCLUST_OK;
}

/* The product always covers the whole chunk, padded with zeros, since BLAS may round a column
 * differently according to where it lies. */
static vx_status project_dense(const piece *p, const tile *t)
{
    const vx_plan *plan = p->job->plan;
    size_t rows = p->planes->rows;
    if (t->n_voxels < rows)
        memset(p->work->decoded, 0, t->n_frames * rows * sizeof(float));
    for (uint64_t f = 0; f < t->n_frames; f++) {
        float *z = p->work->decoded + f * rows + t->row;
        decode(p, t->frame + f, t->voxel, t->n_voxels, z);
        p->job->ctx->kernels->centre(z, t->n_voxels, plane(p, t, plan->n_sums + VX_PLANE_FIRST),
                                     plane(p, t, plan->n_sums + VX_PLANE_SQUARES), p->work->missing,
                                     (uint32_t)1 << f % VX_WORD_FRAMES);
        if ((f + 1) % VX_WORD_FRAMES == 0 || f + 1 == t->n_frames)
            VX_TRY(record_missing(p, t, t->frame + f));
    }
    cblas_sgemm(CblasRowMajor, CblasTrans, CblasNoTrans, (int)plan->n_sums, (int)rows,
                (int)t->n_frames, 1, plan->weights + t->frame * plan->width, (int)plan->width,
                p->work->decoded, (int)rows, 1, vx_planes_at(p->planes, t->chunk, 0), (int)rows);
    return VOXCLUST_OK;
}

/* Frames go together if they share their basis functions. Where only a few may, the groups are of
 * even size. */
uint64_t vx_project_group(const vx_fit_job *job, uint64_t frame, uint64_t end)
{
    if (vx_job_is_dense(job))
        return vx_min(end - frame, VX_DENSE_FRAMES);
    const uint32_t *first = job->plan->basis.first;
    uint64_t n = 1, limit = vx_min(end - frame, VX_WORD_FRAMES - frame % VX_WORD_FRAMES);
    while (n < limit && first[frame + n] == first[frame])
        n++;
    bool is_narrow = job->volume->mapped || !vx_volume_is_direct(job->volume);
    return is_narrow ? vx_div_up(n, vx_div_up(n, GROUP_FRAMES)) : n;
}

static vx_status project_tile(const piece *p, const tile *t)
{
    const vx_box whole = p->batch->box;
    vx_box box = {t->voxel, t->n_voxels, p->job->selection->first_frame + t->frame, t->n_frames};
    VX_TRY(vx_job_is_dense(p->job) ? project_dense(p, t) : project_banded(p, t));
    vx_margins_probe(p->margins, p->batch, box);
    if (box.frame + box.n_frames < whole.frame + whole.n_frames)
        return VOXCLUST_OK;
    box.frame = whole.frame;
    box.n_frames = whole.n_frames;
    return vx_margins_note(p->margins, p->planes, p->batch, box, p->work->room);
}

static vx_status project_piece(void *arg)
{
    const piece *p = arg;
    const vx_fit_job *job = p->job;
    const vx_store_header *header = job->header;
    uint64_t begin = p->batch->box.frame - job->selection->first_frame;
    uint64_t end = begin + p->batch->box.n_frames, rows = header->chunk_rows;
    for (tile t = {.frame = begin}; t.frame < end; t.frame += t.n_frames) {
        t.n_frames = vx_project_group(job, t.frame, end);
        for (t.voxel = p->begin; t.voxel < p->end; t.voxel += t.n_voxels) {
            t.chunk = t.voxel / rows;
            t.row = t.voxel % rows;
            t.n_voxels = vx_min(p->end - t.voxel, rows - t.row);
            if (vx_job_reads(job, t.chunk))
                VX_TRY(project_tile(p, &t));
        }
        VX_TRY(vx_planes_retire(p->planes, p->begin, p->end - p->begin, t.frame,
                                t.frame + t.n_frames));
    }
    for (size_t i = 0; i < header->n_series; i++) {
        uint64_t voxel = header->series_voxels[i];
        for (uint64_t f = begin; voxel >= p->begin && voxel < p->end && f < end; f++)
            decode(p, f, voxel, 1, &p->series[i * header->basis.n_frames + f]);
    }
    return VOXCLUST_OK;
}

vx_status vx_project(vx_projector *projector, vx_planes *planes, vx_margins *margins,
                     const vx_batch *batch, uint64_t begin, uint64_t end, float *series)
{
    const vx_fit_job *job = planes->job;
    return vx_guard(job->ctx, job->volume->name, project_piece,
                    &(piece){projector, planes, margins, job, batch, begin, end, series});
}
