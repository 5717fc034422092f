#include "report/page/roster.h"

#include <math.h>
#include <string.h>

void vx_roster_allocate(vx_arena *arena, size_t n_cells, size_t n_frames, vx_roster *roster)
{
    *roster = (vx_roster){.n_cells = n_cells};
    roster->classes = VX_NEW(arena, uint16_t, n_cells);
    roster->marks = VX_NEW(arena, uint16_t, n_cells);
    roster->scores = vx_alloc(arena, VX_MAX_CLUSTERS, sizeof *roster->scores);
    roster->picks = vx_alloc(arena, 1 + VX_MAX_GROUPS, sizeof *roster->picks);
    roster->times = VX_NEW(arena, double, n_frames);
    roster->trace = VX_NEW(arena, float, n_frames);
}

static bool is_clearer(const vx_pick *a, const vx_pick *b)
{
    return a->kind != b->kind ? a->kind < b->kind : a->snr > b->snr;
}

static void consider(vx_roster *roster, size_t row, const vx_pick *pick)
{
    vx_pick *picks = roster->picks[row];
    size_t most = row == 0 ? VX_MAX_PICKS : VX_MAX_MEMBERS, *n = &roster->n_picks[row];
    if (*n == most && !is_clearer(pick, &picks[most - 1]))
        return;
    *n += *n < most;
    size_t at = *n - 1;
    for (; at > 0 && is_clearer(pick, &picks[at - 1]); at--)
        picks[at] = picks[at - 1];
    picks[at] = *pick;
}

static void read_cell(vx_csv *csv, size_t i, size_t k, vx_roster *roster)
{
    vx_pick pick = {.cell = i + 1};
    double number = vx_csv_number(csv);
    vx_csv_field(csv);
    for (size_t a = 0; a < VX_SPACE_AXES; a++)
        pick.position[a] = vx_csv_number(csv);
    pick.snr = vx_csv_number(csv);
    int kind = vx_csv_field(csv) ? vx_word_index(vx_cell_kind_names, csv->field) : -1;
    double assembly = vx_csv_number(csv);
    pick.correlation = vx_csv_number(csv);
    if (number != (double)pick.cell || kind < 0 || !(assembly >= 0)) {
        vx_csv_reject(csv, "has a cell that is out of order or impossible");
        return;
    }
    size_t label = assembly <= (double)k ? (size_t)assembly : 0;
    pick.kind = (vx_cell_kind)kind;
    roster->classes[i] = (uint16_t)(label > 0 ? label : k + 1 + pick.kind);
    roster->marks[i] = (uint16_t)(1 + pick.kind + VX_N_KINDS * (i % (UINT8_MAX / VX_N_KINDS)));
    if (pick.kind != VX_ARTEFACT)
        consider(roster, 0, &pick);
    if (label > 0 && label <= VX_MAX_GROUPS)
        consider(roster, label, &pick);
}

static void read_cells(vx_csv *csv, size_t k, vx_roster *roster)
{
    static const char *const columns[] = {"cell", "voxels", "x",        "y",          "z",
                                          "snr",  "kind",   "assembly", "correlation"};
    for (size_t c = 0; c < VX_COUNT(columns); c++)
        if (!vx_csv_field(csv) || strcmp(csv->field, columns[c]) != 0)
            vx_csv_reject(csv, "lacks a column");
    for (size_t i = 0; i < roster->n_cells && csv->status == VOXCLUST_OK; i++) {
        if (vx_csv_next_row(csv))
            read_cell(csv, i, k, roster);
        else
            vx_csv_reject(csv, "ends too soon");
    }
}

static void read_scores(vx_csv *csv, size_t k, vx_roster *roster)
{
    static const char *const names[VX_SCORES] = {"coherence", "p", "stability"};
    vx_csv_columns(csv, names, VX_SCORES, *roster->scores, k);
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
    read_cells(&csv, f->k, roster);
    VX_TRY(vx_csv_close(&csv));
    if (f->k == 0)
        return VOXCLUST_OK;
    vx_csv_open(ctx, folder, "assemblies.csv", &csv);
    read_scores(&csv, f->k, roster);
    return vx_csv_close(&csv);
}
