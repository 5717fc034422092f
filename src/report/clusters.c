#include "report/clusters.h"

#include "base/communicator.h"
#include "cluster/cluster.h"
#include "model/write.h"
#include "report/bands.h"
#include "report/tables.h"
#include "report/volumes.h"

static bool has_covariances(const vx_cluster_settings *settings)
{
    return settings->family == VX_GMM;
}

uint64_t vx_clusters_memory(vx_context *ctx, const vx_store_header *header,
                            const vx_cluster_settings *settings)
{
    vx_arena basis = vx_arena_dry_run(ctx);
    vx_basis_new(&basis, &header->basis);
    uint64_t most = vx_max(vx_volumes_memory(ctx, header), vx_page_memory(ctx, header));
    most = vx_max(most, vx_bands_memory(ctx, header, settings->k_max));
    if (has_covariances(settings))
        most = vx_max(most, vx_covariances_memory(header->basis.d));
    return vx_add(basis.bytes + vx_model_memory(settings, &header->basis), most);
}

/* The files hold the clustering's images again, and the mean image, and perhaps an export. */
uint64_t vx_clusters_disk(const vx_store_header *header, const vx_cluster_settings *settings)
{
    uint64_t d = header->basis.d, images, scratch = vx_cluster_scratch(settings, &images);
    uint64_t writing = 2 * images + sizeof(float) + sizeof(uint16_t);
    return vx_geometry_voxels(&header->geometry) * vx_max(scratch, writing) +
           vx_cluster_sweep_disk(settings, d) + vx_model_disk(settings, &header->basis) +
           vx_page_disk(header) +
           (has_covariances(settings) ? settings->k_max * d * d * sizeof(double) : 0);
}

static json_t *record_bands(double share, json_t *json)
{
    if (json_object_set_new(json, "bands", share > 0 ? json_real(share) : json_null()) == 0)
        return json;
    json_decref(json);
    return NULL;
}

static void summarise(const vx_contents *contents, double bands)
{
    vx_clustering_summarise(contents->clustering, contents->model);
    if (bands > 0)
        vx_summarise(contents->ctx, "note",
                     "these clusters mostly follow the mean image (%.0f%% of its variance); for "
                     "cells that act together, use 'voxclust assemblies'",
                     100 * bands);
}

vx_status vx_clusters_write(vx_results *results, const vx_store *store, const vx_model *model,
                            const vx_clustering *clustering, const vx_regressors *regressors)
{
    vx_arena arena = vx_arena_new(results->ctx);
    const vx_basis basis = vx_basis_new(&arena, &model->basis);
    vx_contents contents = {.ctx = results->ctx,
                            .store = store,
                            .images = {[VX_LABELS] = &clustering->labels,
                                       [VX_DISTANCE] = &clustering->distance,
                                       [VX_CONFIDENCE] = &clustering->confidence},
                            .regressors = regressors,
                            .model = model,
                            .clustering = clustering,
                            .basis = &basis};
    double bands = 0;
    vx_status status = arena.status;
    if (status == VOXCLUST_OK && vx_is_root(results->ctx))
        status = vx_bands_measure(&contents, &bands);
    if (status == VOXCLUST_OK) {
        contents.json =
            record_bands(bands, vx_regressors_record(regressors, vx_model_to_json(model, store)));
        status = vx_results_write(results, &contents);
    }
    if (status == VOXCLUST_OK)
        summarise(&contents, bands);
    vx_arena_free(&arena);
    return status;
}
