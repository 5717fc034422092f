/* A file is read once to learn its columns and once more for each, so no table is held. */
#include "export/nwb_tables.h"

#include <math.h>
#include <stdlib.h>

#include "regressors/table.h"
#include "report/page/csv.h"

_Static_assert(VX_FIELD_SIZE > VX_LONGEST_NAME + 1, "a name and its apostrophe fit in a field");

enum { MAX_COLUMNS = 64, BLOCK_ROWS = 512 };

typedef enum { WHOLE, TEXT, REAL, MOMENT, SPAN } column_kind; /* the last two are of time */

typedef struct {
    const char *name;
    column_kind kind;
    const char *description;
} column;

/* A column that is not listed holds reals if it can, and else text. */
static const column known[] = {
    {"cell", WHOLE, "The cell's number, from 1."},
    {"voxels", WHOLE, "How many voxels the cell has."},
    {"x", REAL, "The cell's centre along x, in voxels from 0."},
    {"y", REAL, "The cell's centre along y, in voxels from 0."},
    {"z", REAL, "The cell's centre along z, in voxels from 0."},
    {"snr", REAL, "The standard deviation of the cell's fitted curve, over the noise in a frame."},
    {"kind", TEXT, "soma, process or artefact."},
    {"assembly", WHOLE, "The assembly's number, from 1; 0 for none."},
    {"correlation", REAL, "Of a cell with the rest of its assembly, or else with the regressor."},
    {"cell_name", TEXT, "The cell's name in the table that it came from."},
    {"cells", WHOLE, "How many cells the assembly has."},
    {"coherence", REAL, "The mean correlation between its cells, corrected for their noise."},
    {"p", REAL, "The chance of so strong a result among traces that are shifted in time."},
    {"q", REAL, "The least rate of false discoveries at which this is a discovery."},
    {"stability", REAL, "From 0 to 1: how well its cells hold together in each half."},
    {"regressor", TEXT, "The name of the regressor."},
    {"onset", MOMENT, "When the event began, in seconds."},
    {"duration", SPAN, "How long it lasted, in seconds."},
    {"lag", SPAN, "The time since the onset, in seconds."},
    {"response", REAL, "The mean dF/F after the onsets, less the baseline before them."},
    {"mean", REAL, "The mean dF/F over trials, less the baseline before their onsets."},
    {"error", REAL, "The standard error of that mean."},
    {"trials", WHOLE, "How many trials reach this lag."},
};

typedef struct {
    vx_nwb *nwb;
    const vx_folder *results;
    const vx_nwb_table *table;
    size_t n_columns;
    uint64_t n_rows;
    column columns[MAX_COLUMNS];
    char names[MAX_COLUMNS][VX_FIELD_SIZE];
    union {
        int64_t wholes[BLOCK_ROWS];
        double reals[BLOCK_ROWS];
        const char *texts[BLOCK_ROWS];
    } block;
    char fields[BLOCK_ROWS][VX_FIELD_SIZE];
    vx_csv csv;
} copying;

static column column_named(const char *name)
{
    if (strcmp(name, "name") == 0) /* which is the table's own, to pynwb */
        name = "cell_name";
    for (const column *c = known; c < known + VX_COUNT(known); c++)
        if (strcmp(c->name, name) == 0)
            return *c;
    return (column){name, REAL, NULL};
}

static bool is_number(const char *field)
{
    char *end;
    strtod(field, &end);
    return *end == '\0';
}

static vx_status survey(copying *c)
{
    vx_csv *csv = &c->csv;
    vx_csv_open(c->nwb->ctx, c->results, c->table->file, csv);
    for (; c->n_columns < MAX_COLUMNS && vx_csv_field(csv); c->n_columns++) {
        if (csv->field[0] == '\0' || strpbrk(csv->field, "/:"))
            vx_csv_reject(csv, "has a column whose name NWB cannot take");
        c->columns[c->n_columns] =
            column_named(memcpy(c->names[c->n_columns], csv->field, VX_FIELD_SIZE));
    }
    if (vx_csv_field(csv))
        vx_csv_reject(csv, "has more than 64 columns");
    for (; vx_csv_next_row(csv); c->n_rows++)
        for (column *k = c->columns; k < c->columns + c->n_columns; k++)
            if (!vx_csv_field(csv))
                vx_csv_reject(csv, "lacks a field");
            else if (!k->description && !is_number(csv->field))
                k->kind = TEXT;
    if (c->table->n_rows && c->n_rows != c->table->n_rows)
        vx_csv_reject(csv, "ends with another number of rows than the model has");
    return vx_csv_close(csv);
}

static void take_field(copying *c, column_kind kind, size_t i)
{
    if (kind == TEXT) {
        vx_csv_field(&c->csv);
        if (strlen(c->csv.field) == VX_FIELD_SIZE - 1)
            vx_csv_reject(&c->csv, "has a text that is too long");
        memcpy(c->fields[i], c->csv.field, VX_FIELD_SIZE);
        c->block.texts[i] = vx_nwb_utf8(c->nwb, vx_csv_unguarded(c->fields[i]));
        return;
    }
    double number = vx_csv_number(&c->csv);
    if (kind == REAL)
        c->block.reals[i] = number;
    else if (kind != WHOLE)
        c->block.reals[i] = (kind == MOMENT ? c->table->origin : 0) + c->table->scale * number;
    else if (fabs(number) < 0x1p53 && number == rint(number))
        c->block.wholes[i] = (int64_t)number;
    else
        vx_csv_reject(&c->csv, "lacks a whole number");
}

static vx_status copy_column(copying *c, size_t index)
{
    const column *k = &c->columns[index];
    hid_t type = k->kind == TEXT    ? c->nwb->text
                 : k->kind == WHOLE ? H5T_NATIVE_INT64
                                    : H5T_NATIVE_DOUBLE;
    const vx_nwb_path path = vx_nwb_child(c->table->path, k->name);
    vx_nwb_array(c->nwb, path.text, type, (vx_nwb_shape){1, {c->n_rows}, {0}}, NULL);
    vx_nwb_set_type(c->nwb, path.text, "VectorData");
    vx_nwb_set_text(c->nwb, path.text, "description",
                    k->description ? k->description : "See voxclust-results(5).");
    vx_csv_open(c->nwb->ctx, c->results, c->table->file, &c->csv);
    for (uint64_t row = 0; row < c->n_rows && vx_csv_next_row(&c->csv); row++) {
        size_t i = row % BLOCK_ROWS;
        for (size_t skipped = 0; skipped < c->n_columns; skipped++)
            if (skipped == index)
                take_field(c, k->kind, i);
            else
                vx_csv_field(&c->csv);
        if (i + 1 == BLOCK_ROWS || row + 1 == c->n_rows)
            vx_nwb_fill(c->nwb, path.text, row - i, i + 1, &c->block);
    }
    VX_TRY(vx_csv_close(&c->csv));
    return vx_poll(c->nwb->ctx);
}

void vx_nwb_write_range(vx_nwb *nwb, const char *path, uint64_t first, uint64_t n)
{
    int64_t block[BLOCK_ROWS];
    vx_nwb_array(nwb, path, H5T_NATIVE_INT64, (vx_nwb_shape){1, {n}, {0}}, NULL);
    for (uint64_t done = 0; done < n; done += BLOCK_ROWS) {
        for (size_t i = 0; i < BLOCK_ROWS; i++)
            block[i] = (int64_t)(first + done + i);
        vx_nwb_fill(nwb, path, done, vx_min(BLOCK_ROWS, n - done), block);
    }
}

static vx_status copy_table(copying *c)
{
    const vx_nwb_table *t = c->table;
    const char *names[MAX_COLUMNS + 1];
    const vx_nwb_path id = vx_nwb_child(t->path, "id");
    VX_TRY(survey(c));
    if (c->n_rows == 0)
        return VOXCLUST_OK;
    vx_nwb_group(c->nwb, t->path, t->type, t->description);
    for (size_t i = 0; i < c->n_columns && c->nwb->status == VOXCLUST_OK; i++) {
        names[i] = c->columns[i].name;
        VX_TRY(copy_column(c, i));
    }
    names[c->n_columns] = t->extra;
    vx_nwb_set(c->nwb, t->path, "colnames", c->nwb->text,
               (vx_nwb_shape){1, {c->n_columns + (t->extra != NULL)}, {0}}, names);
    vx_nwb_write_range(c->nwb, id.text, 1, c->n_rows);
    vx_nwb_set_type(c->nwb, id.text, "ElementIdentifiers");
    return VOXCLUST_OK;
}

void vx_nwb_write_table(vx_nwb *nwb, const vx_folder *results, const vx_nwb_table *table)
{
    if (nwb->status != VOXCLUST_OK)
        return;
    vx_arena arena = vx_arena_new(nwb->ctx);
    copying *c = VX_NEW(&arena, copying, 1);
    if (c) {
        c->nwb = nwb;
        c->results = results;
        c->table = table;
    }
    vx_nwb_note(nwb, c ? copy_table(c) : arena.status);
    vx_arena_free(&arena);
}
