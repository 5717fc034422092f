#include "fit/margins.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "os/os.h"

enum { ROOM_MARGINS = 8192 }; /* that are written at once, unless one frame has more */

/* An axis that is too short to be the image's width, as z may be, joins the one before it. */
vx_rows vx_rows_of(const vx_fit_job *job, uint64_t chunk)
{
    const vx_geometry *geometry = &job->volume->geometry;
    vx_rows rows = {.width = 1, .height = 1, .voxel = chunk * job->header->chunk_rows};
    for (size_t a = geometry->n_axes; a-- > 0 && rows.height == 1;)
        *(rows.width < VX_STRIP_LENGTH ? &rows.width : &rows.height) *= geometry->axes[a].length;
    rows.n_voxels = vx_min(job->header->chunk_rows, job->volume->n_voxels - rows.voxel);
    rows.first = rows.voxel / rows.width;
    rows.n = vx_div_up(rows.voxel + rows.n_voxels, rows.width) - rows.first;
    return rows;
}

size_t vx_rows_most(const vx_fit_job *job)
{
    return job->header->keeps_zeros ? 0 : vx_rows_of(job, 0).n + 1;
}

vx_margins vx_margins_new(vx_arena *arena, const vx_fit_job *job)
{
    vx_margins margins = {.job = job, .stride = vx_rows_most(job), .file = VX_NO_FILE};
    margins.hit = VX_NEW(arena, bool, job->n_chunks);
    margins.noted = VX_NEW(arena, bool, job->n_chunks);
    return margins;
}

void vx_margins_open(vx_margins *margins, const vx_folder *folder)
{
    margins->folder = folder;
    pthread_mutex_init(&margins->lock, NULL);
}

void vx_margins_close(vx_margins *margins)
{
    vx_file_close(&margins->file);
    pthread_mutex_destroy(&margins->lock);
}

vx_margin *vx_margins_room(vx_arena *arena, const vx_fit_job *job)
{
    return VX_NEW(arena, vx_margin, ROOM_MARGINS + 2 * vx_rows_most(job));
}

static uint64_t on_disk(const vx_margins *margins, uint64_t chunk, uint64_t frame)
{
    return (chunk * margins->job->selection->n_frames + frame) * margins->stride *
           sizeof(vx_margin);
}

/* ---- Samples ---- */

/* The samples of a batch, numbered within a chunk. */
typedef struct {
    const vx_volume *volume;
    const vx_batch *batch;
    enum { BYTE, SHORT, FLOAT, ENCODED } form;
    uint64_t voxel; /* the chunk's first */
} samples;

static samples samples_of(const vx_volume *volume, const vx_batch *batch, const vx_rows *rows)
{
    const vx_encoding *e = &volume->encoding;
    samples s = {volume, batch, ENCODED, rows->voxel};
    if (volume->scaling || volume->marked || !vx_encoding_is_unscaled(e))
        return s;
    if (vx_type_size(e->type) <= 2)
        s.form = vx_type_size(e->type) == 1 ? BYTE : SHORT;
    else if (e->type == VX_FLOAT32 && !e->swapped)
        s.form = FLOAT;
    return s;
}

static inline bool is_blank(const samples *s, uint64_t frame, size_t at)
{
    const unsigned char *data = s->batch->frames[frame - s->batch->box.frame];
    size_t i = s->voxel + at - s->batch->box.voxel;
    float value;
    switch (s->form) {
    case BYTE: return data[i] == 0;
    case SHORT: return (data[2 * i] | data[2 * i + 1]) == 0;
    case FLOAT: memcpy(&value, data + i * sizeof value, sizeof value); break;
    default: vx_batch_decode(s->batch, s->volume, frame, s->voxel + at, 1, &value);
    }
    return value == 0 || !(fabsf(value) < FLT_MAX);
}

/* ---- Probing ---- */

static bool probe_row(const samples *s, const vx_rows *rows, size_t i, vx_box box)
{
    size_t left = vx_row_start(rows, i), right = vx_row_start(rows, i + 1) - 1;
    bool hit = false;
    for (uint64_t f = box.frame; f < box.frame + box.n_frames; f++)
        hit |= is_blank(s, f, left) || is_blank(s, f, right);
    return hit;
}

/* Every strip has one of these rows: the first or the last of a plane, the first or the last that
 * the chunk does not cut, or one in VX_STRIP_LENGTH. */
static bool probe_rows(const samples *s, const vx_rows *rows, vx_box box)
{
    size_t first_whole = rows->voxel % rows->width > 0;
    size_t last_whole = rows->n - 1 - ((rows->voxel + rows->n_voxels) % rows->width > 0);
    uint64_t y = rows->first % rows->height;
    for (size_t i = 0; i < rows->n; i++, y = y + 1 < rows->height ? y + 1 : 0)
        if ((i <= first_whole || i >= last_whole || y == 0 || y + 1 == rows->height ||
             i % VX_STRIP_LENGTH == 0) &&
            probe_row(s, rows, i, box))
            return true;
    return false;
}

void vx_margins_probe(vx_margins *margins, const vx_batch *batch, vx_box box)
{
    const vx_fit_job *job = margins->job;
    uint64_t chunk = box.voxel / job->header->chunk_rows;
    if (margins->stride == 0 || margins->hit[chunk])
        return;
    const vx_rows rows = vx_rows_of(job, chunk);
    const samples s = samples_of(job->volume, batch, &rows);
    /* The other probes of a chunk that the slab cuts are not in this batch. */
    margins->hit[chunk] = box.n_voxels < rows.n_voxels || probe_rows(&s, &rows, box);
}

/* ---- Noting ---- */

/* The voxels from `begin` to `end` of a chunk, in one batch. */
typedef struct {
    vx_rows rows;
    samples samples;
    size_t begin, end;
    size_t first_row, end_row;
    vx_margin *unlit; /* for each row, a margin that all frames so far have had */
} part;

static void find_unlit(part *p, const vx_planes *planes, uint64_t chunk)
{
    const float *first = vx_planes_at(planes, chunk, planes->n_sums + VX_PLANE_FIRST);
    const float *squares = vx_planes_at(planes, chunk, planes->n_sums + VX_PLANE_SQUARES);
    for (size_t i = p->first_row; i < p->end_row; i++) {
        size_t begin = vx_max(vx_row_start(&p->rows, i), p->begin), left = begin;
        size_t end = vx_min(vx_row_start(&p->rows, i + 1), p->end), right = end;
        while (left < end && vx_is_unlit(first[left], squares[left]))
            left++;
        while (right > left && vx_is_unlit(first[right - 1], squares[right - 1]))
            right--;
        p->unlit[i] = (vx_margin){{(uint16_t)(left - begin), (uint16_t)(end - right)}};
    }
}

/* Measures row i in n frames. An earlier slab may have left the margins of the row's beginning.
 * Tells whether any sample was blank. */
static bool measure_row(const part *p, size_t i, uint64_t frame, size_t n, vx_margin *margin,
                        size_t stride)
{
    const samples s = p->samples;
    size_t start = vx_row_start(&p->rows, i), begin = vx_max(start, p->begin), any = 0;
    size_t end = vx_min(vx_row_start(&p->rows, i + 1), p->end);
    for (uint64_t f = frame; f < frame + n; f++, margin += stride) {
        size_t left = begin + p->unlit[i].blank[VX_LEFT], right = end - p->unlit[i].blank[VX_RIGHT];
        while (left < right && is_blank(&s, f, left))
            left++;
        while (left < right && is_blank(&s, f, right - 1))
            right--;
        if (left == right) {
            left = end;
            right = begin - margin->blank[VX_RIGHT];
        }
        if (margin->blank[VX_LEFT] == begin - start)
            margin->blank[VX_LEFT] = (uint16_t)(left - start);
        margin->blank[VX_RIGHT] = (uint16_t)(end - right);
        any |= (left - begin) | (end - right);
    }
    return any != 0;
}

static vx_status require_file(vx_margins *margins)
{
    const vx_fit_job *job = margins->job;
    vx_status status = VOXCLUST_OK;
    pthread_mutex_lock(&margins->lock);
    if (margins->file.fd < 0)
        status = vx_folder_scratch(job->ctx, margins->folder, on_disk(margins, job->n_chunks, 0),
                                   &margins->file);
    pthread_mutex_unlock(&margins->lock);
    return status;
}

static vx_status note_frames(vx_margins *margins, const part *p, uint64_t frame, size_t n,
                             vx_margin *room)
{
    const vx_fit_job *job = margins->job;
    uint64_t chunk = p->rows.voxel / job->header->chunk_rows;
    uint64_t offset = on_disk(margins, chunk, frame - job->selection->first_frame);
    size_t size = n * margins->stride * sizeof *room;
    bool continues = p->begin > 0 && margins->noted[chunk], any = continues;
    if (continues)
        VX_TRY(vx_file_read(job->ctx, margins->file, room, size, offset));
    else
        memset(room, 0, size);
    for (size_t i = p->first_row; i < p->end_row; i++)
        any |= measure_row(p, i, frame, n, room + i, margins->stride);
    if (!any)
        return VOXCLUST_OK;
    if (!margins->noted[chunk])
        VX_TRY(require_file(margins));
    margins->noted[chunk] = true;
    return vx_file_write(job->ctx, margins->file, room, size, offset);
}

vx_status vx_margins_note(vx_margins *margins, const vx_planes *planes, const vx_batch *batch,
                          vx_box box, vx_margin *room)
{
    const vx_fit_job *job = margins->job;
    uint64_t chunk = box.voxel / planes->rows;
    if (!margins->hit[chunk])
        return VOXCLUST_OK;
    margins->hit[chunk] = false;
    part p = {.rows = vx_rows_of(job, chunk), .begin = box.voxel % planes->rows, .unlit = room};
    p.samples = samples_of(job->volume, batch, &p.rows);
    p.end = p.begin + box.n_voxels;
    p.first_row = box.voxel / p.rows.width - p.rows.first;
    p.end_row = vx_div_up(box.voxel + box.n_voxels, p.rows.width) - p.rows.first;
    find_unlit(&p, planes, chunk);
    size_t step = vx_div_up(ROOM_MARGINS, margins->stride);
    for (uint64_t done = 0; done < box.n_frames; done += step)
        VX_TRY(note_frames(margins, &p, box.frame + done, vx_min(box.n_frames - done, step),
                           room + margins->stride));
    return VOXCLUST_OK;
}

vx_status vx_margins_collect(vx_margins *margins, uint64_t chunk, vx_margin *found)
{
    uint64_t offset = on_disk(margins, chunk, 0), size = on_disk(margins, 1, 0);
    VX_TRY(vx_file_read(margins->job->ctx, margins->file, found, size, offset));
    vx_os_discard(margins->file.fd, offset, size);
    return VOXCLUST_OK;
}
