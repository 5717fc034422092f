#include "report/page/cell_page.h"

#include <string.h>

#include "report/page/assets.h"

static bool holds(vx_report *report, const char *name)
{
    const vx_findings *f = &report->findings;
    const vx_condition conditions[] = {
        {"placed", report->labels.values != NULL},
        {"patches", json_is_false(vx_model_member(f->model, "calibration.resolved"))},
        {"found", report->roster.n_cells > 0},
        {"picked", report->roster.n_picks[0] > 0},
        {"sought", vx_model_member(f->model, "k") != NULL},
        {"grouped", f->k > 0},
        {"several", f->k > 1},
        {"unstable", report->roster.n_unstable > 0},
        {"cut", f->n_shown < f->k},
        {"more-groups", f->k > VX_MAX_GROUPS},
        {"regressors", f->n_traces > 0},
        {"more-regressors", f->n_traces < f->n_traces_given},
    };
    return vx_condition_holds(report, conditions, VX_COUNT(conditions), name);
}

static void write_diameter(vx_report *report)
{
    const json_t *diameter = vx_model_member(report->findings.model, "calibration.diameter");
    size_t n = 0;
    for (size_t a = 0; a < json_array_size(diameter); a++) {
        double voxels = json_number_value(json_array_get(diameter, a));
        if (voxels > 0)
            vx_mark(&report->markup, "%s%.3g", n++ > 0 ? " × " : "", voxels);
    }
    vx_mark(&report->markup, n > 0 ? " voxels" : "1 voxel");
}

static void write_widths(vx_report *report)
{
    const json_t *diameter = vx_model_member(report->findings.model, "calibration.diameter");
    for (size_t a = 0; a < VX_SPACE_AXES; a++)
        vx_mark(&report->markup, "%s%g", a > 0 ? "," : "",
                json_number_value(json_array_get(diameter, a)));
}

static bool fill(vx_report *report, const char *slot)
{
    vx_markup *m = &report->markup;
    const json_t *model = report->findings.model;
    if (strcmp(slot, "diameter") == 0)
        write_diameter(report);
    else if (strcmp(slot, "widths") == 0)
        write_widths(report);
    else if (strcmp(slot, "noise") == 0)
        vx_mark(m, "%.4g", json_number_value(vx_model_member(model, "calibration.noise")));
    else if (strcmp(slot, "largest-p") == 0)
        vx_mark(m, "%.2g", report->roster.largest_p);
    else if (strcmp(slot, "unstable") == 0)
        vx_mark(m, "%s", vx_grouped(report->roster.n_unstable).text);
    else if (strcmp(slot, "least-stable") == 0)
        vx_mark(m, "%g", VX_LEAST_STABLE);
    else if (strcmp(slot, "groups") == 0)
        vx_mark(m, "%d", VX_MAX_GROUPS);
    else
        return false;
    return true;
}

/* Both of the viewer's layers of labels are the map of cells, seen through a table. */
static vx_status open_maps(vx_report *report)
{
    const vx_folder *folder = report->job->results;
    const vx_roster *roster = &report->roster;
    VX_TRY(vx_map_open(report->ctx, folder, "cells.mnc", report->findings.k + VX_N_KINDS,
                       &report->labels));
    VX_TRY(vx_map_open_beside(&report->labels, folder, "cells.mnc", UINT8_MAX, &report->cells));
    vx_map_recode(&report->labels, roster->classes, roster->n_cells);
    vx_map_recode(&report->cells, roster->marks, roster->n_cells);
    return vx_map_open_beside(&report->labels, folder, "mean.mnc", 0, &report->mean);
}

static vx_status gather(vx_report *report, vx_arena *arena)
{
    const vx_folder *folder = report->job->results;
    vx_findings *f = &report->findings;
    vx_roster_allocate(arena, f->n_cells, f->n_frames, &report->roster);
    VX_TRY(arena->status);
    VX_TRY(vx_findings_read_assemblies(report->ctx, folder, f));
    VX_TRY(vx_roster_read(report->ctx, folder, f, &report->roster));
    return vx_model_traits(f->model) & VX_PLACED ? open_maps(report) : VOXCLUST_OK;
}

const vx_template vx_cell_page = {vx_cells_html, gather, holds, fill};
