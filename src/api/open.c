/* A store or a folder of results, as named arrays. */
#include <assert.h>
#include <string.h>

#include "api/result.h"
#include "io/npy.h"
#include "io/table.h"
#include "model/members.h"
#include "model/read.h"
#include "report/outputs.h"
#include "store/chunk.h"
#include "store/open.h"
#include "volume/cursor.h"
#include "volume/formats/file.h"

enum { PIECE = 1 << 16 }; /* voxels of a volume that are read at once */

static vx_status add_steps(voxclust_result *result, const vx_geometry *geometry)
{
    double *steps = vx_result_doubles(result, "steps", geometry->n_axes, 0);
    for (size_t a = 0; steps && a < geometry->n_axes; a++)
        steps[a] = geometry->axes[a].step;
    return result->arena.status;
}

static void add_image(voxclust_result *result, const vx_geometry *geometry, vx_named_array array)
{
    for (size_t a = 0; a < geometry->n_axes; a++)
        array.lengths[a] = geometry->axes[a].length;
    vx_result_add(result, array);
}

/* ---- A store ---- */

/* Its arrays lie in chunks of columns, and the caller wants rows. */
static vx_status read_chunks(const vx_store *store, bool means, uint64_t first, uint64_t count,
                             double *values)
{
    vx_arena arena = vx_arena_new(store->ctx);
    vx_chunk chunk = vx_chunk_new(&arena, &store->header);
    uint64_t rows = store->header.chunk_rows, width = means ? 1 : store->header.basis.d;
    vx_status status = arena.status;
    for (uint64_t end = first + count; status == VOXCLUST_OK && first < end;) {
        uint64_t index = first / width / rows, stop = vx_min(end, (index + 1) * rows * width);
        const float *columns = means ? chunk.summary + VX_MEAN * rows : chunk.coefficients;
        status = vx_poll(store->ctx);
        if (status == VOXCLUST_OK)
            status =
                (means ? vx_chunk_read_summary : vx_chunk_read_coefficients)(store, index, &chunk);
        for (; status == VOXCLUST_OK && first < stop; first++)
            *values++ = columns[first % width * rows + first / width - index * rows];
    }
    vx_arena_free(&arena);
    return status;
}

static vx_status read_coefficients(void *store, uint64_t first, uint64_t count, double *values)
{
    return read_chunks(store, false, first, count, values);
}

static vx_status read_means(void *store, uint64_t first, uint64_t count, double *values)
{
    return read_chunks(store, true, first, count, values);
}

static vx_status open_store(voxclust_result *result)
{
    vx_store *store = &result->store;
    const vx_basis_spec *basis = &store->header.basis;
    VX_TRY(vx_store_open(result->ctx, result->name, store));
    vx_result_add(
        result,
        (vx_named_array){"coefficients", {store->n_voxels, basis->d}, read_coefficients, store});
    add_image(result, &store->header.geometry, (vx_named_array){"mean", {0}, read_means, store});
    double *times = vx_result_doubles(result, "times", basis->n_frames, 0);
    VX_TRY(result->arena.status);
    memcpy(times, basis->times, basis->n_frames * sizeof *times);
    return add_steps(result, &store->header.geometry);
}

/* ---- A folder of results ---- */

static vx_status read_volume(void *source, uint64_t first, uint64_t count, double *values)
{
    vx_volume *volume = source;
    vx_arena arena = vx_arena_new(volume->ctx);
    vx_cursor cursor = vx_cursor_new(&arena, volume, PIECE, 1);
    float *piece = VX_NEW(&arena, float, PIECE);
    vx_status status = arena.status;
    for (uint64_t at = 0; status == VOXCLUST_OK && at < count; at += PIECE) {
        const vx_box box = {first + at, vx_min(PIECE, count - at), 0, 1};
        status = vx_poll(volume->ctx);
        if (status == VOXCLUST_OK)
            status = vx_cursor_read(&cursor, box, piece, PIECE);
        for (uint64_t i = 0; status == VOXCLUST_OK && i < box.n_voxels; i++)
            values[at + i] = piece[i];
    }
    vx_batch_release(&cursor.batch);
    vx_arena_free(&arena);
    return status;
}

static vx_status add_volume(voxclust_result *result, const char *path, const char *name)
{
    assert(result->n_volumes < VX_RESULT_VOLUMES);
    vx_volume *volume = &result->volumes[result->n_volumes++];
    VX_TRY(vx_volume_open_file(result->ctx, path, volume));
    add_image(result, &volume->geometry, (vx_named_array){name, {0}, read_volume, volume});
    return VOXCLUST_OK;
}

static vx_status add_columns(voxclust_result *result, const vx_table *table,
                             const vx_output_array *e)
{
    size_t first = 0;
    while (first < table->n_columns && strcmp(table->names[first], e->column) != 0)
        first++;
    size_t n_columns = e->n_columns == SIZE_MAX ? table->n_columns - first : e->n_columns;
    size_t width = vx_max(n_columns, 1);
    if (first + width > table->n_columns)
        return VX_BAD_INPUT(result->ctx, "%s lacks the column %s, or those after it", table->path,
                            e->column);
    double *values = vx_result_doubles(result, e->name, table->n_rows, n_columns);
    for (size_t row = 0; values && row < table->n_rows; row++)
        memcpy(values + row * width, table->values + row * table->n_columns + first,
               width * sizeof *values);
    for (size_t row = 0; values && e->words && row < table->n_rows; row++)
        values[row] = vx_word_index(e->words, table->cells[row * table->n_columns + first]);
    return result->arena.status;
}

/* A table of no cells or no assemblies holds only names, and is not read. */
static vx_status add_table(voxclust_result *result, const char *path, const vx_output *output,
                           bool is_empty)
{
    vx_arena arena = vx_arena_new(result->ctx);
    vx_table table;
    vx_status status = is_empty ? VOXCLUST_OK : vx_table_read(&arena, path, false, &table);
    for (size_t i = 0; i < VX_COUNT(output->arrays) && output->arrays[i].name; i++) {
        if (is_empty)
            vx_result_add(result, (vx_named_array){.name = output->arrays[i].name});
        else if (status == VOXCLUST_OK)
            status = add_columns(result, &table, &output->arrays[i]);
    }
    vx_arena_free(&arena);
    return status;
}

/* Any file may have been deleted but the first volume, which gives the voxels' steps. */
static vx_status add_files(voxclust_result *result, const vx_folder *folder, unsigned traits,
                           size_t n_cells, size_t k)
{
    bool has_volumes = (traits & VX_PLACED) != 0;
    for (const vx_output *output = vx_outputs; output->name; output++) {
        const vx_output_array *array = output->arrays;
        vx_path path;
        if (!vx_output_applies(output, traits | VX_SMOOTHED) || !array->name ||
            ((result->n_volumes > 0 || !has_volumes) && !vx_folder_has(folder, output->name)))
            continue;
        VX_TRY(vx_path_format(result->ctx, &path, "%s/%s", folder->path.text, output->name));
        VX_TRY(array->column
                   ? add_table(result, path.text, output, (output->by_assembly ? k : n_cells) == 0)
                   : add_volume(result, path.text, array->name));
    }
    return has_volumes ? add_steps(result, &result->volumes[0].geometry) : VOXCLUST_OK;
}

typedef struct {
    vx_context *ctx;
    const vx_file *file;
} trace_source;

static vx_status read_traces(void *source, uint64_t first, uint64_t count, double *values)
{
    const trace_source *traces = source;
    float piece[4096];
    for (uint64_t at = 0; at < count; at += VX_COUNT(piece)) {
        size_t n = vx_min(VX_COUNT(piece), count - at);
        VX_TRY(vx_poll(traces->ctx));
        VX_TRY(vx_file_read(traces->ctx, *traces->file, piece, n * sizeof *piece,
                            VX_NPY_HEADER + (first + at) * sizeof *piece));
        for (size_t i = 0; i < n; i++)
            values[at + i] = piece[i];
    }
    return VOXCLUST_OK;
}

static vx_status add_traces(voxclust_result *result, const vx_folder *folder, const char *file_name,
                            vx_named_array array, vx_file *file)
{
    vx_path path;
    if (!vx_folder_has(folder, file_name))
        return VOXCLUST_OK;
    VX_TRY(vx_path_format(result->ctx, &path, "%s/%s", result->name, file_name));
    const char *name = vx_strdup(&result->arena, path.text);
    array.read = read_traces;
    array.source =
        vx_duplicate(&result->arena, &(trace_source){result->ctx, file}, sizeof(trace_source));
    VX_TRY(result->arena.status);
    vx_result_add(result, array);
    return vx_traces_open(result->ctx, name, array.lengths[0], array.lengths[1], file);
}

static vx_status add_cells(voxclust_result *result, const vx_folder *folder, vx_model_source source,
                           json_t *json)
{
    vx_basis_spec basis;
    unsigned traits = vx_model_traits(json);
    size_t n_cells = (size_t)json_integer_value(vx_model_member(json, "cells.count"));
    size_t k = (size_t)json_integer_value(vx_model_member(json, "k"));
    VX_TRY(vx_member_basis(source, json, &basis));
    double *times = vx_result_doubles(result, "times", basis.n_frames, 0);
    if (traits & VX_GROUPED)
        vx_result_colours(result, k, true);
    VX_TRY(result->arena.status);
    memcpy(times, basis.times, basis.n_frames * sizeof *times);
    const vx_named_array fitted = {"traces",
                                   .lengths = {n_cells, n_cells > 0 ? basis.n_frames : 0}};
    const vx_named_array full = {"traces-full", .lengths = {n_cells, fitted.lengths[1]}};
    VX_TRY(add_traces(result, folder, VX_TRACES_FILE, fitted, &result->traces));
    VX_TRY(add_traces(result, folder, VX_FULL_TRACES_FILE, full, &result->full_traces));
    return add_files(result, folder, traits, n_cells, k);
}

static vx_status open_cells(voxclust_result *result, const vx_folder *folder)
{
    vx_path path;
    VX_TRY(vx_path_format(result->ctx, &path, "%s/" VX_MODEL_FILE, result->name));
    vx_arena arena = vx_arena_new(result->ctx);
    json_t *json = NULL;
    vx_status status = vx_model_file_read(&arena, path.text, VX_OF_CELLS, &json);
    if (status == VOXCLUST_OK)
        status = add_cells(result, folder, (vx_model_source){&arena, path.text}, json);
    json_decref(json);
    vx_arena_free(&arena);
    return status;
}

static vx_status add_centres(voxclust_result *result)
{
    vx_model model;
    vx_status status = vx_model_read(result->ctx, result->name, &model);
    double *centres =
        status == VOXCLUST_OK ? vx_result_centres(result, model.k, model.basis.d) : NULL;
    if (centres)
        memcpy(centres, model.coefficients, model.k * model.basis.d * sizeof *centres);
    vx_model_close(&model);
    return status == VOXCLUST_OK ? result->arena.status : status;
}

static vx_status open_folder(voxclust_result *result, const vx_folder *folder)
{
    unsigned traits;
    if (vx_folder_has(folder, ".zattrs"))
        return open_store(result);
    if (!vx_folder_has(folder, VX_MODEL_FILE))
        return VX_BAD_INPUT(result->ctx, "%s holds neither a store nor finished results",
                            result->name);
    VX_TRY(vx_model_file_traits(result->ctx, result->name, &traits));
    if (traits & VX_OF_CELLS)
        return open_cells(result, folder);
    VX_TRY(add_centres(result));
    return add_files(result, folder, traits, SIZE_MAX, SIZE_MAX);
}

voxclust_status voxclust_result_open(voxclust_context *context, const char *folder,
                                     voxclust_result **result)
{
    vx_call call;
    vx_folder opened = {.fd = -1};
    *result = NULL;
    vx_status status = vx_call_begin(context, &call);
    if (status == VOXCLUST_OK)
        status = vx_folder_open(context, folder, &opened);
    if (status == VOXCLUST_OK)
        status = vx_result_new(context, opened.path.text, result);
    if (status == VOXCLUST_OK)
        status = open_folder(*result, &opened);
    vx_folder_close(&opened);
    return vx_result_end(&call, result, status);
}
