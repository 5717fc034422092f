#include "cluster/settings.h"

#include <inttypes.h>
#include <string.h>

#include "base/random.h"
#include "base/text.h"

enum { MAX_STARTS = 100000 };

#define MAX_SAMPLE ((uint64_t)1 << 30)

vx_status vx_cluster_settings_read(vx_context *ctx, const voxclust_cluster_options *options,
                                   vx_cluster_settings *settings)
{
    static const char *const presets[] = {"paper", NULL};
    static const vx_cluster_settings ours = {.alpha = 0.05, .metric = VX_METRIC_CURVE, .starts = 1};
    static const vx_cluster_settings paper = {
        .paper = true, .alpha = 0.9, .metric = VX_METRIC_COLUMNS, .starts = 20};
    int preset = -1;
    VX_TRY(vx_choose(ctx, "--preset", presets, options->preset, &preset));
    *settings = preset < 0 ? ours : paper;
    int metric = (int)settings->metric;
    VX_TRY(vx_choose(ctx, "--metric", vx_metric_names, options->metric, &metric));
    settings->metric = (vx_metric_kind)metric;

    settings->k_max = options->k_max ? options->k_max : vx_max(50, options->k_min);
    settings->k_min = options->k_min ? options->k_min : vx_min(2, settings->k_max);
    if (settings->k_min > settings->k_max || settings->k_max > VX_MAX_CLUSTERS)
        return VX_BAD_USAGE(ctx, "-k takes N or LO:HI, rising and from 1 to %" PRIu64,
                            VX_MAX_CLUSTERS);
    if (!(options->alpha < 1))
        return VX_BAD_USAGE(ctx, "--alpha takes a share from 0 up to, but not including, 1");
    if (options->starts > MAX_STARTS)
        return VX_BAD_USAGE(ctx, "--starts takes a number from 1 to %d", MAX_STARTS);
    if (options->sample > MAX_SAMPLE || (options->sample && options->sample < settings->k_max))
        return VX_BAD_USAGE(ctx, "--sample takes a number from the largest k to %s",
                            vx_grouped(MAX_SAMPLE).text);
    settings->alpha = options->alpha >= 0 ? options->alpha : settings->alpha;
    settings->starts = options->starts ? options->starts : settings->starts;
    settings->sample = options->sample;
    settings->seed = options->seed;
    return VOXCLUST_OK;
}

uint64_t vx_cluster_settings_hash(const vx_cluster_settings *s)
{
    uint64_t values[] = {0, s->paper, s->k_min, s->k_max, s->metric, s->starts, s->sample, s->seed};
    uint64_t hash = 0;
    memcpy(&values[0], &s->alpha, sizeof s->alpha);
    for (size_t i = 0; i < VX_COUNT(values); i++)
        hash = vx_hash(hash, values[i]);
    return hash;
}
