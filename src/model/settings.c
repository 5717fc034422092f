#include "model/settings.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/keyword.h"
#include "base/random.h"
#include "base/text.h"

const char *const vx_family_names[] = {"kmeans", "gmm", NULL};

enum { MAX_STARTS = 100000 };

#define MAX_SAMPLE ((uint64_t)1 << 30)

static vx_status read_model(vx_context *ctx, const voxclust_cluster_options *options,
                            vx_cluster_settings *settings)
{
    int family = VX_KMEANS, covariance = VX_FULL;
    VX_TRY(vx_choose(ctx, "--model", vx_family_names, options->model, &family));
    VX_TRY(vx_choose(ctx, "--covariance", vx_covariance_names, options->covariance, &covariance));
    settings->family = (vx_family)family;
    settings->covariance = (vx_covariance)covariance;
    if (options->covariance && family != VX_GMM && !options->from)
        return VX_BAD_USAGE(ctx, "--covariance needs --model gmm");
    return VOXCLUST_OK;
}

static vx_status read_dff(vx_context *ctx, const voxclust_cluster_options *options,
                          vx_cluster_settings *settings)
{
    vx_dff *dff = &settings->features.dff;
    *dff = (vx_dff){.wanted = options->dff != 0, .percentile = -1, .offset = options->offset};
    if (!dff->wanted && !options->from && (options->baseline || options->offset != 0))
        return VX_BAD_USAGE(ctx, "--%s needs --dff", options->baseline ? "baseline" : "offset");
    if (dff->wanted && settings->features.metric->standardises)
        return VX_BAD_USAGE(ctx,
                            "--metric %s takes the brightness out by itself, so "
                            "give either that or --dff",
                            settings->features.metric->name);
    if (!isfinite(dff->offset))
        return VX_BAD_USAGE(ctx, "--offset takes a number");
    if (!options->baseline || strcmp(options->baseline, "mean") == 0)
        return VOXCLUST_OK;
    char *end;
    dff->percentile = strtod(options->baseline, &end);
    if (end == options->baseline || end[*end == '%'] != '\0' ||
        !(dff->percentile >= 0 && dff->percentile <= 100))
        return VX_BAD_USAGE(ctx, "--baseline takes mean or a percentile from 0 to 100, not '%s'",
                            options->baseline);
    return VOXCLUST_OK;
}

vx_status vx_cluster_settings_read(vx_context *ctx, const voxclust_cluster_options *options,
                                   vx_cluster_settings *settings)
{
    static const char *const presets[] = {"paper", NULL};
    static const vx_cluster_settings ours = {.alpha = 0.05, .starts = 1};
    static const vx_cluster_settings paper = {.paper = true, .alpha = 0.9, .starts = 20};
    int preset = -1;
    VX_TRY(vx_choose(ctx, "--preset", presets, options->preset, &preset));
    *settings = preset < 0 ? ours : paper;
    const char *metric = options->metric ? options->metric : settings->paper ? "columns" : "curve";
    VX_TRY(vx_metric_choose(ctx, metric, &settings->features.metric));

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
    VX_TRY(read_model(ctx, options, settings));
    return read_dff(ctx, options, settings);
}

/* The first option that was given and is not as the sweep had it, or NULL. */
static const char *find_conflict(const voxclust_cluster_options *o, const vx_cluster_settings *new,
                                 const vx_cluster_settings *old)
{
    const voxclust_cluster_options defaults = VOXCLUST_CLUSTER_OPTIONS_INIT;
    const vx_dff *new_dff = &new->features.dff, *old_dff = &old->features.dff;
    const struct {
        const char *name;
        bool is_given, differs;
    } options[] = {
        {"preset", o->preset != NULL, new->paper != old->paper},
        {"alpha", o->alpha >= 0, new->alpha != old->alpha},
        {"metric", o->metric != NULL, new->features.metric != old->features.metric},
        {"starts", o->starts != 0, new->starts != old->starts},
        {"sample", o->sample != 0, new->sample != old->sample},
        {"seed", o->seed != defaults.seed || (o->given & VOXCLUST_GIVEN_SEED),
         new->seed != old->seed},
        {"model", o->model != NULL, new->family != old->family},
        {"covariance", o->covariance != NULL,
         old->family != VX_GMM || new->covariance != old->covariance},
        {"dff", o->dff != 0, !old_dff->wanted},
        {"baseline", o->baseline != NULL,
         !old_dff->wanted || new_dff->percentile != old_dff->percentile},
        {"offset", o->offset != 0 || (o->given & VOXCLUST_GIVEN_OFFSET),
         new_dff->offset != old_dff->offset},
    };
    for (size_t i = 0; i < VX_COUNT(options); i++)
        if (options[i].is_given && options[i].differs)
            return options[i].name;
    return NULL;
}

vx_status vx_cluster_settings_adopt(vx_context *ctx, const voxclust_cluster_options *options,
                                    const vx_cluster_settings *old, size_t k, const char *path,
                                    vx_cluster_settings *settings)
{
    const char *conflict = find_conflict(options, settings, old);
    bool is_given = options->k_min || options->k_max;
    k = is_given ? settings->k_min : k;
    if (is_given && k != settings->k_max)
        return VX_BAD_USAGE(ctx, "--from needs -k N, one number from %zu to %zu", old->k_min,
                            old->k_max);
    if (conflict)
        return VX_BAD_INPUT(ctx,
                            "--%s is not as in the sweep of %s; leave it out, or leave out "
                            "--from to search again",
                            conflict, path);
    if (k < old->k_min || k > old->k_max)
        return VX_BAD_INPUT(ctx,
                            "the sweep of %s holds k from %zu to %zu, not %zu; leave out "
                            "--from to search again",
                            path, old->k_min, old->k_max, k);
    *settings = *old;
    settings->k_taken = k;
    return VOXCLUST_OK;
}

static uint64_t bits_of(double value)
{
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

uint64_t vx_cluster_settings_hash(const vx_cluster_settings *s)
{
    uint64_t values[] = {bits_of(s->alpha),
                         s->paper,
                         s->k_min,
                         s->k_max,
                         s->starts,
                         s->sample,
                         s->seed,
                         s->features.dff.wanted,
                         bits_of(s->features.dff.percentile),
                         bits_of(s->features.dff.offset),
                         s->family,
                         s->covariance,
                         s->k_taken};
    uint64_t hash = vx_hash_text(0, s->features.metric->name);
    for (size_t i = 0; i < VX_COUNT(values); i++)
        hash = vx_hash(hash, values[i]);
    return hash;
}
