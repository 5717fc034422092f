#include "cluster/clustering.h"

#include <inttypes.h>

#include "cluster/estimator.h"

vx_clustering vx_clustering_new(vx_arena arena, const vx_cluster_settings *settings, size_t d)
{
    size_t k = settings->k_max;
    vx_clustering c = {.arena = arena};
    c.clusters = VX_NEW(&c.arena, vx_cluster, k);
    c.coefficients = VX_NEW(&c.arena, double, k *d);
    c.activity = VX_NEW(&c.arena, double, k *d);
    if (vx_method_of(settings)->has_posteriors)
        c.jacobian = VX_NEW(&c.arena, double, d *d);
    return c;
}

void vx_clustering_summarise(const vx_clustering *c, const vx_model *model)
{
    enum { SHOWN = 60 };
    vx_context *ctx = c->arena.ctx;
    char sizes[VX_MESSAGE_SIZE] = "";
    for (size_t i = 0; i < vx_min(c->k, SHOWN); i++)
        vx_append(sizes, sizeof sizes, "%s%" PRIu64, i > 0 ? " " : "", c->clusters[i].n_voxels);
    vx_summarise(ctx, "k", "%zu", c->k);
    vx_summarise(ctx, "why", "%s", vx_choice_reason(&model->choice));
    vx_summarise(ctx, "sizes", "%s%s", sizes, c->k > SHOWN ? " ..." : "");
}

void vx_clustering_close(vx_clustering *c)
{
    vx_image_close(&c->labels);
    vx_image_close(&c->distance);
    vx_image_close(&c->confidence);
    vx_arena_free(&c->arena);
}
