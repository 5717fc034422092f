#include "model/model.h"

#include <math.h>
#include <string.h>

void vx_model_allocate(vx_model *model)
{
    const vx_cluster_settings *s = &model->settings;
    vx_arena *arena = &model->arena;
    size_t k = s->k_max, d = model->basis.d;
    model->space.origin = VX_NEW(arena, double, d);
    if (s->features.metric->needs_deviations)
        model->space.deviations = VX_NEW(arena, double, d);
    model->centres = VX_NEW(arena, double, k *d);
    model->coefficients = VX_NEW(arena, double, k *d);
    model->spreads = VX_NEW(arena, double, k);
    if (s->family == VX_GMM) {
        model->mixture.weights = VX_NEW(arena, double, k);
        model->mixture.covariances =
            VX_NEW(arena, double, vx_covariances_size(s->covariance, k, d));
    }
}

vx_cluster_settings vx_model_fixed_settings(const vx_model *model)
{
    vx_cluster_settings settings = model->settings;
    settings.k_min = settings.k_max = model->k;
    return settings;
}

static void describe(const vx_basis_spec *basis, char *text, size_t size)
{
    vx_append(text, size, "%s, d = %zu, detrend %s, %zu frames", vx_basis_names[basis->type],
              basis->d, vx_detrend_names[basis->detrend], basis->n_frames);
}

/* Two recordings of one protocol start at other times, and their clocks jitter. */
vx_status vx_model_require_basis(const vx_model *model, const vx_store *store)
{
    const vx_basis_spec *a = &model->basis, *b = &store->header.basis;
    char ours[128] = "", theirs[128] = "";
    describe(a, ours, sizeof ours);
    describe(b, theirs, sizeof theirs);
    if (strcmp(ours, theirs) != 0)
        return VX_BAD_INPUT(store->ctx, "the basis of %s (%s) does not match that of %s (%s)",
                            store->folder.path.text, theirs, model->path, ours);
    double interval = (a->times[a->n_frames - 1] - a->times[0]) / (double)(a->n_frames - 1);
    for (size_t f = 1; f < a->n_frames; f++) {
        double expected = a->times[f] - a->times[0], found = b->times[f] - b->times[0];
        if (!(fabs(found - expected) < interval / 2))
            return VX_BAD_INPUT(store->ctx,
                                "the basis of %s does not match that of %s: frame %zu comes at "
                                "time %g after the first, not %g",
                                store->folder.path.text, model->path, f, found, expected);
    }
    return VOXCLUST_OK;
}

vx_status vx_model_require_store(const vx_model *model, const vx_store *store)
{
    if (store->id != model->store_id || store->digest != model->store_digest)
        return VX_BAD_INPUT(store->ctx,
                            "%s was made from another store than %s; assign labels a new store "
                            "with a saved model",
                            model->path, store->folder.path.text);
    return vx_model_require_basis(model, store);
}

void vx_model_close(vx_model *model)
{
    vx_scratch_close(&model->sweep.centres);
    vx_arena_free(&model->arena);
}
