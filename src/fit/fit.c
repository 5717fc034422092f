#include "fit/fit.h"

#include <inttypes.h>

#include "base/communicator.h"
#include "base/keyword.h"
#include "base/random.h"
#include "fit/apart.h"
#include "fit/background.h"
#include "fit/schedule.h"
#include "fit/share.h"
#include "fit/together.h"
#include "store/open.h"
#include "volume/input/open.h"
#include "volume/readers/choice.h"

enum { DEFAULT_BASIS = 100 };

static vx_status choose_basis(vx_context *ctx, const voxclust_fit_options *options,
                              vx_basis_spec *basis)
{
    static const char *const presets[] = {"paper", NULL};
    int preset = -1, type = VX_BSPLINE, detrend = VX_DETREND_LINEAR;
    VX_TRY(vx_choose(ctx, "--preset", presets, options->preset, &preset));
    VX_TRY(vx_choose(ctx, "--basis-type", vx_basis_names, options->basis_type, &type));
    VX_TRY(vx_choose(ctx, "--detrend", vx_detrend_names, options->detrend, &detrend));
    *basis = (vx_basis_spec){
        .type = (vx_basis_type)type, .detrend = (vx_detrend)detrend, .d = options->n_basis};
    if (basis->d == 0 && preset >= 0)
        basis->d = DEFAULT_BASIS;
    size_t least = type == VX_BSPLINE ? VX_BAND : 2;
    if (basis->d != 0 && (basis->d < least || basis->d > VX_MAX_BASIS))
        return VX_BAD_USAGE(ctx, "--basis takes a number from %zu to %" PRIu64, least,
                            VX_MAX_BASIS);
    return VOXCLUST_OK;
}

/* One voxel from each of VX_MAX_SERIES equal stretches of the volume that has any chosen. */
static void choose_series(vx_fit *fit)
{
    uint64_t n = fit->volume.n_voxels;
    for (uint64_t i = 0; i < VX_MAX_SERIES; i++) {
        uint64_t begin = n * i / VX_MAX_SERIES, end = n * (i + 1) / VX_MAX_SERIES;
        if (begin == end)
            continue;
        uint64_t voxel =
            vx_selection_next(&fit->selection, begin + vx_hash(n, i) % (end - begin), end);
        if (voxel == end)
            voxel = vx_selection_next(&fit->selection, begin, end);
        if (voxel < end)
            fit->header.series_voxels[fit->header.n_series++] = voxel;
    }
}

static uint64_t count_chunks(const vx_fit *fit)
{
    return vx_div_up(fit->volume.n_voxels, fit->header.chunk_rows);
}

/* The job's plan and list of chunks come from `arena`, which may be a dry run. */
static vx_fit_job job_new(vx_arena *arena, vx_fit *fit, vx_plan *plan, bool **wanted)
{
    *plan = vx_plan_new(arena, &fit->header.basis);
    *wanted = VX_NEW(arena, bool, count_chunks(fit));
    return (vx_fit_job){fit->ctx, &fit->volume,      &fit->selection, &fit->header,
                        plan,     count_chunks(fit), *wanted,         {0}};
}

/* The job as it would be within `budget` more bytes; gives the bytes that it would take. */
static uint64_t rehearse(vx_fit *fit, uint64_t budget, uint64_t *spilled_bytes)
{
    vx_arena dry_run = vx_arena_dry_run(fit->ctx);
    vx_plan plan;
    bool *wanted;
    vx_fit_job job = job_new(&dry_run, fit, &plan, &wanted);
    VX_NEW(&dry_run, vx_seal, job.n_chunks);
    vx_schedule_choose(&job, budget - vx_min(budget, dry_run.bytes));
    *spilled_bytes = vx_schedule_disk(&job, fit->volume.n_voxels);
    return vx_add(dry_run.bytes, vx_schedule_memory(&job));
}

static size_t default_basis_size(const vx_fit *fit)
{
    uint64_t n_frames = fit->selection.n_frames;
    size_t d = fit->basis_size
                   ? vx_min(fit->basis_size(fit->selection.n_voxels, n_frames), n_frames)
                   : vx_min(DEFAULT_BASIS, n_frames / 4);
    return vx_max(VX_BAND, d);
}

static vx_status describe_store(vx_fit *fit, const voxclust_fit_options *options)
{
    const vx_volume *volume = &fit->volume;
    vx_store_header *header = &fit->header;
    vx_basis_spec *basis = &header->basis;
    basis->n_frames = fit->selection.n_frames;
    basis->times = fit->selection.times;
    if (basis->d == 0)
        basis->d = default_basis_size(fit);
    if (basis->d > basis->n_frames)
        return VX_BAD_INPUT(fit->ctx,
                            "%s has %zu frame%s to fit, too few for %zu basis functions%s",
                            volume->name, basis->n_frames, basis->n_frames == 1 ? "" : "s",
                            basis->d, basis->n_frames >= VX_BAND ? "; give a smaller --basis" : "");
    header->geometry = volume->geometry;
    header->exact = options->exact != 0;
    header->keeps_zeros = options->keep_zeros != 0;
    header->chunk_rows = vx_store_chunk_rows(basis->d);
    header->format = volume->format->name;
    header->history = volume->history;
    header->fingerprint = volume->fingerprint;
    header->selection = fit->selection.hash;
    header->first_frame = fit->selection.first_frame;
    header->n_recorded = volume->n_frames;
    choose_series(fit);
    return VOXCLUST_OK;
}

vx_status vx_fit_prepare(vx_context *ctx, const voxclust_fit_options *options, vx_fit *fit)
{
    uint64_t spilled_bytes;
    fit->ctx = ctx;
    fit->options.clobber = options->clobber != 0;
    VX_TRY(choose_basis(ctx, options, &fit->header.basis));
    const vx_selection_options chosen = {options->mask, options->roi, options->frames,
                                         options->times};
    VX_TRY(vx_selection_make(&fit->volume, &chosen, &fit->selection));
    VX_TRY(vx_share_check(fit));
    VX_TRY(describe_store(fit, options));
    fit->least_memory = rehearse(fit, 0, &spilled_bytes);
    return VOXCLUST_OK;
}

vx_status vx_fit_open_input(vx_context *ctx, const char *const *inputs, size_t n_inputs,
                            const voxclust_fit_options *options, vx_fit *fit)
{
    const vx_input_options input = {.like = options->like,
                                    .shape = options->shape,
                                    .type = options->type,
                                    .dataset = options->dataset,
                                    .axes = options->axes,
                                    .slices = options->slices,
                                    .position = options->position,
                                    .fields = options->fields,
                                    .channel = options->channel,
                                    .list = options->list != 0};
    *fit = (vx_fit){.ctx = ctx};
    VX_TRY(vx_share_choose(fit, options->shard));
    VX_TRY(choose_basis(ctx, options, &fit->header.basis)); /* a wrong call is reported first */
    VX_TRY(vx_volume_open(ctx, inputs, n_inputs, &input, &fit->volume));
    return vx_volume_choose_reader(&fit->volume);
}

vx_status vx_fit_open(vx_context *ctx, const char *const *inputs, size_t n_inputs,
                      const voxclust_fit_options *options, vx_fit *fit)
{
    VX_TRY(vx_fit_open_input(ctx, inputs, n_inputs, options, fit));
    return vx_fit_prepare(ctx, options, fit);
}

/* Rounded coefficients usually shrink to half; exact ones hardly at all. */
static uint64_t expected_store_bytes(const vx_fit *fit, uint64_t n_voxels)
{
    return n_voxels * (fit->header.basis.d * (fit->header.exact ? 4 : 2) + 8);
}

static vx_status write_chunks(vx_fit *fit, vx_fit_job *job, bool *wanted)
{
    const vx_store *store = &fit->builder.store;
    uint64_t n_wanted = 0, n_read = 0;
    VX_TRY(vx_share_survey(fit, wanted));
    for (uint64_t c = 0; c < job->n_chunks; c++) {
        n_wanted += wanted[c];
        n_read += vx_job_reads(job, c) ? vx_store_rows(store, c) : 0;
    }
    if (n_wanted == 0)
        return VOXCLUST_OK;

    vx_schedule_choose(job, vx_memory_left(fit->ctx));
    vx_plan_warn(fit->ctx, job->plan);
    if (vx_schedule_rereads(job))
        vx_warn(fit->ctx,
                "the chunks of %s are large for this --memory, so each will be read more "
                "than once",
                fit->volume.name);
    uint64_t spilled = vx_schedule_disk(job, n_read);
    VX_TRY(vx_folder_require_space(fit->ctx, &store->folder,
                                   expected_store_bytes(fit, n_read) + spilled));
    return job->schedule.apart ? vx_walk_apart(job, store) : vx_walk_together(job, store);
}

static vx_status check_fates(const vx_fit *fit)
{
    const uint64_t *fates = fit->builder.store.fates;
    if (vx_store_fitted(&fit->builder.store) > 0)
        return VOXCLUST_OK;
    if (fates[VX_UNUSABLE] == 0)
        return VX_BAD_INPUT(fit->ctx,
                            "%s has nothing to cluster: every %svoxel is constant over "
                            "time",
                            fit->volume.name, fates[VX_MASKED] ? "chosen " : "");
    return VX_BAD_INPUT(fit->ctx,
                        "%s has nothing to cluster: %s voxels are constant and %s have "
                        "fewer than %zu usable samples",
                        fit->volume.name, vx_grouped(fates[VX_CONSTANT]).text,
                        vx_grouped(fates[VX_UNUSABLE]).text, fit->header.basis.d);
}

static vx_status finish(vx_fit *fit)
{
    vx_store *store = &fit->builder.store;
    VX_TRY(vx_store_read_seals(store));
    if (fit->selection.automatic && !store->complete) {
        VX_TRY(vx_background_mask(store));
        VX_TRY(vx_store_read_seals(store));
    }
    VX_TRY(check_fates(fit));
    return vx_builder_finish(&fit->builder);
}

static vx_status build(vx_fit *fit)
{
    vx_arena arena = vx_arena_new(fit->ctx);
    vx_plan plan;
    bool *wanted, sealed;
    vx_fit_job job = job_new(&arena, fit, &plan, &wanted);
    vx_status status = arena.status == VOXCLUST_OK ? write_chunks(fit, &job, wanted) : arena.status;
    vx_arena_free(&arena);
    VX_TRY(status);
    VX_TRY(vx_share_gather(fit, &sealed));
    if (sealed && vx_is_root(fit->ctx))
        VX_TRY(finish(fit));
    vx_barrier(fit->ctx);
    return vx_is_root(fit->ctx) ? VOXCLUST_OK : vx_store_read_seals(&fit->builder.store);
}

vx_status vx_fit_run(vx_fit *fit, const char *path)
{
    VX_TRY(vx_memory_require(fit->ctx, fit->least_memory));
    VX_TRY(vx_share_open(fit, path));
    vx_status status = build(fit);
    if (vx_share_was_overtaken(fit, status))
        status = build(fit);
    /* After a failure of the system, or Ctrl-C, what is there is worth resuming from. */
    if (status == VOXCLUST_ERROR_INPUT || status == VOXCLUST_ERROR_USAGE ||
        (status != VOXCLUST_OK && !vx_builder_has_chunks(&fit->builder)))
        vx_builder_discard(&fit->builder);
    return status;
}

void vx_fit_summarise_needs(vx_fit *fit)
{
    vx_context *ctx = fit->ctx;
    uint64_t spilled, bytes = rehearse(fit, vx_memory_left(ctx), &spilled);
    vx_summarise(ctx, "basis", "%s, d = %zu", vx_basis_names[fit->header.basis.type],
                 fit->header.basis.d);
    vx_summarise(ctx, "memory", "fit would take %" PRIu64 "M, and can work in %" PRIu64 "M",
                 vx_budget_for(ctx, bytes), vx_budget_for(ctx, fit->least_memory));
    vx_summarise(ctx, "disk", "about %s for the store%s%s%s",
                 vx_bytes(expected_store_bytes(fit, fit->selection.n_voxels)).text,
                 spilled ? ", and " : "", spilled ? vx_bytes(spilled).text : "",
                 spilled ? " more while fitting" : "");
}

void vx_fit_close(vx_fit *fit)
{
    vx_builder_close(&fit->builder);
    vx_volume_close(&fit->volume);
}
