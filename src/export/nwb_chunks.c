#include "export/nwb_chunks.h"

#include <errno.h>
#include <isa-l/igzip_lib.h>

#include "base/parallel.h"

enum { CHUNK_BYTES = VX_NWB_CHUNK_VALUES * sizeof(float) };

typedef struct {
    float chunk[VX_NWB_CHUNK_VALUES];
    union {
        float row[VX_NWB_CHUNK_VALUES];
        unsigned char shuffled[CHUNK_BYTES];
    };
    unsigned char packed[CHUNK_BYTES + 4096]; /* even if it does not shrink */
    unsigned char tables[ISAL_DEF_LVL1_DEFAULT];
    struct isal_zstream stream;
    hsize_t corner[4];
} workspace;

typedef struct {
    vx_nwb *nwb;
    const vx_nwb_floats *floats;
    hid_t dataset;
    size_t n_values; /* in a chunk */
    workspace *work;
} writing;

uint64_t vx_nwb_floats_memory(void)
{
    return sizeof(workspace) + VX_KIB;
}

static vx_status pack(void *arg, size_t item, size_t worker)
{
    const writing *w = arg;
    const vx_nwb_shape *shape = &w->floats->shape;
    workspace *own = &w->work[worker];
    hsize_t count[4];
    for (int a = shape->rank; a-- > 0; item /= vx_div_up(shape->lengths[a], shape->edges[a])) {
        own->corner[a] = item % vx_div_up(shape->lengths[a], shape->edges[a]) * shape->edges[a];
        count[a] = vx_min(shape->edges[a], shape->lengths[a] - own->corner[a]);
    }
    memset(own->chunk, 0, w->n_values * sizeof(float));
    VX_TRY(w->floats->gather(w->floats->arg, own->corner, count, own->chunk, own->row));
    w->nwb->ctx->kernels->shuffle((const unsigned char *)own->chunk, w->n_values, own->shuffled);

    struct isal_zstream *s = &own->stream;
    isal_deflate_stateless_init(s);
    s->gzip_flag = IGZIP_ZLIB;
    s->level = 1;
    s->level_buf = own->tables;
    s->level_buf_size = sizeof own->tables;
    s->next_in = own->shuffled;
    s->avail_in = (uint32_t)(w->n_values * sizeof(float));
    s->next_out = own->packed;
    s->avail_out = sizeof own->packed;
    s->end_of_stream = 1;
    if (isal_deflate_stateless(s) != COMP_OK)
        return VX_SYSTEM(w->nwb->ctx, 0, "cannot compress %s", w->nwb->name);
    return VOXCLUST_OK;
}

static vx_status put(void *arg, size_t item, size_t worker)
{
    (void)item;
    const writing *w = arg;
    const workspace *own = &w->work[worker];
    vx_h5_handler handler = vx_h5_silence();
    errno = 0;
    vx_nwb_check(w->nwb, H5Dwrite_chunk(w->dataset, H5P_DEFAULT, 0, own->corner,
                                        own->stream.total_out, own->packed));
    H5Eclear2(H5E_DEFAULT);
    vx_h5_restore(handler);
    vx_step_advance(w->nwb->ctx, 1);
    return w->nwb->status;
}

void vx_nwb_write_floats(vx_nwb *nwb, const char *path, const vx_nwb_floats *floats)
{
    vx_context *ctx = nwb->ctx;
    writing w = {nwb, floats, .n_values = 1};
    size_t n_chunks = 1;
    for (int a = 0; a < floats->shape.rank; a++) {
        w.n_values *= floats->shape.edges[a];
        n_chunks *= vx_div_up(floats->shape.lengths[a], floats->shape.edges[a]);
    }
    vx_nwb_array(nwb, path, H5T_NATIVE_FLOAT, floats->shape, NULL);
    if (nwb->status != VOXCLUST_OK)
        return;
    size_t n_workers = vx_min(
        floats->serial ? 1 : n_chunks,
        vx_workers_within(ctx, vx_memory_left(ctx), vx_nwb_floats_memory() + VX_THREAD_RESERVE));
    vx_arena arena = vx_arena_new(ctx);
    w.work = VX_NEW(&arena, workspace, n_workers);
    vx_nwb_note(nwb, arena.status);
    w.dataset = vx_nwb_check(nwb, H5Dopen2(nwb->file, path, H5P_DEFAULT));
    vx_step_begin(ctx, "exporting", n_chunks);
    if (nwb->status == VOXCLUST_OK)
        vx_nwb_note(nwb, vx_parallel_ordered(ctx, n_workers, n_chunks, pack, put, &w));
    vx_nwb_check(nwb, H5Dclose(w.dataset));
    vx_arena_free(&arena);
}
