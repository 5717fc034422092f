#include "report/results.h"

#include "base/stage.h"
#include "report/covariances.h"
#include "report/model.h"
#include "report/page/page.h"
#include "report/tables.h"
#include "report/volumes.h"

/* Every name that results may have. The model comes first, as the mark of a whole set. */
static const char *const entries[] = {VX_MODEL_FILE,       "labels.mnc",
                                      "distance.mnc",      "mean.mnc",
                                      "curves.csv",        "clusters.csv",
                                      "selection.csv",     "activity.csv",
                                      "confidence.mnc",    VX_SWEEP_FILE,
                                      VX_COVARIANCES_FILE, VX_REGRESSORS_FILE,
                                      VX_PAGE_FILES,       NULL};

static vx_status claim(vx_context *ctx, const char *path, bool clobber, vx_results *results)
{
    VX_TRY(vx_folder_claim(ctx, path, false, &results->home));
    if (vx_folder_has(&results->home, "seals/.zarray"))
        return VX_BAD_USAGE(ctx, "%s is a store; the results need a folder of their own", path);
    VX_TRY(vx_stage_recover(ctx, &results->home, entries));
    for (size_t i = 0; entries[i] && !clobber; i++) {
        bool exists;
        VX_TRY(vx_folder_find(ctx, &results->home, entries[i], &exists));
        if (exists)
            return VX_FAIL(ctx, VOXCLUST_ERROR_EXISTS,
                           "%s/%s exists; give --clobber to replace the results",
                           results->home.path.text, entries[i]);
    }
    return VOXCLUST_OK;
}

/* The rest of a team keeps only scratch files there. */
vx_status vx_results_open(vx_context *ctx, const char *path, bool clobber, vx_results *results)
{
    *results = (vx_results){.ctx = ctx, .home.fd = -1, .stage.fd = -1};
    if (vx_team_leads(ctx))
        VX_TRY(claim(ctx, path, clobber, results));
    vx_team_wait(ctx);
    return vx_team_leads(ctx) ? VOXCLUST_OK : vx_folder_open(ctx, path, &results->home);
}

uint64_t vx_results_memory(vx_context *ctx, const vx_store_header *header,
                           const vx_cluster_settings *settings)
{
    return vx_max(vx_volumes_memory(ctx, header),
                  vx_model_memory(settings, &header->basis) + vx_page_memory(ctx, header));
}

uint64_t vx_results_disk(const vx_store_header *header, const vx_cluster_settings *settings)
{
    uint64_t volumes = sizeof(uint16_t) + (settings->mixture ? 3 : 2) * sizeof(float);
    return vx_geometry_voxels(&header->geometry) *
               (vx_ledger_entry_size(settings->mixture) + volumes) +
           vx_model_disk(settings, &header->basis) + vx_page_disk(header);
}

static vx_status open_stage(vx_results *results)
{
    vx_path path;
    VX_TRY(vx_folder_remove(results->ctx, &results->home, VX_STAGE));
    VX_TRY(vx_path_format(results->ctx, &path, "%s/" VX_STAGE, results->home.path.text));
    return vx_folder_claim(results->ctx, path.text, false, &results->stage);
}

vx_status vx_results_write(vx_results *results, vx_clustering *clustering,
                           const vx_regressors *regressors)
{
    if (!vx_team_leads(results->ctx))
        return vx_volumes_write(clustering, NULL);
    VX_TRY(open_stage(results));
    VX_TRY(vx_volumes_write(clustering, &results->stage));
    VX_TRY(vx_tables_write(clustering, &results->stage));
    VX_TRY(vx_regressors_write(regressors, &clustering->plan.basis, clustering->coefficients,
                               clustering->k, &results->stage));
    VX_TRY(vx_model_write(clustering, &results->stage));
    return vx_page_write(results->ctx, &results->stage, clustering->store);
}

vx_status vx_results_commit(vx_results *results)
{
    if (!vx_team_leads(results->ctx))
        return VOXCLUST_OK;
    VX_TRY(vx_folder_remove(results->ctx, &results->home, VX_CHECKPOINT));
    VX_TRY(vx_folder_sweep(results->ctx, &results->home, "."));
    return vx_stage_commit(results->ctx, &results->home, entries);
}

void vx_results_close(vx_results *results)
{
    if (!results->ctx)
        return;
    /* A commit that could not be undone must find its stage when it is recovered. */
    if (results->stage.fd >= 0 &&
        vx_stage_recover(results->ctx, &results->home, entries) == VOXCLUST_OK)
        vx_folder_remove(results->ctx, &results->home, VX_STAGE);
    vx_folder_close(&results->stage);
    vx_folder_close(&results->home);
}

static void summarise_dff(vx_context *ctx, const vx_normaliser *normaliser)
{
    char baseline[64] = "";
    if (normaliser->dff.percentile >= 0)
        vx_append(baseline, sizeof baseline, "percentile %g", normaliser->dff.percentile);
    vx_summarise(ctx, "dF/F", "F is each curve's %s less an offset of %g, and at least %.4g",
                 baseline[0] ? baseline : "mean", normaliser->dff.offset, normaliser->floor);
}

void vx_results_summarise(const vx_clustering *c)
{
    enum { SHOWN = 60 };
    char sizes[VX_MESSAGE_SIZE] = "";
    for (size_t i = 0; i < vx_min(c->k, SHOWN); i++)
        vx_append(sizes, sizeof sizes, "%s%llu", i > 0 ? " " : "",
                  (unsigned long long)c->clusters[i].n_voxels);
    if (c->settings.dff.wanted)
        summarise_dff(c->ctx, &c->normaliser);
    if (c->settings.mixture)
        vx_summarise(c->ctx, "mixture", "%s covariance, log-likelihood %.10g",
                     vx_covariance_names[c->settings.covariance], c->em.log_likelihood);
    if (c->settings.mixture && !c->model)
        vx_summarise(c->ctx, "EM", "%zu pass%s over the store, the last in %.3f s", c->n_passes,
                     c->n_passes == 1 ? "" : "es", c->pass_seconds);
    vx_summarise(c->ctx, "k", "%zu", c->k);
    vx_summarise(c->ctx, "why", "%s", vx_choice_reason(&c->choice));
    vx_summarise(c->ctx, "sizes", "%s%s", sizes, c->k > SHOWN ? " ..." : "");
}
