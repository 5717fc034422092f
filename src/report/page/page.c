#include "report/page/page.h"

#include "report/page/cell_page.h"
#include "report/page/cluster_page.h"
#include "report/page/pool_page.h"
#include "volume/formats/table.h"

static uint64_t shared_memory(vx_context *ctx)
{
    vx_arena dry_run = vx_arena_dry_run(ctx);
    vx_findings findings;
    vx_findings_allocate(&dry_run, &findings);
    return dry_run.bytes + 3 * vx_map_memory();
}

uint64_t vx_pool_page_memory(vx_context *ctx)
{
    vx_arena dry_run = vx_arena_dry_run(ctx);
    vx_tuning tuning;
    vx_tuning_allocate(&dry_run, 0, VX_MAX_CLUSTERS, &tuning);
    return dry_run.bytes + shared_memory(ctx);
}

uint64_t vx_page_memory(vx_context *ctx, const vx_store_header *header)
{
    uint64_t n_voxels = header ? vx_geometry_voxels(&header->geometry) : VX_MAX_VOXELS;
    uint64_t most = vx_max(vx_packer_memory(ctx), vx_slices_memory(ctx, n_voxels));
    if (header)
        most = vx_max(most, vx_series_memory(ctx, header));
    return vx_add(shared_memory(ctx), most);
}

uint64_t vx_cell_page_memory(vx_context *ctx, const vx_store_header *header, size_t n_cells,
                             size_t k)
{
    const vx_cell_page_size size = {
        n_cells, k, header->basis.n_frames, header->basis.d,
        header->geometry.n_axes > 0 ? vx_geometry_voxels(&header->geometry) : 0};
    return vx_add(shared_memory(ctx), vx_cell_page_own_memory(ctx, size));
}

/* The same from the model of finished cells. */
static uint64_t memory_for_cells(vx_context *ctx, const vx_findings *f)
{
    vx_store_header header = {.basis = {.d = f->d, .n_frames = f->n_frames}};
    vx_arena arena = vx_arena_new(ctx);
    bool is_placed = vx_model_traits(f->model) & VX_PLACED;
    if (is_placed && !vx_geometry_from_json(&arena, vx_model_member(f->model, "recording.geometry"),
                                            &header.geometry))
        header.geometry = vx_geometry_new((uint64_t[]){VX_MAX_VOXELS}, 1);
    vx_arena_free(&arena);
    return vx_cell_page_memory(ctx, &header, f->n_cells, f->k);
}

uint64_t vx_cell_page_disk(const vx_store_header *header, size_t n_cells)
{
    return vx_min(vx_page_disk(header) + 2 * n_cells * header->basis.n_frames, 32 * VX_MIB);
}

uint64_t vx_page_disk(const vx_store_header *header)
{
    return vx_min(VX_MIB + 8 * vx_geometry_voxels(&header->geometry), 26 * VX_MIB);
}

/* A table's page has a viewer of one voxel, which it hides. */
static void orient(vx_report *report)
{
    static const vx_geometry point = {.n_axes = 1, .axes = {{"xspace", .length = 1, .step = 1}}};
    const char *input = json_string_value(vx_model_member(report->findings.model, "input_format"));
    const vx_format *format = input ? vx_format_named(input) : NULL;
    report->orientation = vx_orientation_new(
        report->labels.values ? &report->labels.volume.geometry : &point, format && format->raster);
}

static vx_status write_page(vx_report *report, vx_arena *arena)
{
    vx_context *ctx = report->ctx;
    const vx_store *store = report->store;
    const vx_folder *folder = report->job->results;
    vx_findings *f = &report->findings;
    VX_TRY(vx_findings_read_model(arena, folder, f));
    bool is_pooled = vx_model_traits(f->model) & VX_POOLED;
    const vx_template *template = is_pooled      ? &vx_pool_page
                                  : f->has_cells ? &vx_cell_page
                                                 : &vx_cluster_page;
    VX_TRY(vx_memory_require(ctx, is_pooled ? vx_pool_page_memory(ctx)
                                  : f->has_cells
                                      ? memory_for_cells(ctx, f)
                                      : vx_page_memory(ctx, store ? &store->header : NULL)));
    vx_findings_allocate(arena, f);
    VX_TRY(arena->status);
    VX_TRY(template->gather(report, arena));
    orient(report);
    if (store &&
        !(vx_model_is_of(f->model, store) && store->n_voxels == report->labels.volume.n_voxels))
        return VX_BAD_INPUT(ctx, "the results in %s were not made from the store %s",
                            folder->path.text, store->folder.path.text);
    return vx_template_write(report, template);
}

vx_status vx_page_write(vx_context *ctx, const vx_page_job *job)
{
    vx_arena arena = vx_arena_new(ctx);
    vx_report report = {
        .ctx = ctx, .job = job, .store = job->store, .traces = VX_NO_FILE, .measured = VX_NO_FILE};
    vx_status status = write_page(&report, &arena);
    vx_file_close(&report.measured);
    vx_file_close(&report.traces);
    vx_map_close(&report.smooth);
    vx_map_close(&report.mean);
    vx_map_close(&report.labels);
    json_decref(report.findings.model);
    vx_arena_free(&arena);
    return status;
}
