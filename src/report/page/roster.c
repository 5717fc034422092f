#include "report/page/roster.h"

#include <math.h>
#include <string.h>

#include "io/npy.h"

enum { NUMBER = VX_MEASURES, ASSEMBLY, KIND, COLUMNS };

const char *const vx_score_names[VX_SCORES] = {"coherence", "p", "stability"};
const char *const vx_cell_columns[COLUMNS] = {"x",           "y",    "z",        "snr",
                                              "correlation", "cell", "assembly", "kind"};

void vx_roster_allocate(vx_arena *arena, size_t n_cells, size_t k, size_t n_frames,
                        vx_roster *roster)
{
    size_t step = vx_max(vx_div_up(n_cells, VX_MAX_LISTED), 1);
    *roster = (vx_roster){.n_cells = vx_div_up(n_cells, step), .step = step, .n_frames = n_frames};
    roster->cells = VX_NEW(arena, vx_listed_cell, roster->n_cells);
    roster->scores = vx_alloc(arena, k, sizeof *roster->scores);
    roster->times = VX_NEW(arena, double, n_frames);
    roster->trace = VX_NEW(arena, float, n_frames);
}

static bool is_clearer(const vx_listed_cell *a, const vx_listed_cell *b)
{
    return a->kind != b->kind ? a->kind < b->kind
                              : a->measures[VX_CELL_SNR] > b->measures[VX_CELL_SNR];
}

static void consider(vx_roster *roster, size_t row, size_t i)
{
    const vx_listed_cell *cells = roster->cells;
    uint32_t *picks = roster->picks[row];
    size_t most = row == 0 ? VX_MAX_PICKS : VX_MAX_MEMBERS, *n = &roster->n_picks[row];
    if (*n == most && !is_clearer(&cells[i], &cells[picks[most - 1]]))
        return;
    *n += *n < most;
    size_t at = *n - 1;
    for (; at > 0 && is_clearer(&cells[i], &cells[picks[at - 1]]); at--)
        picks[at] = picks[at - 1];
    picks[at] = (uint32_t)i;
}

static void read_cell(vx_csv *csv, const vx_csv_header *header, size_t i, size_t k,
                      vx_roster *roster)
{
    double values[COLUMNS];
    vx_csv_values(csv, header, values);
    int kind = vx_word_index(vx_cell_kind_names, csv->text);
    vx_listed_cell *cell = &roster->cells[i];
    cell->number = (uint32_t)(1 + i * roster->step);
    if (values[NUMBER] != cell->number || kind < 0 || !(values[ASSEMBLY] >= 0)) {
        vx_csv_reject(csv, "has a cell that is out of order or impossible");
        return;
    }
    cell->assembly = values[ASSEMBLY] <= (double)k ? (uint16_t)values[ASSEMBLY] : 0;
    cell->kind = (uint16_t)kind;
    for (size_t m = 0; m < VX_MEASURES; m++)
        cell->measures[m] = (float)values[m];
    if (kind != VX_ARTEFACT)
        consider(roster, 0, i);
    if (cell->assembly > 0 && cell->assembly <= VX_MAX_GROUPS)
        consider(roster, cell->assembly, i);
}

static void read_cells(vx_csv *csv, const vx_findings *f, vx_roster *roster)
{
    const vx_csv_header header = vx_csv_read_header(csv, vx_cell_columns, COLUMNS, KIND);
    for (size_t row = 0; row < f->n_cells && vx_csv_need_row(csv); row++)
        if (row % roster->step == 0)
            read_cell(csv, &header, row / roster->step, f->k, roster);
}

static void read_scores(vx_csv *csv, size_t k, vx_roster *roster)
{
    vx_csv_columns(csv, vx_score_names, VX_SCORES, *roster->scores, k);
    for (size_t a = 0; a < k; a++) {
        roster->largest_p = fmax(roster->largest_p, roster->scores[a][VX_P]);
        roster->n_unstable += roster->scores[a][VX_STABILITY] < VX_LEAST_STABLE;
    }
}

vx_status vx_roster_read(vx_context *ctx, const vx_folder *folder, const vx_findings *f,
                         vx_roster *roster)
{
    vx_csv csv;
    const json_t *times = vx_model_member(f->model, "basis.times");
    for (size_t t = 0; t < f->n_frames; t++)
        roster->times[t] = json_number_value(json_array_get(times, t));
    vx_csv_open(ctx, folder, "cells.csv", &csv);
    read_cells(&csv, f, roster);
    VX_TRY(vx_csv_close(&csv));
    if (f->k == 0)
        return VOXCLUST_OK;
    vx_csv_open(ctx, folder, "assemblies.csv", &csv);
    read_scores(&csv, f->k, roster);
    return vx_csv_close(&csv);
}

vx_status vx_roster_read_trace(vx_context *ctx, vx_file traces, const vx_roster *roster, size_t i)
{
    size_t size = roster->n_frames * sizeof *roster->trace;
    VX_TRY(vx_poll(ctx));
    return vx_file_read(ctx, traces, roster->trace, size, VX_NPY_HEADER + i * roster->step * size);
}
