#include "model/saved_cells.h"

#include <float.h>
#include <isa-l/crc.h>
#include <math.h>
#include <string.h>
#include <unistd.h>

#include "io/npy.h"
#include "model/file.h"
#include "volume/formats/file.h"

enum { PIECE = 1 << 14 }; /* voxels that are read at once */

static vx_model_source source_of(vx_saved_cells *saved)
{
    return (vx_model_source){&saved->arena, saved->path};
}

static json_int_t integer_at(const vx_saved_cells *saved, const char *path)
{
    return json_integer_value(vx_model_member(saved->json, path));
}

static vx_status foreign(const vx_saved_cells *saved, const char *name)
{
    return VX_BAD_INPUT(saved->arena.ctx, "%s is damaged, or does not belong to %s", name,
                        saved->path);
}

/* ---- The volumes ---- */

static uint32_t as_label(float value)
{
    return value >= 0 && value < 0x1p32F ? (uint32_t)value : UINT32_MAX;
}

static vx_status read_image(const vx_image *image, uint64_t first, size_t n, void *values)
{
    vx_saved_image *saved = image->source;
    for (size_t at = 0; at < n; at += PIECE) {
        const vx_box box = {first + at, vx_min(PIECE, n - at), 0, 1};
        VX_TRY(vx_cursor_read(&saved->cursor, box, saved->values, PIECE));
        for (size_t i = 0; i < box.n_voxels; i++) {
            if (image->type == VX_UINT32)
                ((uint32_t *)values)[at + i] = as_label(saved->values[i]);
            else
                ((float *)values)[at + i] = saved->values[i];
        }
    }
    return VOXCLUST_OK;
}

vx_status vx_saved_image_open(vx_context *ctx, const char *folder, const char *name, vx_type type,
                              vx_saved_image *out)
{
    vx_volume *volume = &out->volume;
    vx_path path;
    VX_TRY(vx_path_format(ctx, &path, "%s/%s", folder, name));
    VX_TRY(vx_volume_open_file(ctx, path.text, volume));
    out->cursor = vx_cursor_new(&volume->arena, volume, vx_min(PIECE, volume->n_voxels), 1);
    out->values = VX_NEW(&volume->arena, float, PIECE);
    out->image = (vx_image){ctx, type, 0, read_image, out, VX_NO_FILE};
    return volume->arena.status;
}

static vx_status open_image(vx_saved_cells *saved, const char *name, vx_type type,
                            vx_saved_image *out)
{
    VX_TRY(vx_saved_image_open(saved->arena.ctx, saved->folder, name, type, out));
    out->image.largest = saved->n_cells;
    if (!vx_geometry_same_shape(&out->volume.geometry, &saved->store.header.geometry))
        return foreign(saved, out->volume.name);
    return VOXCLUST_OK;
}

void vx_saved_image_close(vx_saved_image *image)
{
    vx_batch_release(&image->cursor.batch);
    vx_volume_close(&image->volume);
}

/* ---- The model ---- */

static vx_status take_recording(vx_saved_cells *saved)
{
    vx_store *store = &saved->store;
    vx_store_header *header = &store->header;
    vx_path weights;
    header->format = json_string_value(json_object_get(saved->json, "input_format"));
    header->first_frame = (uint64_t)integer_at(saved, "recording.first_frame");
    header->n_recorded = (uint64_t)integer_at(saved, "recording.frames");
    if (!header->format || header->n_recorded > VX_MAX_FRAMES ||
        vx_add(header->first_frame, header->basis.n_frames) > header->n_recorded ||
        !vx_geometry_from_json(&saved->arena, vx_model_member(saved->json, "recording.geometry"),
                               &header->geometry))
        return vx_member_refuse(source_of(saved), "recording");
    header->chunk_rows = vx_store_chunk_rows(header->basis.d);
    store->n_voxels = vx_geometry_voxels(&header->geometry);
    store->n_chunks = vx_div_up(store->n_voxels, header->chunk_rows);
    store->id = (uint32_t)integer_at(saved, "store.id");
    store->digest = (uint32_t)integer_at(saved, "store.digest");
    VX_TRY(open_image(saved, "cells.mnc", VX_UINT32, &saved->map));
    VX_TRY(vx_path_format(store->ctx, &weights, "%s/weights.mnc", saved->folder));
    if ((vx_model_traits(saved->json) & VX_WEIGHTED) && access(weights.text, F_OK) == 0)
        VX_TRY(open_image(saved, "weights.mnc", VX_FLOAT32, &saved->weights));
    header->history = saved->map.volume.history;
    return open_image(saved, "mean.mnc", VX_FLOAT32, &saved->mean);
}

vx_status vx_find_saved_cells(vx_context *ctx, const char *path, bool *found)
{
    vx_folder folder;
    *found = false;
    if (!vx_is_folder(path))
        return VOXCLUST_OK;
    vx_status status = vx_folder_open(ctx, path, &folder);
    if (status == VOXCLUST_OK)
        status = vx_folder_find(ctx, &folder, VX_CELLS_FILE, found);
    vx_folder_close(&folder);
    return status;
}

vx_status vx_saved_cells_open(vx_context *ctx, const char *folder, vx_saved_cells *saved)
{
    vx_path path;
    vx_store_header *header = &saved->store.header;
    *saved = (vx_saved_cells){
        .arena = vx_arena_new(ctx), .folder = folder, .store = {.ctx = ctx, .folder.fd = -1}};
    VX_TRY(vx_path_format(ctx, &path, "%s/" VX_MODEL_FILE, folder));
    saved->path = vx_strdup(&saved->arena, path.text);
    VX_TRY(saved->arena.status);
    VX_TRY(vx_model_file_read(&saved->arena, saved->path, VX_WITH_CELLS, &saved->json));
    VX_TRY(vx_member_basis(source_of(saved), saved->json, &header->basis));
    VX_TRY(vx_trace_basis_check(ctx, &header->basis, folder));
    saved->n_cells = (size_t)integer_at(saved, "cells.count");
    if (saved->n_cells >= UINT32_MAX)
        return vx_member_refuse(source_of(saved), "cells");
    header->n_recorded = header->basis.n_frames;
    saved->table = json_string_value(json_object_get(saved->json, "table"));
    return saved->table ? VOXCLUST_OK : take_recording(saved);
}

static vx_status take_calibration(vx_saved_cells *saved, vx_calibration *c)
{
    const json_t *json = json_object_get(saved->json, "calibration");
    double *diameter;
    VX_TRY(vx_member_numbers(source_of(saved), json, "diameter", 0, VX_SPACE_AXES, FLT_MAX,
                             &diameter));
    memcpy(c->diameter, diameter, sizeof c->diameter);
    c->is_given = json_is_true(json_object_get(json, "given"));
    c->is_assumed = json_is_true(json_object_get(json, "assumed"));
    c->is_resolved = json_is_true(json_object_get(json, "resolved"));
    c->is_centred = json_is_true(json_object_get(json, "centred"));
    c->noise = json_number_value(json_object_get(json, "noise"));
    c->dark = json_number_value(json_object_get(json, "dark"));
    return VOXCLUST_OK;
}

static vx_status take_removed(vx_saved_cells *saved, vx_cells *cells)
{
    size_t d = cells->basis.d, stride = cells->basis.stride;
    double *values;
    if (!json_object_get(saved->json, "removed"))
        return VOXCLUST_OK;
    VX_TRY(vx_member_numbers(source_of(saved), saved->json, "removed", VX_REMOVED, d, FLT_MAX,
                             &values));
    cells->removed = VX_NEW(&cells->arena, float, stride *VX_REMOVED);
    for (size_t i = 0; cells->removed && i < VX_REMOVED * d; i++)
        cells->removed[i / d * stride + i % d] = (float)values[i];
    return cells->arena.status;
}

/* They stay in the model. */
static vx_status take_names(vx_saved_cells *saved, vx_cells *cells)
{
    const json_t *names = vx_model_member(saved->json, "cells.names");
    if (names)
        cells->names = VX_NEW(&cells->arena, const char *, cells->n);
    for (size_t i = 0; cells->names && i < cells->n; i++) {
        cells->names[i] = json_string_value(json_array_get(names, i));
        if (!cells->names[i])
            return vx_member_refuse(source_of(saved), "cells");
        vx_charge(&cells->arena, vx_cell_name_memory(cells->names[i]));
    }
    return cells->arena.status;
}

/* ---- The cells ---- */

static bool unpack_fields(const float *fields, vx_cell *cell)
{
    uint32_t kind = as_label(fields[VX_SAVED_KIND]);
    *cell = (vx_cell){.n_voxels = as_label(fields[VX_SAVED_VOXELS]),
                      .kind = (vx_cell_kind)vx_min(kind, VX_ARTEFACT),
                      .snr = fields[VX_SAVED_SNR],
                      .gain = fields[VX_SAVED_GAIN],
                      .level = fields[VX_SAVED_LEVEL]};
    memcpy(cell->centre, fields + VX_SAVED_CENTRE, sizeof cell->centre);
    return kind <= VX_ARTEFACT;
}

static vx_status read_rows(const vx_saved_cells *saved, vx_file file, uint64_t size,
                           vx_cells *cells)
{
    float rows[2 * VX_MAX_BASIS];
    uint32_t crc = 0;
    size_t d = saved->store.header.basis.d, width = VX_SAVED_FIELDS + d,
           batch = VX_COUNT(rows) / width;
    if (size != VX_NPY_HEADER + saved->n_cells * width * sizeof(float))
        return foreign(saved, file.name);
    VX_TRY(vx_cells_allocate(cells, saved->n_cells));
    for (size_t i = 0; i < cells->n; i++) {
        const float *row = rows + i % batch * width;
        if (i % batch == 0)
            VX_TRY(vx_file_read(cells->arena.ctx, file, rows,
                                vx_min(batch, cells->n - i) * width * sizeof(float),
                                VX_NPY_HEADER + i * width * sizeof(float)));
        if (!unpack_fields(row, &cells->cells[i]))
            return foreign(saved, file.name);
        memcpy(vx_cell_trace(cells, i), row + VX_SAVED_FIELDS, cells->basis.d * sizeof(float));
        crc = crc32_gzip_refl(crc, (const void *)row, width * sizeof *row);
    }
    return crc == integer_at(saved, "cells.crc32") ? VOXCLUST_OK : foreign(saved, file.name);
}

/* `counts` has room for label 0 and each cell. */
static vx_status tally_map(const vx_saved_cells *saved, const vx_cells *cells, uint64_t *counts)
{
    uint32_t labels[PIECE];
    for (uint64_t first = 0; first < saved->store.n_voxels; first += PIECE) {
        size_t n = vx_min(PIECE, saved->store.n_voxels - first);
        VX_TRY(vx_poll(cells->arena.ctx));
        VX_TRY(read_image(&cells->map, first, n, labels));
        for (size_t i = 0; i < n; i++) {
            if (labels[i] > cells->n)
                return foreign(saved, saved->map.volume.name);
            counts[labels[i]]++;
        }
    }
    for (size_t i = 0; i < cells->n; i++)
        if (counts[i + 1] != cells->cells[i].n_voxels)
            return foreign(saved, saved->map.volume.name);
    return VOXCLUST_OK;
}

/* A map that was edited no longer shows the voxels that the traces came from. */
static vx_status check_map(const vx_saved_cells *saved, const vx_cells *cells)
{
    vx_arena arena = vx_arena_new(cells->arena.ctx);
    uint64_t *counts = VX_NEW(&arena, uint64_t, cells->n + 1);
    vx_status status = counts ? tally_map(saved, cells, counts) : arena.status;
    vx_arena_free(&arena);
    return status;
}

uint64_t vx_saved_cells_memory(const vx_saved_cells *saved)
{
    vx_cells dry_run = {.arena = vx_arena_dry_run(saved->arena.ctx)};
    dry_run.basis = vx_trace_basis_new(&dry_run.arena, &saved->store.header.basis);
    vx_cells_allocate(&dry_run, saved->n_cells);
    VX_NEW(&dry_run.arena, uint64_t, saved->n_cells + 1);
    VX_NEW(&dry_run.arena, double, dry_run.basis.stride *VX_REMOVED);
    VX_NEW(&dry_run.arena, float, dry_run.basis.stride *VX_REMOVED);
    const json_t *names = vx_model_member(saved->json, "cells.names");
    VX_NEW(&dry_run.arena, const char *, json_array_size(names));
    for (size_t i = 0; i < json_array_size(names); i++)
        if (json_is_string(json_array_get(names, i)))
            vx_charge(&dry_run.arena,
                      vx_cell_name_memory(json_string_value(json_array_get(names, i))));
    return dry_run.arena.bytes + VX_KIB;
}

static vx_cells no_cells(const vx_saved_cells *saved)
{
    return (vx_cells){.arena = vx_arena_new(saved->arena.ctx),
                      .has_places = !saved->table,
                      .map = saved->map.image,
                      .weights = saved->weights.image};
}

/* Cells without a basis get traces of no length. */
static vx_status read_cells(vx_saved_cells *saved, vx_cells *cells)
{
    vx_context *ctx = saved->arena.ctx;
    vx_path path;
    vx_file file = VX_NO_FILE;
    uint64_t size;
    VX_TRY(vx_path_format(ctx, &path, "%s/" VX_CELLS_FILE, saved->folder));
    vx_status status = vx_file_open(ctx, path.text, &file, &size);
    if (status == VOXCLUST_OK)
        status = read_rows(saved, file, size, cells);
    vx_file_close(&file);
    if (status != VOXCLUST_OK || saved->table)
        return status;
    VX_TRY(take_calibration(saved, &cells->calibration));
    return check_map(saved, cells);
}

vx_status vx_saved_cells_read(vx_saved_cells *saved, vx_cells *cells)
{
    *cells = no_cells(saved);
    cells->basis = vx_trace_basis_new(&cells->arena, &saved->store.header.basis);
    VX_TRY(cells->arena.status);
    VX_TRY(read_cells(saved, cells));
    return saved->table ? take_names(saved, cells) : take_removed(saved, cells);
}

vx_status vx_saved_cells_read_places(vx_saved_cells *saved, vx_cells *cells)
{
    *cells = no_cells(saved);
    return read_cells(saved, cells);
}

vx_status vx_saved_cells_drift(vx_saved_cells *saved, double *deviation)
{
    const vx_basis_spec *spec = &saved->store.header.basis;
    double *values;
    *deviation = 0;
    if (!json_object_get(saved->json, "removed"))
        return VOXCLUST_OK;
    VX_TRY(vx_member_numbers(source_of(saved), saved->json, "removed", VX_REMOVED, spec->d, FLT_MAX,
                             &values));
    for (size_t j = 0; j < spec->d; j++)
        *deviation = hypot(*deviation, values[VX_DRIFT * spec->d + j]);
    *deviation /= sqrt((double)spec->n_frames);
    return VOXCLUST_OK;
}

void vx_saved_cells_close(vx_saved_cells *saved)
{
    vx_saved_image_close(&saved->weights);
    vx_saved_image_close(&saved->mean);
    vx_saved_image_close(&saved->map);
    json_decref(saved->json);
    saved->json = NULL;
    vx_arena_free(&saved->arena);
}
