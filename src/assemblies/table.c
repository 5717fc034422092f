#include "assemblies/table.h"

#include "assemblies/assemblies.h"
#include "assemblies/series.h"
#include "assemblies/sheet.h"
#include "base/parallel.h"
#include "volume/input/times.h"

/* Cells are read in blocks of about this size, which keeps the reads of a table in Fortran's order
 * from being very short. */
#define BLOCK_BYTES (4 * VX_MIB)

typedef struct {
    const vx_matrix *matrix;
    vx_cells *cells;
    size_t block, work_size;
    double *work; /* [n_workers][work_size] */
} fitting;

static vx_status choose_times(vx_context *ctx, const vx_cell_table *table, const vx_matrix *matrix,
                              double *times)
{
    for (size_t f = 0; f < matrix->n_frames; f++)
        times[f] = matrix->times ? matrix->times[f] : (double)f;
    vx_volume frames = {
        .ctx = ctx, .name = table->path, .n_frames = matrix->n_frames, .times = times};
    return table->times ? vx_times_read(&frames, 0, matrix->n_frames, table->times) : VOXCLUST_OK;
}

static vx_status check_shape(vx_context *ctx, const vx_matrix *matrix, const vx_basis_spec *spec)
{
    bool is_transposed = false;
    if (matrix->n_cells == 0)
        return VX_BAD_INPUT(ctx, "%s has no cells", matrix->path);
    if (matrix->n_frames > VX_MAX_FRAMES || matrix->n_cells >= UINT32_MAX)
        return VX_BAD_INPUT(ctx, "%s is too large: %s cells by %s frames", matrix->path,
                            vx_grouped(matrix->n_cells).text, vx_grouped(matrix->n_frames).text);
    if (!matrix->times && matrix->n_cells >= VX_MIN_TRACE_FRAMES)
        VX_TRY(vx_matrix_looks_transposed(ctx, matrix, &is_transposed));
    if (is_transposed)
        vx_warn(ctx,
                "%s looks transposed: it is read as %s cells by %s frames, but its values are "
                "smoother from cell to cell than from frame to frame; save it with %s",
                matrix->path, vx_grouped(matrix->n_cells).text, vx_grouped(matrix->n_frames).text,
                matrix->values ? "a cell in each row, or with a first column headed 'time'"
                               : "a cell in each row");
    return vx_trace_basis_check(ctx, spec, matrix->path);
}

static vx_status fit_block(void *arg, size_t item, size_t worker)
{
    const fitting *f = arg;
    vx_cells *cells = f->cells;
    size_t first = item * f->block, n = vx_min(f->block, cells->n - first);
    size_t n_frames = f->matrix->n_frames;
    double *work = f->work + worker * f->work_size;
    double *samples = work + vx_max(2 * cells->basis.d, f->block);
    VX_TRY(vx_matrix_read(cells->arena.ctx, f->matrix, first, n, n_frames, samples, work));
    for (size_t i = 0; i < n; i++) {
        VX_TRY(vx_poll(cells->arena.ctx));
        cells->cells[first + i] = vx_series_fit(&cells->basis, samples + i * n_frames, work,
                                                vx_cell_trace(cells, first + i));
    }
    vx_step_advance(cells->arena.ctx, n);
    return VOXCLUST_OK;
}

static vx_status fit_cells(vx_arena *scratch, const vx_cell_table *table, const vx_matrix *matrix,
                           const vx_basis_spec *spec, vx_cells *cells)
{
    vx_context *ctx = scratch->ctx;
    fitting f = {.matrix = matrix, .cells = cells};
    f.block = vx_max(1, vx_min(BLOCK_BYTES / sizeof(double) / spec->n_frames, matrix->n_cells));
    f.work_size = vx_round_up(vx_max(2 * spec->d, f.block) + f.block * spec->n_frames, 8);
    uint64_t each = f.work_size * sizeof(double) + VX_KIB;

    vx_cells dry = {.arena = vx_arena_dry_run(ctx)};
    dry.basis = vx_trace_basis_new(&dry.arena, spec);
    vx_cells_allocate(&dry, matrix->n_cells);
    uint64_t grouping = vx_find_assemblies_memory(ctx, matrix->n_cells, spec->d);
    if (table->memory_after)
        grouping = vx_add(grouping, table->memory_after(ctx, spec, matrix->n_cells));
    grouping -= vx_min(grouping, scratch->bytes); /* which are given back by then */
    VX_TRY(vx_memory_require(ctx, vx_add(dry.arena.bytes, vx_max(each, grouping))));

    cells->basis = vx_trace_basis_new(&cells->arena, spec);
    VX_TRY(vx_cells_allocate(cells, matrix->n_cells));
    size_t n_workers = vx_workers_within(ctx, vx_memory_left(ctx), each);
    f.work = VX_NEW(scratch, double, n_workers *f.work_size);
    VX_TRY(scratch->status);
    vx_step_begin(ctx, "fitting traces", cells->n);
    return vx_parallel(ctx, n_workers, vx_div_up(cells->n, f.block), fit_block, &f);
}

static void warn_of_artefacts(const vx_cells *cells, const char *path)
{
    size_t n = 0, first = 0;
    for (size_t i = cells->n; i-- > 0;) {
        if (cells->cells[i].kind == VX_ARTEFACT) {
            first = i;
            n++;
        }
    }
    if (n > 0)
        vx_warn(cells->arena.ctx,
                "%s: cells that are constant or lack samples are marked as artefacts: %s of %s, "
                "the first being cell %zu",
                path, vx_grouped(n).text, vx_grouped(cells->n).text, first + 1);
}

static vx_status copy_names(const vx_matrix *matrix, vx_cells *cells)
{
    if (!matrix->names)
        return VOXCLUST_OK;
    cells->names = VX_NEW(&cells->arena, const char *, matrix->n_cells);
    for (size_t i = 0; cells->names && i < matrix->n_cells; i++) {
        const char *name = matrix->names[i * matrix->name_step];
        cells->names[i] = vx_strdup(&cells->arena, name);
        vx_charge(&cells->arena, vx_cell_name_memory(name));
    }
    return cells->arena.status;
}

static vx_status read_cells(vx_arena *scratch, const vx_cell_table *table, vx_matrix *matrix,
                            vx_cells *cells)
{
    vx_context *ctx = scratch->ctx;
    VX_TRY(vx_npy_claims(table->path) ? vx_matrix_open_npy(ctx, table->path, matrix)
                                      : vx_sheet_read(scratch, table->path, matrix));
    vx_basis_spec spec = {VX_BSPLINE, VX_DETREND_NONE, table->n_basis, matrix->n_frames, NULL};
    if (spec.d == 0)
        spec.d = vx_trace_basis_size(vx_max(matrix->n_cells, 1), matrix->n_frames);
    VX_TRY(check_shape(ctx, matrix, &spec));
    double *times = VX_NEW(&cells->arena, double, matrix->n_frames);
    VX_TRY(cells->arena.status);
    VX_TRY(choose_times(ctx, table, matrix, times));
    spec.times = times;
    VX_TRY(copy_names(matrix, cells));
    VX_TRY(fit_cells(scratch, table, matrix, &spec, cells));
    warn_of_artefacts(cells, table->path);
    if (matrix->values)
        vx_summarise(ctx, "layout", "a cell in each %s",
                     matrix->frame_step == 1 && matrix->cell_step > 1 ? "row" : "column");
    return VOXCLUST_OK;
}

vx_status vx_cell_table_read(vx_context *ctx, const vx_cell_table *table, vx_cells *cells)
{
    *cells = (vx_cells){.arena = vx_arena_new(ctx)};
    vx_arena scratch = vx_arena_new(ctx);
    vx_matrix matrix = {.npy.file = VX_NO_FILE};
    vx_memory_begin_sizing(ctx);
    vx_status status = read_cells(&scratch, table, &matrix, cells);
    vx_npy_close(&matrix.npy);
    vx_arena_free(&scratch);
    return status;
}
