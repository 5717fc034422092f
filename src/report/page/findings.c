#include "report/page/findings.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "report/model.h"

enum { MAX_TIMES = 2000, MAX_POINTS = 60000 };

void vx_findings_new(vx_arena *arena, vx_findings *f)
{
    *f = (vx_findings){0};
    f->sizes = VX_NEW(arena, double, VX_MAX_CLUSTERS);
    f->shown = VX_NEW(arena, vx_shown_cluster, VX_MAX_SHOWN);
    f->times = VX_NEW(arena, double, MAX_TIMES);
    f->curves = VX_NEW(arena, float, MAX_POINTS);
    f->sweep = vx_alloc(arena, VX_MAX_CLUSTERS, sizeof *f->sweep);
    f->traces = vx_alloc(arena, VX_MAX_TRACES, sizeof *f->traces);
}

json_t *vx_findings_get(const vx_findings *f, const char *path)
{
    const char *dot = strchr(path, '.');
    if (!dot)
        return json_object_get(f->model, path);
    return json_object_get(json_object_getn(f->model, path, (size_t)(dot - path)), dot + 1);
}

/* The text once, and its numbers as Jansson's objects, which take up to twice as much. */
vx_status vx_findings_model_memory(vx_context *ctx, const vx_folder *folder, uint64_t *bytes)
{
    VX_TRY(vx_folder_get(ctx, folder, VX_MODEL_FILE, NULL, 0, bytes));
    if (*bytes == UINT64_MAX)
        return VX_BAD_INPUT(ctx, "%s holds no finished results: it has no " VX_MODEL_FILE,
                            folder->path.text);
    *bytes = vx_mul(*bytes, 3);
    return VOXCLUST_OK;
}

static size_t count_in_model(const vx_findings *f, const char *path, uint64_t most)
{
    json_int_t value = json_integer_value(vx_findings_get(f, path));
    return value > 0 && (uint64_t)value <= most ? (size_t)value : 0;
}

static vx_status read_model(vx_arena *arena, const vx_folder *folder, vx_findings *f)
{
    uint64_t bytes;
    VX_TRY(vx_findings_model_memory(arena->ctx, folder, &bytes));
    VX_TRY(vx_json_get(arena->ctx, folder, VX_MODEL_FILE, &f->model));
    vx_charge(arena, bytes / 3 * 2);
    VX_TRY(arena->status);
    if (json_integer_value(vx_findings_get(f, "format_version")) > VX_MODEL_VERSION)
        return VX_BAD_INPUT(arena->ctx, "%s/" VX_MODEL_FILE " needs a newer voxclust",
                            folder->path.text);
    f->k = count_in_model(f, "k", VX_MAX_CLUSTERS);
    f->d = count_in_model(f, "basis.size", VX_MAX_BASIS);
    f->n_frames = count_in_model(f, "basis.frames", VX_MAX_FRAMES);
    if (f->k == 0 || f->d == 0 || f->n_frames == 0)
        return VX_BAD_INPUT(arena->ctx, "%s/" VX_MODEL_FILE " is damaged, or is not a model",
                            folder->path.text);
    return VOXCLUST_OK;
}

static bool is_among_largest(const vx_findings *f, size_t i)
{
    size_t n_before = 0;
    for (size_t j = 0; j < f->k && n_before < VX_MAX_SHOWN; j++)
        n_before += f->sizes[j] > f->sizes[i] || (f->sizes[j] == f->sizes[i] && j < i);
    return n_before < VX_MAX_SHOWN;
}

static void read_clusters(vx_csv *csv, vx_findings *f)
{
    if (vx_csv_columns(csv, (const char *[]){"voxels"}, 1, f->sizes, f->k) < f->k)
        vx_csv_reject(csv, "ends too soon");
    for (size_t i = 0; i < f->k; i++)
        if (!(f->sizes[i] >= 0 && f->sizes[i] <= (double)VX_MAX_VOXELS))
            vx_csv_reject(csv, "has an impossible count of voxels");
    for (size_t i = 0; i < f->k && csv->status == VOXCLUST_OK; i++) {
        uint64_t n_voxels = (uint64_t)f->sizes[i];
        f->n_labelled += n_voxels;
        f->largest = vx_max(f->largest, n_voxels);
        if (is_among_largest(f, i))
            f->shown[f->n_shown++] = (vx_shown_cluster){.label = i + 1, .n_voxels = n_voxels};
    }
}

/* A curve has d degrees of freedom, so a few points for each of those draw it. */
static void read_curves(vx_csv *csv, vx_findings *f)
{
    size_t wanted = vx_min(vx_max(6 * f->d, 400), MAX_TIMES), n_rows = 0;
    f->n_times = vx_min(vx_min(wanted, MAX_POINTS / f->n_shown), f->n_frames);
    for (size_t i = 0; i < f->n_shown; i++)
        f->shown[i].curve = f->curves + i * f->n_times;
    for (size_t t = 0; t < f->n_times && csv->status == VOXCLUST_OK; t++) {
        for (; n_rows <= t * (f->n_frames - 1) / vx_max(f->n_times - 1, 1); n_rows++)
            if (!vx_csv_next_row(csv))
                vx_csv_reject(csv, "ends too soon");
        f->times[t] = vx_csv_number(csv);
        for (size_t label = 1, i = 0; i < f->n_shown; label++) {
            if (label == f->shown[i].label)
                f->shown[i++].curve[t] = (float)vx_csv_number(csv);
            else
                vx_csv_field(csv);
        }
    }
}

static void read_sweep(vx_csv *csv, vx_findings *f)
{
    static const char *const names[VX_SWEEP_COLUMNS] = {"k", "criterion", "seconds"};
    f->n_sweep = vx_csv_columns(csv, names, VX_SWEEP_COLUMNS, *f->sweep, VX_MAX_CLUSTERS);
}

/* An apostrophe before such a name keeps a spreadsheet from taking it for a formula. */
static const char *unguarded(const char *name)
{
    const char *first = name[0] == '\'' ? name + 1 + strspn(name + 1, " ") : "";
    return *first && strchr("=+-@\t\r", *first) ? name + 1 : name;
}

static void read_regressors(vx_csv *csv, vx_findings *f)
{
    vx_csv_field(csv);
    for (; vx_csv_field(csv); f->n_traces_given++)
        if (f->n_traces < VX_MAX_TRACES)
            snprintf(f->traces[f->n_traces++], VX_FIELD_SIZE, "%s", unguarded(csv->field));
    for (size_t label = 1, i = 0; i < f->n_shown; label++) {
        if (!vx_csv_next_row(csv))
            vx_csv_reject(csv, "ends too soon");
        if (label < f->shown[i].label)
            continue;
        vx_csv_field(csv);
        for (size_t t = 0; t < f->n_traces; t++)
            f->shown[i].correlations[t] = (float)vx_csv_number(csv);
        i++;
    }
}

vx_status vx_findings_read(vx_arena *arena, const vx_folder *folder, vx_findings *f)
{
    static const struct {
        const char *name;
        void (*read)(vx_csv *csv, vx_findings *f);
        bool optional;
    } tables[] = {
        {"clusters.csv", read_clusters, false},
        {"curves.csv", read_curves, false},
        {"selection.csv", read_sweep, true},
        {"regressors.csv", read_regressors, true},
    };
    VX_TRY(read_model(arena, folder, f));
    vx_palette_fill(&f->palette, f->k);
    for (size_t i = 0; i < VX_COUNT(tables); i++) {
        if (tables[i].optional && !vx_folder_has(folder, tables[i].name))
            continue;
        vx_csv csv;
        vx_csv_open(arena->ctx, folder, tables[i].name, &csv);
        tables[i].read(&csv, f);
        VX_TRY(vx_csv_close(&csv));
    }
    return VOXCLUST_OK;
}
