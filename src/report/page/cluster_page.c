#include "report/page/cluster_page.h"

#include <string.h>

#include "report/page/assets.h"
#include "report/page/layers.h"

/* The page must stay under 20 MB. The figures take up to 6.5 MB of that, and these deflated bytes
 * 12.7 MB as base64. */
enum { MEAN_BYTES = 3500000, LABEL_BYTES = 6000000, SMOOTH_BYTES = 2100000 };

static bool holds(vx_report *report, const char *name)
{
    const vx_findings *f = &report->findings;
    bool by_floor = vx_model_says(f->model, "selection.decided_by", "floor");
    bool by_slope = vx_model_says(f->model, "selection.decided_by", "slope");
    bool by_model = vx_model_says(f->model, "selection.decided_by", "model");
    const vx_condition conditions[] = {
        {"several", f->k > 1},
        {"alike", f->alike && !f->normalised},
        {"cut", f->n_shown < f->k},
        {"sweep", f->n_sweep > 1},
        {"scored", by_floor || by_slope},
        {"floor", by_floor},
        {"slope", by_slope},
        {"assigned", by_model},
        {"requested", !by_floor && !by_slope && !by_model},
        {"regressors", f->n_traces > 0},
        {"more-regressors", f->n_traces < f->n_traces_given},
        {"smooth", report->smooth.values != NULL},
    };
    if (strcmp(name, "series") == 0)
        return vx_series_exist(report);
    return vx_condition_holds(report, conditions, VX_COUNT(conditions), name);
}

static bool fill(vx_report *report, const char *slot)
{
    if (strcmp(slot, "labelled") == 0)
        vx_mark(&report->markup, "%s", vx_grouped(report->findings.n_labelled).text);
    else if (strcmp(slot, "voxels") == 0)
        vx_mark(&report->markup, "%s", vx_grouped(report->labels.volume.n_voxels).text);
    else
        return false;
    return true;
}

static vx_status open_smooth(vx_report *report)
{
    const vx_folder *folders[] = {report->job->out, report->job->results};
    for (size_t i = 0; i < VX_COUNT(folders); i++) {
        bool found;
        VX_TRY(vx_folder_find(report->ctx, folders[i], VX_SMOOTH_FILE, &found));
        if (found)
            return vx_map_open_beside(&report->labels, folders[i], VX_SMOOTH_FILE,
                                      report->findings.k, &report->smooth);
    }
    return VOXCLUST_OK;
}

static vx_status gather(vx_report *report, vx_arena *arena)
{
    const vx_folder *folder = report->job->results;
    vx_findings *f = &report->findings;
    (void)arena;
    VX_TRY(vx_findings_read_clusters(report->ctx, folder, f));
    VX_TRY(vx_map_open(report->ctx, folder, "labels.mnc", f->k, &report->labels));
    VX_TRY(vx_map_open_beside(&report->labels, folder, "mean.mnc", 0, &report->mean));
    return open_smooth(report);
}

static vx_status write_layers(vx_report *report, vx_packer *p)
{
    uint64_t smooth_bytes = report->smooth.values ? SMOOTH_BYTES : 0;
    vx_scene_write(report);
    VX_TRY(vx_layer_write(report, p, "mean", &report->mean, MEAN_BYTES));
    VX_TRY(vx_layer_write(report, p, "labels", &report->labels, LABEL_BYTES - smooth_bytes));
    return smooth_bytes ? vx_layer_write(report, p, "smooth", &report->smooth, smooth_bytes)
                        : VOXCLUST_OK;
}

const vx_template vx_cluster_page = {vx_clusters_html, gather, holds, fill, write_layers};
