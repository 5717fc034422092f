/* A store or a folder of results, as named arrays. */
#include <string.h>

#include "api/result.h"
#include "io/table.h"
#include "report/model.h"
#include "report/saved.h"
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

static vx_status add_volumes(voxclust_result *result, const vx_folder *folder)
{
    static const char *const names[VX_RESULT_VOLUMES] = {"labels", "distance", "mean", "confidence",
                                                         "labels-smooth"};
    for (size_t v = 0; v < VX_RESULT_VOLUMES; v++) {
        vx_volume *volume = &result->volumes[v];
        vx_path path;
        VX_TRY(vx_path_format(result->ctx, &path, "%s/%s.mnc", folder->path.text, names[v]));
        if (v > 0 && !vx_folder_has(folder, vx_basename(path.text)))
            continue;
        VX_TRY(vx_volume_open_file(result->ctx, path.text, volume));
        add_image(result, &volume->geometry, (vx_named_array){names[v], {0}, read_volume, volume});
    }
    return add_steps(result, &result->volumes[0].geometry);
}

/* An array that is some neighbouring columns of a table. */
typedef struct {
    const char *name, *file, *first;
    size_t n_columns; /* 0 for one, as an array of one axis; SIZE_MAX for all to the end */
} excerpt;

static vx_status add_excerpt(voxclust_result *result, const vx_table *table, const excerpt *e)
{
    size_t first = 0;
    while (first < table->n_columns && strcmp(table->names[first], e->first) != 0)
        first++;
    size_t n_columns = e->n_columns == SIZE_MAX ? table->n_columns - first : e->n_columns;
    size_t width = vx_max(n_columns, 1);
    if (first + width > table->n_columns)
        return VX_BAD_INPUT(result->ctx, "%s lacks the column %s, or those after it", table->path,
                            e->first);
    double *values = vx_result_doubles(result, e->name, table->n_rows, n_columns);
    for (size_t row = 0; values && row < table->n_rows; row++)
        memcpy(values + row * width, table->values + row * table->n_columns + first,
               width * sizeof *values);
    return result->arena.status;
}

static vx_status add_tables(voxclust_result *result, const vx_folder *folder)
{
    static const excerpt excerpts[] = {
        {"times", "curves.csv", "time", 0},
        {"curves", "curves.csv", "cluster_1", SIZE_MAX},
        {"activity", "activity.csv", "cluster_1", SIZE_MAX},
        {"sizes", "clusters.csv", "voxels", 0},
        {"selection", "selection.csv", "k", VX_SELECTION_COLUMNS},
    };
    for (const excerpt *e = excerpts; e < excerpts + VX_COUNT(excerpts); e++) {
        vx_path path;
        vx_table table;
        if (!vx_folder_has(folder, e->file))
            continue;
        VX_TRY(vx_path_format(result->ctx, &path, "%s/%s", folder->path.text, e->file));
        vx_arena arena = vx_arena_new(result->ctx);
        vx_status status = vx_table_read(&arena, path.text, false, &table);
        if (status == VOXCLUST_OK)
            status = add_excerpt(result, &table, e);
        vx_arena_free(&arena);
        VX_TRY(status);
    }
    return VOXCLUST_OK;
}

static vx_status add_centres(voxclust_result *result, const vx_saved *model)
{
    json_t *rows = json_object_get(model->json, "centres");
    size_t k = json_array_size(rows), d = json_array_size(json_array_get(rows, 0));
    if (d == 0)
        return VX_BAD_INPUT(result->ctx, "%s is damaged: it has no centres", model->path);
    double *centres = vx_result_centres(result, k, d);
    for (size_t i = 0; centres && i < k * d; i++)
        centres[i] = json_number_value(json_array_get(json_array_get(rows, i / d), i % d));
    return result->arena.status;
}

static vx_status open_folder(voxclust_result *result, const vx_folder *folder)
{
    vx_saved model;
    if (vx_folder_has(folder, ".zattrs"))
        return open_store(result);
    if (!vx_folder_has(folder, VX_MODEL_FILE))
        return VX_BAD_INPUT(result->ctx, "%s holds neither a store nor finished results",
                            result->name);
    vx_status status = vx_saved_read(result->ctx, result->name, &model);
    if (status == VOXCLUST_OK)
        status = add_centres(result, &model);
    vx_saved_close(&model);
    VX_TRY(status);
    VX_TRY(add_volumes(result, folder));
    return add_tables(result, folder);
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
