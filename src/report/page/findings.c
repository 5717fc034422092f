#include "report/page/findings.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "regressors/frames.h"

enum { MAX_TIMES = 2000, MAX_POINTS = 60000 };

void vx_findings_allocate(vx_arena *arena, vx_findings *f)
{
    f->sizes = VX_NEW(arena, double, VX_MAX_CLUSTERS);
    f->shown = VX_NEW(arena, vx_shown_cluster, VX_MAX_SHOWN);
    f->times = VX_NEW(arena, double, MAX_TIMES);
    f->curves = VX_NEW(arena, float, MAX_POINTS);
    f->activity = VX_NEW(arena, float, MAX_POINTS);
    f->sweep = vx_alloc(arena, VX_MAX_CLUSTERS, sizeof *f->sweep);
    f->traces = vx_alloc(arena, VX_MAX_TRACES, sizeof *f->traces);
}

static size_t count_in_model(const vx_findings *f, const char *path, uint64_t most)
{
    json_int_t value = json_integer_value(vx_model_member(f->model, path));
    return value > 0 && (uint64_t)value <= most ? (size_t)value : 0;
}

static const char *unit_of_time(const vx_findings *f)
{
    static const char *const units[] = {
        [VX_IN_SECONDS] = " (s)", [VX_IN_FRAMES] = " (frames)", [VX_IN_OTHER_UNITS] = ""};
    double first = json_number_value(vx_model_member(f->model, "basis.first_time"));
    double last = json_number_value(vx_model_member(f->model, "basis.last_time"));
    return units[vx_time_unit_of(first, last, f->n_frames)];
}

vx_status vx_findings_read_model(vx_arena *arena, const vx_folder *folder, vx_findings *f)
{
    vx_path path;
    VX_TRY(vx_path_format(arena->ctx, &path, "%s/" VX_MODEL_FILE, folder->path.text));
    VX_TRY(vx_model_file_read(arena, path.text, VX_ANY_KIND, &f->model));
    f->has_cells = (vx_model_traits(f->model) & VX_OF_CELLS) != 0;
    f->n_cells = count_in_model(f, "cells.count", UINT32_MAX);
    f->k = f->has_cells ? vx_min(count_in_model(f, "k", f->n_cells), VX_MAX_CLUSTERS)
                        : count_in_model(f, "k", VX_MAX_CLUSTERS);
    f->d = count_in_model(f, "basis.size", VX_MAX_BASIS);
    f->n_frames = count_in_model(f, "basis.frames", VX_MAX_FRAMES);
    if ((f->k == 0 && !f->has_cells) || f->d == 0 || f->n_frames == 0)
        return VX_BAD_INPUT(arena->ctx, "%s is damaged, or is not a model", path.text);
    f->time_unit = unit_of_time(f);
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
            f->shown[f->n_shown++] = (vx_shown_cluster){.label = i + 1, .size = n_voxels};
    }
}

/* The largest come first. */
static void read_assemblies(vx_csv *csv, vx_findings *f)
{
    if (vx_csv_columns(csv, (const char *[]){"cells"}, 1, f->sizes, f->k) < f->k)
        vx_csv_reject(csv, "ends too soon");
    for (size_t i = 0; i < f->k && csv->status == VOXCLUST_OK; i++) {
        if (!(f->sizes[i] >= 0 && f->sizes[i] <= (double)f->n_cells))
            vx_csv_reject(csv, "has an impossible count of cells");
        else if (i < VX_MAX_SHOWN_ASSEMBLIES)
            f->shown[f->n_shown++] =
                (vx_shown_cluster){.label = i + 1, .size = (uint64_t)f->sizes[i]};
    }
}

static bool have_one_shape(const float *a, const float *b, size_t n)
{
    double mean_a = 0, mean_b = 0, aa = 0, ab = 0, bb = 0;
    for (size_t t = 0; t < n; t++) {
        mean_a += a[t] / (double)n;
        mean_b += b[t] / (double)n;
    }
    for (size_t t = 0; t < n; t++) {
        aa += (a[t] - mean_a) * (a[t] - mean_a);
        ab += (a[t] - mean_a) * (b[t] - mean_b);
        bb += (b[t] - mean_b) * (b[t] - mean_b);
    }
    return ab > 0.9 * sqrt(aa * bb);
}

static bool are_alike(const vx_findings *f)
{
    size_t n_alike = 0;
    for (size_t i = 1; i < f->n_shown; i++)
        n_alike += have_one_shape(f->curves + (i - 1) * f->n_times, f->curves + i * f->n_times,
                                  f->n_times);
    return 3 * n_alike > 2 * (f->n_shown - 1);
}

/* A curve has d degrees of freedom, so a few points for each of those draw it. */
static void read_in_time(vx_csv *csv, vx_findings *f, float *values)
{
    size_t wanted = vx_min(vx_max(6 * f->d, 400), MAX_TIMES), n_rows = 0;
    f->n_times = vx_min(vx_min(wanted, MAX_POINTS / f->n_shown), f->n_frames);
    for (size_t t = 0; t < f->n_times && csv->status == VOXCLUST_OK; t++) {
        for (; n_rows <= t * (f->n_frames - 1) / vx_max(f->n_times - 1, 1); n_rows++)
            vx_csv_need_row(csv);
        f->times[t] = vx_csv_number(csv);
        for (size_t label = 1, i = 0; i < f->n_shown; label++) {
            if (label == f->shown[i].label)
                values[i++ * f->n_times + t] = (float)vx_csv_number(csv);
            else
                vx_csv_field(csv);
        }
    }
}

static void read_curves(vx_csv *csv, vx_findings *f)
{
    read_in_time(csv, f, f->curves);
    memcpy(f->activity, f->curves, f->n_shown * f->n_times * sizeof *f->curves);
    f->alike = are_alike(f);
}

static void read_activity(vx_csv *csv, vx_findings *f)
{
    read_in_time(csv, f, f->activity);
    f->normalised = true;
}

static void read_sweep(vx_csv *csv, vx_findings *f)
{
    static const char *const names[VX_SWEEP_COLUMNS] = {"k", "criterion"};
    f->n_sweep = vx_csv_columns(csv, names, VX_SWEEP_COLUMNS, *f->sweep, VX_MAX_CLUSTERS);
}

static void read_regressors(vx_csv *csv, vx_findings *f)
{
    vx_csv_field(csv);
    for (; vx_csv_field(csv); f->n_traces_given++)
        if (f->n_traces < VX_MAX_TRACES)
            snprintf(f->traces[f->n_traces++], VX_FIELD_SIZE, "%s", vx_csv_unguarded(csv->field));
    for (size_t label = 1, i = 0; i < f->n_shown; label++) {
        vx_csv_need_row(csv);
        if (label < f->shown[i].label)
            continue;
        vx_csv_field(csv);
        for (size_t t = 0; t < f->n_traces; t++)
            f->shown[i].correlations[t] = (float)vx_csv_number(csv);
        i++;
    }
}

typedef struct {
    const char *name;
    void (*read)(vx_csv *csv, vx_findings *f);
    bool optional;
} table;

static vx_status read_tables(vx_context *ctx, const vx_folder *folder, const table *tables,
                             size_t n, vx_findings *f)
{
    if (f->has_cells)
        vx_palette_fill_safe(&f->palette, f->k);
    else
        vx_palette_fill(&f->palette, f->k);
    for (size_t i = 0; i < n && f->k > 0; i++) {
        bool found;
        VX_TRY(vx_folder_find(ctx, folder, tables[i].name, &found));
        if (tables[i].optional && !found)
            continue;
        vx_csv csv;
        vx_csv_open(ctx, folder, tables[i].name, &csv);
        tables[i].read(&csv, f);
        VX_TRY(vx_csv_close(&csv));
    }
    return VOXCLUST_OK;
}

vx_status vx_findings_read_clusters(vx_context *ctx, const vx_folder *folder, vx_findings *f)
{
    static const table tables[] = {
        {"clusters.csv", read_clusters, false},    {"curves.csv", read_curves, false},
        {"activity.csv", read_activity, true},     {"selection.csv", read_sweep, true},
        {"regressors.csv", read_regressors, true},
    };
    return read_tables(ctx, folder, tables, VX_COUNT(tables), f);
}

vx_status vx_findings_read_assemblies(vx_context *ctx, const vx_folder *folder, vx_findings *f)
{
    static const table tables[] = {{"assemblies.csv", read_assemblies, false},
                                   {"activity.csv", read_activity, false},
                                   {"regressors.csv", read_regressors, true}};
    return read_tables(ctx, folder, tables, VX_COUNT(tables), f);
}
