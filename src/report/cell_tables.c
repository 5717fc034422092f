#include "report/cell_tables.h"

#include <inttypes.h>
#include <math.h>

#include "base/parallel.h"
#include "io/npy.h"

/* Axes go by their names, whatever their order in the file. One that it lacks gives 0. */
static double along(const vx_geometry *geometry, const float values[VX_SPACE_AXES], char name)
{
    for (size_t a = 0; a < geometry->n_axes; a++)
        if (geometry->axes[a].name[0] == name)
            return values[a + VX_SPACE_AXES - geometry->n_axes];
    return 0;
}

void vx_print_cells(vx_printer *p, const vx_contents *contents)
{
    const vx_assemblies *assemblies = contents->assemblies;
    const char **names = contents->cells->names;
    vx_print(p, "cell,voxels,x,y,z,snr,kind,assembly,correlation%s\n", names ? ",name" : "");
    for (size_t i = 0; i < contents->cells->n; i++) {
        const vx_cell *cell = &contents->cells->cells[i];
        vx_print(p, "%zu,%" PRIu32, i + 1, cell->n_voxels);
        for (const char *name = "xyz"; *name; name++)
            vx_print_field(p,
                           contents->store
                               ? along(&contents->store->header.geometry, cell->centre, *name)
                               : NAN,
                           6);
        vx_print_field(p, cell->snr, 5);
        vx_print(p, ",%s,%" PRIu32, vx_cell_kind_names[cell->kind],
                 assemblies ? assemblies->labels[i] : 0);
        vx_print_field(p, assemblies ? assemblies->correlation[i] : NAN, 4);
        if (names)
            vx_print_text_field(p, names[i]);
        vx_print(p, "\n");
    }
}

void vx_print_saved_cells(vx_printer *p, const vx_contents *contents)
{
    vx_cells_print_saved(p, contents->cells);
}

void vx_print_removed(vx_printer *p, const vx_contents *contents)
{
    const vx_basis *basis = &contents->cells->basis.plan.basis;
    vx_print(p, "time,drift,flicker,x,y,z\n");
    for (size_t f = 0; f < basis->spec.n_frames; f++) {
        float values[VX_REMOVED];
        for (size_t r = 0; r < VX_REMOVED; r++)
            values[r] = (float)vx_basis_value(basis, contents->removed + r * basis->spec.d, f);
        vx_print_exactly(p, basis->spec.times[f]);
        vx_print_field(p, values[VX_DRIFT], 4);
        vx_print_field(p, values[VX_FLICKER], 4);
        for (const char *name = "xyz"; *name; name++)
            vx_print_field(p, along(&contents->store->header.geometry, values + VX_MOTION, *name),
                           4);
        vx_print(p, "\n");
    }
}

void vx_print_assemblies(vx_printer *p, const vx_contents *contents)
{
    vx_print(p, "assembly,cells,coherence,p,stability%s\n",
             contents->pooled ? ",recordings,agreement" : "");
    for (size_t a = 0; a < contents->assemblies->k; a++) {
        const vx_assembly *one = &contents->assemblies->assemblies[a];
        vx_print(p, "%zu,%" PRIu64, a + 1, one->n_cells);
        vx_print_field(p, one->coherence, 4);
        vx_print_field(p, one->p, 4);
        vx_print_field(p, one->stability, 4);
        if (contents->pooled) {
            const vx_sharing *sharing = &contents->pooled->joined.sharing[a];
            vx_print(p, ",%zu", sharing->n_recordings);
            vx_print_field(p, sharing->agreement, 4);
        }
        vx_print(p, "\n");
    }
}

void vx_print_assembly_activity(vx_printer *p, const vx_contents *contents)
{
    const vx_basis *basis = contents->basis;
    size_t k = contents->assemblies->k;
    vx_print(p, "time");
    for (size_t a = 0; a < k; a++)
        vx_print(p, ",assembly_%zu", a + 1);
    for (size_t f = 0; f < basis->spec.n_frames; f++) {
        vx_print(p, "\n");
        vx_print_exactly(p, basis->spec.times[f]);
        for (size_t a = 0; a < k; a++)
            vx_print_field(p, vx_basis_value(basis, contents->activity + a * basis->spec.d, f), 7);
    }
    vx_print(p, "\n");
}

/* ---- The traces ---- */

enum { BLOCK_VALUES = 1 << 18 };

typedef struct {
    vx_printer *printer;
    const vx_cells *cells;
    size_t n_frames, block_cells;
    double *work;  /* [n_workers][2 d] */
    float *values; /* [n_workers][block_cells][n_frames] */
} trace_writer;

static trace_writer trace_writer_new(vx_arena *arena, const vx_basis_spec *basis, size_t n_workers)
{
    trace_writer w = {.n_frames = basis->n_frames,
                      .block_cells = vx_div_up(BLOCK_VALUES, basis->n_frames)};
    w.work = VX_NEW(arena, double, n_workers * 2 * basis->d);
    w.values = VX_NEW(arena, float, n_workers *w.block_cells *w.n_frames);
    vx_charge(arena, (n_workers - 1) * VX_THREAD_RESERVE);
    return w;
}

uint64_t vx_traces_memory(vx_context *ctx, const vx_basis_spec *basis)
{
    vx_arena dry_run = vx_arena_dry_run(ctx);
    trace_writer_new(&dry_run, basis, 1);
    return dry_run.bytes;
}

static size_t cells_in_block(const trace_writer *w, size_t block)
{
    return vx_min(w->block_cells, w->cells->n - block * w->block_cells);
}

static vx_status evaluate_block(void *arg, size_t block, size_t worker)
{
    const trace_writer *w = arg;
    for (size_t i = 0; i < cells_in_block(w, block); i++)
        vx_cell_dff(w->cells, block * w->block_cells + i, w->work + worker * 2 * w->cells->basis.d,
                    w->values + (worker * w->block_cells + i) * w->n_frames);
    return VOXCLUST_OK;
}

static vx_status print_block(void *arg, size_t block, size_t worker)
{
    const trace_writer *w = arg;
    vx_print_bytes(w->printer, w->values + worker * w->block_cells * w->n_frames,
                   cells_in_block(w, block) * w->n_frames * sizeof(float));
    vx_step_advance(w->printer->ctx, cells_in_block(w, block));
    return w->printer->status;
}

void vx_print_traces(vx_printer *p, const vx_contents *contents)
{
    vx_context *ctx = contents->ctx;
    const vx_cells *cells = contents->cells;
    const vx_basis_spec *basis = &cells->basis.plan.basis.spec;
    size_t n_workers = vx_workers_within(ctx, vx_memory_left(ctx), vx_traces_memory(ctx, basis));
    vx_arena arena = vx_arena_new(ctx);
    trace_writer w = trace_writer_new(&arena, basis, n_workers);
    w.printer = p;
    w.cells = cells;
    vx_step_begin(ctx, "writing the traces", vx_max(cells->n, 1));
    vx_npy_print_header(p, sizeof(float), (size_t[]){cells->n, basis->n_frames}, 2);
    if (p->status == VOXCLUST_OK)
        p->status = arena.status;
    if (p->status == VOXCLUST_OK)
        p->status = vx_parallel_ordered(ctx, n_workers, vx_div_up(cells->n, w.block_cells),
                                        evaluate_block, print_block, &w);
    vx_arena_free(&arena);
}
