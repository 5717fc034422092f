#include "report/page/cell_page.h"

#include <string.h>

#include "model/cells.h"
#include "report/page/assets.h"
#include "report/page/cell_data.h"
#include "report/page/order.h"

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
        {"thinned", report->roster.step > 1},
        {"cut", f->n_shown < f->k},
        {"regressors", report->regressors.n > 0},
        {"correlated", f->n_traces > 0},
        {"more-regressors", report->regressors.n < report->regressors.n_given},
        {"driven", report->tuning.n_responding_assemblies > 0},
        {"measurable", vx_is_measurable(report)},
        {"roomy", vx_page_has_room_for_frames(f->n_cells, f->n_frames)},
        {"averaged", report->tuning.n_averaged > 0},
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

/* The assemblies that respond, the largest first, each with its best regressor. */
static void write_drivers(vx_report *report)
{
    enum { MOST = 4, NAME_LENGTH = 40 };
    vx_markup *m = &report->markup;
    const vx_tuning *r = &report->tuning;
    for (size_t a = 0, n = 0; a < report->findings.k && n < MOST; a++) {
        const vx_best_response *best = &r->of_assemblies[a];
        if (!(best->q <= (float)VX_FALSE_DISCOVERIES))
            continue;
        vx_mark(m, "%s %zu %s <b>", n++ > 0 ? "," : "assembly", a + 1,
                best->correlation < 0 ? "against" : "with");
        vx_mark_text(m, r->names[best->regressor - 1], NAME_LENGTH);
        vx_mark(m, "</b> (r&nbsp;=&nbsp;%.2f, q&nbsp;=&nbsp;%.2g)", best->correlation, best->q);
    }
    if (r->n_responding_assemblies > MOST)
        vx_mark(m, ", and more in the table");
}

static void write_removed(vx_report *report)
{
    const vx_courses *c = &report->removed;
    vx_interval drift = vx_interval_of(vx_course(c, VX_DRIFT), c->n_bins),
                flicker = vx_interval_of(vx_course(c, VX_FLICKER), c->n_bins),
                motion = vx_interval_of(vx_course(c, VX_MOTION), VX_SPACE_AXES * c->n_bins);
    vx_mark(&report->markup,
            "a drift of %.1f%% of the light, flicker of up to %.1f%%, and motion of up to %.2f of "
            "a voxel",
            100 * (drift.to - drift.from), 100 * fmax(flicker.to, -flicker.from),
            fmax(motion.to, -motion.from));
}

static bool fill_number(vx_report *report, const char *slot)
{
    const struct {
        const char *slot;
        double value;
        int digits; /* 0 for a count */
    } numbers[] = {
        {"noise", json_number_value(vx_model_member(report->findings.model, "calibration.noise")),
         4},
        {"largest-p", report->roster.largest_p, 2},
        {"least-stable", VX_LEAST_STABLE, 2},
        {"most-q", VX_FALSE_DISCOVERIES, 2},
        {"unstable", (double)report->roster.n_unstable, 0},
        {"step", (double)report->roster.step, 0},
        {"shown-regressors", (double)report->regressors.n, 0},
        {"driven", (double)report->tuning.n_responding_assemblies, 0},
        {"responding", (double)report->tuning.n_responding_cells, 0},
    };
    for (size_t i = 0; i < VX_COUNT(numbers); i++) {
        if (strcmp(slot, numbers[i].slot) != 0)
            continue;
        if (numbers[i].digits > 0)
            vx_mark(&report->markup, "%.*g", numbers[i].digits, numbers[i].value);
        else
            vx_mark(&report->markup, "%s", vx_grouped((uint64_t)numbers[i].value).text);
        return true;
    }
    return false;
}

static bool fill(vx_report *report, const char *slot)
{
    if (strcmp(slot, "diameter") == 0)
        write_diameter(report);
    else if (strcmp(slot, "widths") == 0)
        write_widths(report);
    else if (strcmp(slot, "drivers") == 0)
        write_drivers(report);
    else if (strcmp(slot, "taken-out") == 0)
        write_removed(report);
    else
        return fill_number(report, slot);
    return true;
}

/* ---- Gathering ---- */

static void allocate(vx_arena *arena, vx_cell_page_size size, vx_report *report)
{
    vx_roster_allocate(arena, size.n_cells, size.k, size.n_frames, &report->roster);
    vx_raster_allocate(arena, &report->roster, size.d, &report->raster);
    vx_courses_allocate(arena, VX_MAX_TRACES, size.n_frames, &report->regressors);
    vx_courses_allocate(arena, VX_REMOVED, size.n_frames, &report->removed);
    vx_tuning_allocate(arena, report->roster.n_cells, size.k, &report->tuning);
}

uint64_t vx_cell_page_own_memory(vx_context *ctx, vx_cell_page_size size)
{
    vx_arena dry_run = vx_arena_dry_run(ctx);
    vx_report report;
    size.k = vx_min(size.k, VX_MAX_CLUSTERS);
    allocate(&dry_run, size, &report);
    uint64_t most = vx_max(vx_order_memory(ctx, &report.raster, size.k),
                           vx_raster_figure_memory(ctx, &report.raster));
    if (size.n_voxels > 0)
        most = vx_max(most, vx_projections_memory(ctx, size.n_voxels));
    return vx_add(dry_run.bytes, vx_max(most, vx_packer_memory(ctx)));
}

static vx_status read_raster(vx_report *report)
{
    vx_context *ctx = report->ctx;
    const vx_findings *f = &report->findings;
    VX_TRY(vx_path_format(ctx, &report->traces_path, "%s/" VX_TRACES_FILE,
                          report->job->results->path.text));
    VX_TRY(vx_traces_open(ctx, report->traces_path.text, f->n_cells, f->n_frames, &report->traces));
    VX_TRY(vx_raster_read(ctx, report->traces, &report->roster, &report->raster));
    return vx_order_cells(ctx, &report->roster, f->k, &report->raster);
}

static vx_status open_measured(vx_report *report)
{
    const vx_findings *f = &report->findings;
    const vx_folder *folder = report->job->traced;
    bool found = false;
    if (folder && vx_page_has_room_for_frames(f->n_cells, f->n_frames))
        VX_TRY(vx_folder_find(report->ctx, folder, VX_FULL_TRACES_FILE, &found));
    if (!found)
        return VOXCLUST_OK;
    VX_TRY(vx_path_format(report->ctx, &report->measured_path, "%s/" VX_FULL_TRACES_FILE,
                          folder->path.text));
    return vx_traces_open(report->ctx, report->measured_path.text, f->n_cells, f->n_frames,
                          &report->measured);
}

static vx_status gather(vx_report *report, vx_arena *arena)
{
    vx_context *ctx = report->ctx;
    const vx_folder *folder = report->job->results;
    vx_findings *f = &report->findings;
    unsigned traits = vx_model_traits(f->model);
    allocate(arena, (vx_cell_page_size){f->n_cells, f->k, f->n_frames, .d = f->d}, report);
    VX_TRY(arena->status);
    VX_TRY(vx_findings_read_assemblies(ctx, folder, f));
    VX_TRY(vx_roster_read(ctx, folder, f, &report->roster));
    VX_TRY(read_raster(report));
    if (traits & VX_CLEANED)
        VX_TRY(vx_courses_read(ctx, folder, "removed.csv", &report->roster, &report->removed));
    if (traits & VX_REGRESSORS) {
        VX_TRY(vx_courses_read(ctx, folder, "regressor-traces.csv", &report->roster,
                               &report->regressors));
        VX_TRY(vx_tuning_read(ctx, folder, f, &report->roster, &report->tuning));
    }
    if (!(traits & VX_PLACED))
        return VOXCLUST_OK;
    VX_TRY(open_measured(report));
    VX_TRY(vx_map_open(ctx, folder, "cells.mnc", vx_max(f->n_cells, 1), &report->labels));
    return vx_map_open_beside(&report->labels, folder, "mean.mnc", 0, &report->mean);
}

const vx_template vx_cell_page = {vx_cells_html, gather, holds, fill, vx_cell_data_write};
