#include "report/results.h"

#include <unistd.h>

#include "io/transaction.h"
#include "report/covariances.h"
#include "report/model.h"
#include "report/ownership.h"
#include "report/page/page.h"
#include "report/tables.h"
#include "report/volumes.h"
#include "volume/write/export.h"

/* Every name that results may have. The model comes first, as the mark of a whole set. */
/* clang-format off */
static const char *const entries[] = {
    VX_MODEL_FILE, VX_SWEEP_FILE, VX_COVARIANCES_FILE,
    VX_LABEL_FILES("labels"), VX_LABEL_FILES(VX_SMOOTH_STEM),
    "distance.mnc", "mean.mnc", "confidence.mnc",
    "curves.csv", "activity.csv", "clusters.csv", "selection.csv", VX_REGRESSORS_FILE,
    VX_PAGE_FILES, NULL};
/* clang-format on */

static const char *const smooth_entries[] = {VX_LABEL_FILES(VX_SMOOTH_STEM), NULL};

/* Only the root rank claims the folder and judges what is in it. */
static vx_status claim(vx_context *ctx, const char *path, vx_results *results)
{
    *results = (vx_results){.ctx = ctx, .home.fd = -1, .stage.fd = -1};
    if (!vx_is_root(ctx))
        return VOXCLUST_OK;
    VX_TRY(vx_folder_claim(ctx, path, false, &results->home));
    if (vx_folder_has(&results->home, "seals/.zarray"))
        return VX_BAD_USAGE(ctx, "%s is a store; the results need a folder of their own", path);
    return vx_transaction_recover(ctx, &results->home, entries);
}

/* The rest follow once it has, and keep only scratch files there. */
static vx_status enter(vx_results *results, const char *path, const char *const *unwanted)
{
    vx_context *ctx = results->ctx;
    if (vx_is_root(ctx) && unwanted)
        VX_TRY(vx_require_unwritten(ctx, &results->home, unwanted));
    vx_barrier(ctx);
    return vx_is_root(ctx) ? VOXCLUST_OK : vx_folder_open(ctx, path, &results->home);
}

vx_status vx_results_open(vx_context *ctx, const char *path, bool clobber, vx_results *results)
{
    VX_TRY(claim(ctx, path, results));
    if (vx_is_root(ctx))
        VX_TRY(vx_require_only_ours(ctx, &results->home));
    return enter(results, path, clobber ? NULL : entries);
}

vx_status vx_results_require_none(vx_context *ctx, const char *store)
{
    vx_path model, labels;
    VX_TRY(vx_path_format(ctx, &model, "%s/" VX_MODEL_FILE, store));
    VX_TRY(vx_path_format(ctx, &labels, "%s/labels.mnc", store));
    if (access(model.text, F_OK) != 0 || access(labels.text, F_OK) != 0)
        return VOXCLUST_OK;
    return VX_BAD_USAGE(
        ctx, "%s holds results; a store needs a folder of its own, such as %s/store", store, store);
}

vx_status vx_results_reopen(vx_context *ctx, const char *path, bool clobber, vx_results *results)
{
    bool is_finished = false;
    if (vx_is_folder(path)) {
        VX_TRY(claim(ctx, path, results));
        VX_TRY(enter(results, path, clobber ? NULL : smooth_entries));
        VX_TRY(vx_folder_find(ctx, &results->home, VX_MODEL_FILE, &is_finished));
    }
    if (!is_finished)
        return VX_BAD_INPUT(ctx, "%s holds no finished results; run cluster first", path);
    return VOXCLUST_OK;
}

uint64_t vx_results_memory(vx_context *ctx, const vx_store_header *header,
                           const vx_cluster_settings *settings)
{
    return vx_max(vx_volumes_memory(ctx, header),
                  vx_model_memory(settings, &header->basis) + vx_page_memory(ctx, header));
}

uint64_t vx_results_disk(const vx_store_header *header, const vx_cluster_settings *settings)
{
    uint64_t volumes = 2 * sizeof(uint16_t) + (settings->mixture ? 3 : 2) * sizeof(float);
    return vx_geometry_voxels(&header->geometry) *
               (vx_ledger_entry_size(settings->mixture) + volumes) +
           vx_model_disk(settings, &header->basis) + vx_page_disk(header);
}

static vx_status open_staging(vx_results *results)
{
    vx_path path;
    VX_TRY(vx_folder_remove(results->ctx, &results->home, VX_STAGING));
    VX_TRY(vx_path_format(results->ctx, &path, "%s/" VX_STAGING, results->home.path.text));
    return vx_folder_claim(results->ctx, path.text, false, &results->stage);
}

static vx_status export_labels(const vx_results *results, const char *stem, const vx_store *store)
{
    return vx_labels_export(results->ctx, &results->stage, stem, store->header.format,
                            &store->header.geometry);
}

vx_status vx_results_write(vx_results *results, vx_clustering *clustering,
                           const vx_regressors *regressors)
{
    if (!vx_is_root(results->ctx))
        return vx_volumes_write(clustering, NULL);
    VX_TRY(open_staging(results));
    VX_TRY(vx_volumes_write(clustering, &results->stage));
    VX_TRY(export_labels(results, "labels", clustering->store));
    VX_TRY(vx_tables_write(clustering, &results->stage));
    VX_TRY(vx_regressors_write(regressors, &clustering->plan.basis, clustering->coefficients,
                               clustering->k, &results->stage));
    VX_TRY(vx_model_write(clustering, &results->stage));
    return vx_page_write(results->ctx, &results->stage, clustering->store);
}

vx_status vx_results_commit(vx_results *results)
{
    if (!vx_is_root(results->ctx))
        return VOXCLUST_OK;
    VX_TRY(vx_folder_remove(results->ctx, &results->home, VX_CHECKPOINT));
    VX_TRY(vx_folder_remove_drafts(results->ctx, &results->home, "."));
    return vx_transaction_commit(results->ctx, &results->home, entries);
}

vx_status vx_results_add_smooth(vx_results *results, const vx_field *field)
{
    vx_context *ctx = results->ctx;
    if (!vx_is_root(ctx))
        return VOXCLUST_OK;
    VX_TRY(vx_folder_remove_drafts(ctx, &results->home, "."));
    VX_TRY(open_staging(results));
    VX_TRY(vx_volumes_write_field(field, &results->stage, VX_SMOOTH_FILE));
    VX_TRY(export_labels(results, VX_SMOOTH_STEM, field->store));
    for (const char *const *name = smooth_entries; *name; name++) {
        vx_path staged;
        bool exists;
        VX_TRY(vx_path_format(ctx, &staged, VX_STAGING "/%s", *name));
        VX_TRY(vx_folder_find(ctx, &results->home, staged.text, &exists));
        if (exists)
            VX_TRY(vx_folder_rename(ctx, &results->home, staged.text, *name));
    }
    return vx_page_write(ctx, &results->home, field->store);
}

void vx_results_close(vx_results *results)
{
    if (!results->ctx)
        return;
    /* A commit that could not be undone must find its stage when it is recovered. */
    if (results->stage.fd >= 0 &&
        vx_transaction_recover(results->ctx, &results->home, entries) == VOXCLUST_OK)
        vx_folder_remove(results->ctx, &results->home, VX_STAGING);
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
