#include "pool/recording.h"

#include <math.h>
#include <string.h>

#include "assemblies/population.h"
#include "assemblies/strength.h"
#include "io/table.h"
#include "model/file.h"

/* What a row of cells.csv takes while that is parsed. */
enum { BYTES_PER_ROW = 768 };

/* Cells without assemblies are grouped from the cores in a sample of this many, to bound the time.
 */
enum { MOST_SURVEYED = 16384 };

static uint64_t memory_to_group(vx_context *ctx, size_t n_cells, size_t d)
{
    vx_arena sample = vx_arena_dry_run(ctx);
    vx_population_new(&sample, n_cells > MOST_SURVEYED ? MOST_SURVEYED : 0, d);
    return vx_find_assemblies_memory(ctx, n_cells, d) + sample.bytes;
}

static size_t count_in_model(const vx_saved_cells *saved, const char *member)
{
    return (size_t)json_integer_value(vx_model_member(saved->json, member));
}

static vx_status describe(vx_arena *arena, const vx_saved_cells *saved, uint64_t opening,
                          vx_recording *r)
{
    const vx_store_header *header = &saved->store.header;
    r->header = (vx_store_header){.basis = header->basis,
                                  .first_frame = header->first_frame,
                                  .n_recorded = header->n_recorded};
    r->header.basis.times =
        vx_duplicate(arena, header->basis.times, header->basis.n_frames * sizeof(double));
    r->n_cells = saved->n_cells;
    r->checksum = (uint32_t)count_in_model(saved, "cells.crc32");
    r->is_grouped = vx_model_traits(saved->json) & VX_ASSEMBLIES;
    r->k = vx_min(r->is_grouped ? count_in_model(saved, "k") : r->n_cells / VX_LEAST_WITNESSES,
                  VX_MAX_CLUSTERS);
    r->memory = opening + vx_saved_cells_memory(saved) +
                (r->is_grouped ? r->n_cells * BYTES_PER_ROW + 256 * VX_KIB
                               : memory_to_group(arena->ctx, r->n_cells, header->basis.d));
    return arena->status;
}

vx_status vx_recording_describe(vx_arena *arena, const char *path, vx_recording *recording)
{
    vx_context *ctx = arena->ctx;
    bool has_cells;
    *recording = (vx_recording){.path = path};
    VX_TRY(vx_find_saved_cells(ctx, path, &has_cells));
    if (!has_cells)
        return VX_BAD_INPUT(ctx,
                            "%s %s; pool takes the OUTDIR that cells or assemblies made of each "
                            "recording",
                            path,
                            vx_is_folder(path) ? "holds no finished cells" : "is not a folder");
    vx_saved_cells saved;
    uint64_t before = ctx->memory_used;
    vx_status status = vx_saved_cells_open(ctx, path, &saved);
    if (status == VOXCLUST_OK)
        status = describe(arena, &saved, ctx->memory_used - before, recording);
    vx_saved_cells_close(&saved);
    return status;
}

/* ---- Assemblies that are found already ---- */

static vx_status refuse(vx_context *ctx, const char *path)
{
    return VX_BAD_INPUT(ctx, "%s is damaged or was edited: it does not match its " VX_MODEL_FILE,
                        path);
}

/* Reads the named columns of one of the folder's tables, which must have n rows numbered from 1. */
static vx_status read_columns(vx_arena *arena, const char *path, size_t n, const char *const *names,
                              size_t *columns, vx_table *table)
{
    VX_TRY(vx_table_read(arena, path, false, table));
    for (; *names; names++, columns++) {
        for (*columns = 0; strcmp(table->names[*columns], *names) != 0;)
            if (++*columns == table->n_columns)
                return refuse(arena->ctx, path);
    }
    for (size_t row = 0; row < table->n_rows; row++)
        if (table->values[row * table->n_columns] != (double)(row + 1))
            return refuse(arena->ctx, path);
    return table->n_rows == n ? VOXCLUST_OK : refuse(arena->ctx, path);
}

static vx_status read_assemblies(vx_arena *text, const vx_recording *r, vx_assemblies *a)
{
    vx_path path;
    vx_table t;
    size_t columns[4];
    VX_TRY(vx_path_format(text->ctx, &path, "%s/cells.csv", r->path));
    VX_TRY(
        read_columns(text, path.text, r->n_cells, (const char *[]){"assembly", NULL}, columns, &t));
    for (size_t i = 0; i < r->n_cells; i++) {
        double label = t.values[i * t.n_columns + columns[0]];
        if (!(label >= 0 && label <= (double)a->k && label == floor(label)))
            return refuse(text->ctx, path.text);
        a->labels[i] = (uint32_t)label;
        if (label > 0)
            a->assemblies[a->labels[i] - 1].n_cells++;
    }
    VX_TRY(vx_path_format(text->ctx, &path, "%s/assemblies.csv", r->path));
    VX_TRY(read_columns(text, path.text, a->k,
                        (const char *[]){"cells", "coherence", "p", "stability", NULL}, columns,
                        &t));
    for (size_t i = 0; i < a->k; i++) {
        const double *row = t.values + i * t.n_columns;
        vx_assembly *one = &a->assemblies[i];
        if (one->n_cells == 0 || row[columns[0]] != (double)one->n_cells)
            return VX_BAD_INPUT(text->ctx, "%s does not match cells.csv beside it: one was edited",
                                path.text);
        *one = (vx_assembly){one->n_cells, row[columns[1]], row[columns[2]], row[columns[3]]};
    }
    return VOXCLUST_OK;
}

vx_status vx_recording_load(vx_context *ctx, const vx_recording *r,
                            const vx_assembly_settings *settings, vx_loaded_recording *loaded)
{
    vx_assemblies *a = &loaded->assemblies;
    *loaded = (vx_loaded_recording){0};
    VX_TRY(vx_saved_cells_open(ctx, r->path, &loaded->saved));
    const vx_basis_spec *basis = &loaded->saved.store.header.basis;
    if (loaded->saved.n_cells != r->n_cells || basis->d != r->header.basis.d ||
        basis->n_frames != r->header.basis.n_frames)
        return VX_BAD_INPUT(ctx, "%s has changed since pooling began", r->path);
    VX_TRY(vx_saved_cells_read(&loaded->saved, &loaded->cells));
    const vx_assembly_settings sampled = {settings->correlation, settings->seed, MOST_SURVEYED};
    if (!r->is_grouped)
        return vx_find_assemblies(&loaded->cells, &sampled, NULL, a);

    *a = (vx_assemblies){.arena = vx_arena_new(ctx), .k = r->k};
    a->labels = VX_NEW(&a->arena, uint32_t, r->n_cells);
    a->assemblies = VX_NEW(&a->arena, vx_assembly, a->k);
    VX_TRY(a->arena.status);
    vx_arena text = vx_arena_new(ctx);
    vx_status status = a->k > 0 ? read_assemblies(&text, r, a) : VOXCLUST_OK;
    vx_arena_free(&text);
    return status;
}

void vx_loaded_recording_close(vx_loaded_recording *loaded)
{
    vx_assemblies_close(&loaded->assemblies);
    vx_cells_close(&loaded->cells);
    vx_saved_cells_close(&loaded->saved);
}
