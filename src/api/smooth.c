/* Stage 3: smoothing the labels of finished results. */
#include "api/call.h"
#include "cluster/evidence.h"
#include "cluster/potts.h"
#include "report/results.h"
#include "report/saved.h"
#include "report/volumes.h"
#include "store/open.h"

#define MAX_BETA 1000.0

/* All that one call may hold. Whatever is still zero needs no closing. */
typedef struct {
    vx_context *ctx;
    voxclust_smooth_options options;
    vx_store store;
    vx_results results;
    vx_saved saved;
    vx_field field;
} smoothing;

/* The steps follow one another, so the room left for the largest serves them all. */
static vx_status gather_evidence(smoothing *s)
{
    const vx_store *store = &s->store;
    vx_cluster_settings settings = s->saved.settings;
    size_t k = settings.k_min = settings.k_max = s->saved.k;
    uint64_t spare =
        vx_max(vx_max(vx_evidence_memory(s->ctx, store, k), vx_potts_memory(s->ctx, store, k)),
               vx_results_memory(s->ctx, &store->header, &settings));
    vx_clustering clustering;
    vx_status status = vx_clustering_restore(store, &s->saved, spare, false, &clustering);
    if (status == VOXCLUST_OK)
        status = vx_evidence_gather(&clustering, &s->field);
    vx_clustering_close(&clustering);
    return status;
}

static void summarise(const smoothing *s, const vx_smoothing *result)
{
    uint64_t n = vx_store_fitted(&s->store);
    vx_summarise(s->ctx, "beta", "%.4g, %s", result->beta,
                 s->options.beta < 0 ? "estimated by pseudo-likelihood" : "as given");
    vx_summarise(s->ctx, "changed", "%s of %s labels (%.2f%%) in %zu sweep%s",
                 vx_grouped(result->n_changed).text, vx_grouped(n).text,
                 100 * (double)result->n_changed / (double)n, result->n_sweeps,
                 result->n_sweeps == 1 ? "" : "s");
    vx_summarise(s->ctx, "results", "%s/" VX_SMOOTH_FILE, s->results.home.path.text);
}

static vx_status smooth(smoothing *s, const char *store, const char *outdir)
{
    vx_context *ctx = s->ctx;
    const vx_folder *home = &s->results.home;
    if (!(s->options.beta <= MAX_BETA))
        return VX_BAD_USAGE(ctx, "--beta takes a number from 0 to %g", MAX_BETA);
    vx_memory_begin_sizing(ctx);
    VX_TRY(vx_store_open(ctx, store, &s->store));
    VX_TRY(vx_results_reopen(ctx, outdir, s->options.clobber != 0, &s->results));
    VX_TRY(vx_saved_read(ctx, outdir, &s->saved));
    VX_TRY(vx_saved_require_store(&s->saved, &s->store));
    VX_TRY(vx_folder_require_space(ctx, home,
                                   vx_field_disk(&s->store, s->saved.k) +
                                       s->store.n_voxels * 2 * sizeof(uint16_t)));
    VX_TRY(vx_field_open(&s->store, s->saved.k, s->saved.weights, home, &s->field));
    VX_TRY(gather_evidence(s));

    vx_smoothing result;
    VX_TRY(vx_potts_smooth(&s->field, s->options.beta, &result));
    if (!result.settled)
        vx_warn(ctx, "some labels were still changing after %zu sweeps", result.n_sweeps);
    VX_TRY(vx_results_add_smooth(&s->results, &s->field));
    summarise(s, &result);
    return VOXCLUST_OK;
}

voxclust_status voxclust_smooth(voxclust_context *context, const char *store, const char *outdir,
                                const voxclust_smooth_options *options)
{
    vx_call call;
    smoothing s = {.ctx = context, .options = VOXCLUST_SMOOTH_OPTIONS_INIT};
    vx_status status = vx_call_begin(context, &call);
    if (status == VOXCLUST_OK)
        status = vx_options_take(context, &s.options, options);
    if (status == VOXCLUST_OK)
        status = smooth(&s, store, outdir);
    vx_field_close(&s.field);
    vx_saved_close(&s.saved);
    vx_results_close(&s.results);
    vx_store_close(&s.store);
    return vx_call_end(&call, status);
}
