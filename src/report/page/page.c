/* Fills in page.html. There {{NAME}} is a slot or a figure, and the text from {{?NAME}} to {{/}}
 * is kept only if the condition NAME holds; {{!NAME}} is the opposite. Conditions do not nest. */
#include "report/page/page.h"

#include <assert.h>
#include <stdio.h>
#include <string.h>

#include "report/page/assets.h"
#include "report/page/layers.h"
#include "volume/formats/table.h"

enum { MAX_WARNINGS = 50, MAX_TEXT = 2000, MAX_FIGURES = 16, NAME_SIZE = 32 };

/* The figures are drafted first and published together, so that they share one wait for the disk.
 */
typedef struct {
    const vx_page_job *job;
    size_t n;
    char names[MAX_FIGURES][NAME_SIZE];
} drafts;

uint64_t vx_page_memory(vx_context *ctx, const vx_store_header *header)
{
    vx_arena dry_run = vx_arena_dry_run(ctx);
    vx_findings findings;
    vx_findings_allocate(&dry_run, &findings);
    uint64_t n_voxels = header ? vx_geometry_voxels(&header->geometry) : VX_MAX_VOXELS;
    uint64_t most = vx_max(vx_layers_memory(ctx), vx_slices_memory(ctx, n_voxels));
    if (header)
        most = vx_max(most, vx_series_memory(ctx, header));
    return vx_add(dry_run.bytes + 3 * vx_map_memory(), most);
}

uint64_t vx_page_disk(const vx_store_header *header)
{
    return vx_min(VX_MIB + 8 * vx_geometry_voxels(&header->geometry), 26 * VX_MIB);
}

static bool holds(vx_report *report, const char *name)
{
    const vx_findings *f = &report->findings;
    bool by_floor = vx_model_says(f->model, "selection.decided_by", "floor");
    bool by_slope = vx_model_says(f->model, "selection.decided_by", "slope");
    bool by_model = vx_model_says(f->model, "selection.decided_by", "model");
    const struct {
        const char *name;
        bool value;
    } conditions[] = {
        {"several", f->k > 1},
        {"alike", f->alike && !f->normalised},
        {"cut", f->n_shown < f->k},
        {"sweep", f->n_sweep > 1},
        {"scored", by_floor || by_slope},
        {"floor", by_floor},
        {"slope", by_slope},
        {"assigned", by_model},
        {"requested", !by_floor && !by_slope && !by_model},
        {"warnings", json_array_size(vx_model_member(f->model, "warnings")) > 0},
        {"regressors", f->n_traces > 0},
        {"more-regressors", f->n_traces < f->n_traces_given},
        {"smooth", report->smooth.values != NULL},
    };
    for (size_t i = 0; i < VX_COUNT(conditions); i++)
        if (strcmp(name, conditions[i].name) == 0)
            return conditions[i].value;
    if (strcmp(name, "series") == 0)
        return vx_series_exist(report);
    return vx_model_member(f->model, name) && !json_is_null(vx_model_member(f->model, name));
}

static void write_value(vx_markup *m, const json_t *value)
{
    if (json_is_integer(value))
        vx_mark(m, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
    else if (json_is_real(value))
        vx_mark(m, "%g", json_real_value(value));
    else
        vx_mark_text(m, json_string_value(value), MAX_TEXT);
    for (size_t i = 0; i < vx_min(json_array_size(value), MAX_WARNINGS); i++) {
        vx_mark(m, "<li>");
        vx_mark_text(m, json_string_value(json_array_get(value, i)), MAX_TEXT);
        vx_mark(m, "</li>\n");
    }
}

static void write_shape(vx_report *report)
{
    const char *separator = "";
    for (size_t a = 0; a < VX_SPACE_AXES; a++) {
        if (report->orientation.axes[a].length == 1 && (a + 1 < VX_SPACE_AXES || separator[0]))
            continue;
        vx_mark(&report->markup, "%s%s", separator,
                vx_grouped(report->orientation.axes[a].length).text);
        separator = " × ";
    }
}

static vx_status finish_draft(vx_printer *printer, vx_status status)
{
    if (status != VOXCLUST_OK)
        printer->status = status;
    return vx_printer_draft(printer);
}

static vx_status draft_figure(vx_report *report, drafts *figures, const char *name, vx_figure draw)
{
    vx_printer printer;
    assert(figures->n < MAX_FIGURES);
    snprintf(figures->names[figures->n++], NAME_SIZE, "%s", name);
    vx_printer_open(report->ctx, figures->job->out, name, &printer);
    report->markup.figure = &printer;
    vx_status status = draw(report);
    report->markup.figure = NULL;
    return finish_draft(&printer, status);
}

/* A slot that has no other meaning is a member of the model. */
static vx_status fill_slot(vx_report *report, drafts *figures, const char *name)
{
    vx_markup *m = &report->markup;
    const vx_findings *f = &report->findings;
    vx_figure draw = figures->job->find_figure(name);
    if (draw)
        return draft_figure(report, figures, name, draw);
    if (strcmp(name, "layers") == 0)
        return vx_layers_write(report);
    if (strcmp(name, "css") == 0)
        vx_mark_bytes(m, vx_page_css, strlen(vx_page_css));
    else if (strcmp(name, "js") == 0)
        vx_mark_bytes(m, vx_page_js, strlen(vx_page_js));
    else if (strcmp(name, "shape") == 0)
        write_shape(report);
    else if (strcmp(name, "frames") == 0)
        vx_mark(m, "%s", vx_grouped(f->n_frames).text);
    else if (strcmp(name, "labelled") == 0)
        vx_mark(m, "%s", vx_grouped(f->n_labelled).text);
    else if (strcmp(name, "voxels") == 0)
        vx_mark(m, "%s", vx_grouped(report->labels.volume.n_voxels).text);
    else if (strcmp(name, "shown") == 0)
        vx_mark(m, "%zu", f->n_shown);
    else if (strcmp(name, "traces") == 0)
        vx_mark(m, "%zu", f->n_traces);
    else
        write_value(m, vx_model_member(f->model, name));
    return VOXCLUST_OK;
}

static vx_status fill_page(vx_report *report, drafts *figures)
{
    const char *at = vx_page_html;
    for (const char *tag; (tag = strstr(at, "{{"));) {
        char name[NAME_SIZE];
        int length = (int)strcspn(tag + 2, "}");
        vx_mark_bytes(&report->markup, at, (size_t)(tag - at));
        snprintf(name, sizeof name, "%.*s", length, tag + 2);
        at = tag + length + 4;
        if (name[0] == '?' || name[0] == '!')
            at = holds(report, name + 1) == (name[0] == '?') ? at : strstr(at, "{{/}}");
        else if (name[0] != '/')
            VX_TRY(fill_slot(report, figures, name));
    }
    vx_mark_bytes(&report->markup, at, strlen(at));
    return report->labels.status;
}

static vx_status open_beside(vx_report *report, const vx_folder *folder, const char *name, size_t k,
                             vx_map *map)
{
    VX_TRY(vx_map_open(report->ctx, folder, name, k, map));
    if (!vx_geometry_same_shape(&map->volume.geometry, &report->labels.volume.geometry))
        return VX_BAD_INPUT(report->ctx, "%s and %s differ in shape", map->volume.name,
                            report->labels.volume.name);
    return VOXCLUST_OK;
}

static vx_status open_smooth(vx_report *report, const vx_page_job *job)
{
    const vx_folder *folders[] = {job->out, job->results};
    for (size_t i = 0; i < VX_COUNT(folders); i++) {
        bool found;
        VX_TRY(vx_folder_find(report->ctx, folders[i], VX_SMOOTH_FILE, &found));
        if (found)
            return open_beside(report, folders[i], VX_SMOOTH_FILE, report->findings.k,
                               &report->smooth);
    }
    return VOXCLUST_OK;
}

static vx_status gather(vx_report *report, vx_arena *arena, const vx_page_job *job)
{
    const vx_store *store = job->store;
    const vx_folder *folder = job->results;
    vx_findings *f = &report->findings;
    VX_TRY(vx_findings_read_model(arena, folder, f));
    VX_TRY(
        vx_memory_require(report->ctx, vx_page_memory(report->ctx, store ? &store->header : NULL)));
    vx_findings_allocate(arena, f);
    VX_TRY(arena->status);
    VX_TRY(vx_findings_read_tables(report->ctx, folder, f));
    VX_TRY(vx_map_open(report->ctx, folder, "labels.mnc", f->k, &report->labels));
    VX_TRY(open_beside(report, folder, "mean.mnc", 0, &report->mean));
    VX_TRY(open_smooth(report, job));
    const char *input = json_string_value(vx_model_member(f->model, "input_format"));
    const vx_format *format = input ? vx_format_named(input) : NULL;
    report->orientation =
        vx_orientation_new(&report->labels.volume.geometry, format && format->raster);
    if (store &&
        !(vx_model_is_of(f->model, store) && store->n_voxels == report->labels.volume.n_voxels))
        return VX_BAD_INPUT(report->ctx, "the results in %s were not made from the store %s",
                            folder->path.text, store->folder.path.text);
    return VOXCLUST_OK;
}

static vx_status write_files(vx_report *report, const vx_page_job *job)
{
    vx_printer printer;
    drafts figures = {.job = job};
    vx_step_begin(report->ctx, "drawing the report", report->smooth.values ? 3 : 2);
    vx_printer_open(report->ctx, job->out, VX_PAGE_FILE, &printer);
    report->markup = (vx_markup){.page = &printer};
    vx_status status = printer.status == VOXCLUST_OK ? fill_page(report, &figures) : printer.status;
    report->markup.page = NULL;
    VX_TRY(finish_draft(&printer, status));
    for (size_t i = 0; i < figures.n; i++)
        VX_TRY(vx_folder_publish(report->ctx, job->out, figures.names[i]));
    return vx_folder_publish(report->ctx, job->out, VX_PAGE_FILE);
}

vx_status vx_page_write(vx_context *ctx, const vx_page_job *job)
{
    vx_arena arena = vx_arena_new(ctx);
    vx_report report = {.ctx = ctx, .store = job->store};
    vx_status status = gather(&report, &arena, job);
    if (status == VOXCLUST_OK)
        status = write_files(&report, job);
    vx_map_close(&report.smooth);
    vx_map_close(&report.mean);
    vx_map_close(&report.labels);
    json_decref(report.findings.model);
    vx_arena_free(&arena);
    return status;
}
