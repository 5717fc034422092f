#include "report/page/template.h"

#include <assert.h>
#include <stdio.h>
#include <string.h>

#include "report/page/assets.h"

enum { MAX_WARNINGS = 50, MAX_TEXT = 2000, MAX_FIGURES = 16, NAME_SIZE = 64 };

/* The figures are drafted first and published together, so that they share one wait for the disk.
 */
typedef struct {
    size_t n;
    char names[MAX_FIGURES][NAME_SIZE];
} drafts;

bool vx_condition_holds(const vx_report *report, const vx_condition *conditions, size_t n,
                        const char *name)
{
    for (size_t i = 0; i < n; i++)
        if (strcmp(name, conditions[i].name) == 0)
            return conditions[i].value;
    const json_t *member = vx_model_member(report->findings.model, name);
    if (json_is_array(member))
        return json_array_size(member) > 0;
    if (json_is_integer(member))
        return json_integer_value(member) != 0;
    return member && !json_is_null(member) && !json_is_false(member);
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

static vx_status draft_figure(vx_report *report, drafts *figures, const char *name, vx_figure draw,
                              bool is_shown)
{
    vx_printer printer, *page = report->markup.page;
    assert(figures->n < MAX_FIGURES);
    snprintf(figures->names[figures->n++], NAME_SIZE, "%s", name);
    vx_printer_open(report->ctx, report->job->out, name, &printer);
    report->markup = (vx_markup){.page = is_shown ? page : NULL, .figure = &printer};
    vx_status status = draw(report);
    report->markup = (vx_markup){.page = page};
    return finish_draft(&printer, status);
}

/* Cuts up `slot`, which is "member:noun:nouns". */
static void write_count(vx_report *report, char *slot)
{
    char *rest;
    const char *member = strtok_r(slot, ":", &rest), *singular = strtok_r(NULL, ":", &rest);
    const char *plural = strtok_r(NULL, ":", &rest);
    uint64_t n = (uint64_t)json_integer_value(vx_model_member(report->findings.model, member));
    vx_mark(&report->markup, "%s %s", vx_grouped(n).text, n == 1 ? singular : plural);
}

static const char *find_asset(const char *name)
{
    const vx_asset *asset = vx_assets;
    while (asset->name && strcmp(name, asset->name) != 0)
        asset++;
    return asset->text;
}

static vx_status write_data(vx_report *report, const vx_template *template)
{
    vx_packer packer;
    vx_status status = vx_packer_open(report->ctx, &packer);
    if (status == VOXCLUST_OK)
        status = template->write_data(report, &packer);
    vx_packer_close(&packer);
    return status;
}

static vx_status fill_slot(vx_report *report, const vx_template *template, drafts *figures,
                           char *name)
{
    vx_markup *m = &report->markup;
    const vx_findings *f = &report->findings;
    const char *asset = find_asset(name);
    const char *figure = name + (name[0] == '>');
    vx_figure draw = report->job->find_figure(figure);
    if (draw)
        return draft_figure(report, figures, figure, draw, figure == name);
    if (strcmp(name, "data") == 0)
        return write_data(report, template);
    if (asset)
        vx_mark_bytes(m, asset, strlen(asset));
    else if (strchr(name, ':'))
        write_count(report, name);
    else if (strcmp(name, "shape") == 0)
        write_shape(report);
    else if (strcmp(name, "frames") == 0)
        vx_mark(m, "%s", vx_grouped(f->n_frames).text);
    else if (strcmp(name, "time-unit") == 0)
        vx_mark(m, "%s", f->time_unit);
    else if (strcmp(name, "shown") == 0)
        vx_mark(m, "%zu", f->n_shown);
    else if (strcmp(name, "traces") == 0)
        vx_mark(m, "%zu", f->n_traces);
    else if (!template->fill(report, name))
        write_value(m, vx_model_member(f->model, name));
    return VOXCLUST_OK;
}

/* Gives what follows the {{/}} of the condition that has just begun. */
static const char *skip_condition(const char *at)
{
    for (int depth = 1; depth > 0; at = strstr(at, "}}") + 2) {
        at = strstr(at, "{{") + 2;
        depth += (*at == '?' || *at == '!') - (*at == '/');
    }
    return at;
}

static vx_status fill_page(vx_report *report, const vx_template *template, drafts *figures)
{
    const char *at = template->html;
    for (const char *tag; (tag = strstr(at, "{{"));) {
        char name[NAME_SIZE];
        int length = (int)strcspn(tag + 2, "}");
        vx_mark_bytes(&report->markup, at, (size_t)(tag - at));
        snprintf(name, sizeof name, "%.*s", length, tag + 2);
        at = tag + length + 4;
        if (name[0] == '?' || name[0] == '!')
            at = template->holds(report, name + 1) == (name[0] == '?') ? at : skip_condition(at);
        else if (name[0] != '/')
            VX_TRY(fill_slot(report, template, figures, name));
    }
    vx_mark_bytes(&report->markup, at, strlen(at));
    return report->labels.status;
}

vx_status vx_template_write(vx_report *report, const vx_template *template)
{
    const vx_folder *out = report->job->out;
    vx_printer printer;
    drafts figures = {0};
    vx_step_begin(report->ctx, "drawing the report",
                  report->smooth.values || report->findings.has_cells ? 3 : 2);
    vx_printer_open(report->ctx, out, VX_PAGE_FILE, &printer);
    report->markup = (vx_markup){.page = &printer};
    vx_status status =
        printer.status == VOXCLUST_OK ? fill_page(report, template, &figures) : printer.status;
    report->markup.page = NULL;
    VX_TRY(finish_draft(&printer, status));
    for (size_t i = 0; i < figures.n; i++)
        VX_TRY(vx_folder_publish(report->ctx, out, figures.names[i]));
    return vx_folder_publish(report->ctx, out, VX_PAGE_FILE);
}
