#include "report/cells.h"

#include <cblas.h>

#include "base/communicator.h"
#include "report/cell_tables.h"
#include "report/volumes.h"

enum { PIECE = 4096, BYTES_PER_ROW = 64, BYTES_PER_NUMBER = 14 };

/* The coefficients of k curves, and room to work out one. */
static double *activity_new(vx_arena *arena, size_t k, size_t d)
{
    return VX_NEW(arena, double, (k + 1) * d);
}

uint64_t vx_cell_results_memory(vx_context *ctx, const vx_store_header *header, size_t n_cells,
                                size_t k)
{
    vx_arena dry_run = vx_arena_dry_run(ctx);
    activity_new(&dry_run, k, header->basis.d);
    activity_new(&dry_run, VX_REMOVED, header->basis.d);
    uint64_t most =
        vx_max(vx_traces_memory(ctx, &header->basis), vx_cell_page_memory(ctx, header, n_cells, k));
    if (header->geometry.n_axes > 0)
        most = vx_max(most, vx_volumes_memory(ctx, header));
    return vx_add(dry_run.bytes + vx_cell_model_memory(&header->basis), most);
}

/* A voxel is in three volumes of 32 bits and one of 16, and perhaps in exports, which are deflated.
 */
uint64_t vx_cell_results_disk(const vx_store_header *header, size_t n_cells, size_t k)
{
    const vx_basis_spec *basis = &header->basis;
    uint64_t per_cell =
        (basis->n_frames + basis->d + VX_SAVED_FIELDS) * sizeof(float) + BYTES_PER_ROW;
    return 15 * vx_geometry_voxels(&header->geometry) + n_cells * per_cell +
           (k + 3 + VX_REMOVED) * basis->n_frames * BYTES_PER_NUMBER +
           vx_cell_page_disk(header, n_cells);
}

/* The map of cells, with other numbers or fewer bits. */
typedef struct {
    const vx_image *map;
    const uint32_t *labels; /* of each cell; NULL for its own number */
} relabelling;

static vx_status read_relabelled(const vx_image *image, uint64_t first, size_t n, void *values)
{
    const relabelling *r = image->source;
    uint32_t cells[PIECE];
    for (size_t at = 0; at < n; at += PIECE) {
        size_t count = vx_min(PIECE, n - at);
        VX_TRY(r->map->read(r->map, first + at, count, cells));
        for (size_t i = 0; i < count; i++) {
            uint32_t label = r->labels && cells[i] > 0 ? r->labels[cells[i] - 1] : cells[i];
            if (image->type == VX_UINT16)
                ((uint16_t *)values)[at + i] = (uint16_t)label;
            else
                ((uint32_t *)values)[at + i] = label;
        }
    }
    return VOXCLUST_OK;
}

static vx_image relabelled(relabelling *r, uint64_t largest)
{
    return (vx_image){.type = largest > UINT16_MAX ? VX_UINT32 : VX_UINT16,
                      .largest = largest,
                      .read = read_relabelled,
                      .source = r};
}

/* Each curve gets a mean of 0, which the drift lacks. */
static void find_removed(const vx_cells *cells, double *removed)
{
    const vx_trace_basis *basis = &cells->basis;
    size_t d = basis->d, n_frames = basis->plan.basis.spec.n_frames;
    double *work = removed + VX_REMOVED * d;
    for (size_t r = 0; r < VX_REMOVED; r++, removed += d) {
        double mean = 0;
        vx_trace_to_coefficients(basis, cells->removed + r * basis->stride, work, removed);
        for (size_t f = 0; f < n_frames; f++)
            mean += vx_basis_value(&basis->plan.basis, removed, f) / (double)n_frames;
        cblas_daxpy((int)d, -mean, basis->plan.level, 1, removed, 1);
    }
}

vx_status vx_cell_results_write(vx_results *results, const vx_cell_model *model,
                                const vx_image *mean, const vx_stimulation *stimulation)
{
    const vx_cells *cells = model->cells;
    const vx_assemblies *assemblies = model->assemblies;
    size_t k = assemblies ? assemblies->k : 0;
    if (!vx_is_root(results->ctx))
        return VOXCLUST_OK;
    vx_image map = cells->map;
    map.largest = cells->n;
    relabelling same = {&map, NULL}, grouped = {&map, assemblies ? assemblies->labels : NULL};
    const vx_image narrow = relabelled(&same, cells->n), labels = relabelled(&grouped, k);

    vx_arena arena = vx_arena_new(results->ctx);
    double *activity = activity_new(&arena, k, cells->basis.d);
    double *removed = activity_new(&arena, VX_REMOVED, cells->basis.d);
    vx_contents contents = {.ctx = results->ctx,
                            .store = model->store,
                            .images = {[VX_LABELS] = &labels,
                                       [VX_MEAN_IMAGE] = mean,
                                       [VX_CELL_MAP] = &map,
                                       [VX_CELL_WEIGHTS] = &cells->weights,
                                       [VX_NARROW_CELL_MAP] = &narrow},
                            .basis = &cells->basis.plan.basis,
                            .regressors = &stimulation->regressors,
                            .responses = &stimulation->of_assemblies,
                            .cell_responses = &stimulation->of_cells,
                            .cells = cells,
                            .assemblies = assemblies,
                            .activity = activity,
                            .removed = removed};
    vx_status status = arena.status;
    if (status == VOXCLUST_OK) {
        if (assemblies)
            vx_assemblies_coefficients(assemblies, &cells->basis, activity);
        if (cells->removed)
            find_removed(cells, removed);
        contents.json = vx_regressors_record(contents.regressors, vx_cell_model_to_json(model));
        status = vx_results_write(results, &contents);
    }
    vx_arena_free(&arena);
    return status;
}
