#include "report/volumes.h"

#include "cluster/outcome.h"
#include "volume/writer.h"

enum { LABELS, DISTANCE, MEAN, CONFIDENCE, N_VOLUMES };

static const char *const names[N_VOLUMES] = {"labels.mnc", "distance.mnc", "mean.mnc",
                                             "confidence.mnc"};

static void writers_new(vx_arena *arena, const vx_store_header *header, size_t k,
                        vx_writer *writers)
{
    for (size_t v = 0; v < N_VOLUMES; v++)
        vx_writer_new(arena,
                      &(vx_writer_options){.geometry = &header->geometry,
                                           .type = v == LABELS ? VX_UINT16 : VX_FLOAT32,
                                           .largest = k,
                                           .history = header->history},
                      &writers[v]);
}

uint64_t vx_volumes_memory(vx_context *ctx, const vx_store_header *header)
{
    vx_arena gauge = vx_gauge_new(ctx);
    vx_writer writers[N_VOLUMES];
    writers_new(&gauge, header, 1, writers);
    return gauge.bytes + VX_MIB; /* to read each back */
}

static vx_status append(void *arg, const vx_voxels *voxels)
{
    vx_writer *writers = arg;
    if (!vx_team_leads(writers->ctx))
        return VOXCLUST_OK;
    VX_TRY(vx_writer_append(&writers[LABELS], voxels->label, voxels->n));
    VX_TRY(vx_writer_append(&writers[DISTANCE], voxels->distance, voxels->n));
    if (writers[CONFIDENCE].handle)
        VX_TRY(vx_writer_append(&writers[CONFIDENCE], voxels->confidence, voxels->n));
    return vx_writer_append(&writers[MEAN], voxels->mean, voxels->n);
}

static vx_status fill(vx_clustering *c, const vx_folder *folder, vx_writer *writers)
{
    for (size_t v = 0; v < (c->settings.mixture ? N_VOLUMES : CONFIDENCE) && vx_team_leads(c->ctx);
         v++) {
        vx_path path;
        VX_TRY(vx_path_format(c->ctx, &path, "%s/%s", folder->path.text, names[v]));
        VX_TRY(vx_writer_open(&writers[v], path.text));
    }
    return vx_outcome_emit(c, append, writers);
}

vx_status vx_volumes_write(vx_clustering *c, const vx_folder *folder)
{
    vx_arena arena = vx_arena_new(c->ctx);
    vx_writer writers[N_VOLUMES];
    writers_new(&arena, &c->store->header, c->k, writers);
    vx_status status = arena.status == VOXCLUST_OK ? fill(c, folder, writers) : arena.status;
    for (size_t v = 0; v < N_VOLUMES; v++)
        status = vx_writer_close(&writers[v], status);
    vx_arena_free(&arena);
    return status;
}
