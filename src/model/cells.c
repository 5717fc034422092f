#include "model/cells.h"

#include <isa-l/crc.h>
#include <math.h>
#include <string.h>

#include "io/npy.h"
#include "model/file.h"
#include "model/members.h"

enum { BYTES_PER_TIME = 112 }; /* as an object, and twice as text */

uint64_t vx_cell_model_memory(const vx_basis_spec *basis)
{
    return (basis->n_frames + VX_REMOVED * basis->d) * BYTES_PER_TIME + 64 * VX_KIB;
}

static void pack_fields(const vx_cell *cell, float fields[VX_SAVED_FIELDS])
{
    fields[VX_SAVED_VOXELS] = (float)cell->n_voxels;
    fields[VX_SAVED_KIND] = (float)cell->kind;
    memcpy(fields + VX_SAVED_CENTRE, cell->centre, sizeof cell->centre);
    fields[VX_SAVED_SNR] = cell->snr;
    fields[VX_SAVED_GAIN] = cell->gain;
    fields[VX_SAVED_LEVEL] = cell->level;
}

void vx_cells_print_saved(vx_printer *printer, const vx_cells *cells)
{
    size_t d = cells->basis.d;
    vx_npy_print_header(printer, sizeof(float), (size_t[]){cells->n, VX_SAVED_FIELDS + d}, 2);
    for (size_t i = 0; i < cells->n; i++) {
        float fields[VX_SAVED_FIELDS];
        pack_fields(&cells->cells[i], fields);
        vx_print_bytes(printer, fields, sizeof fields);
        vx_print_bytes(printer, vx_cell_trace(cells, i), d * sizeof(float));
    }
}

uint32_t vx_cells_checksum(const vx_cells *cells)
{
    uint32_t crc = 0;
    for (size_t i = 0; i < cells->n; i++) {
        float fields[VX_SAVED_FIELDS];
        pack_fields(&cells->cells[i], fields);
        crc = crc32_gzip_refl(crc, (const void *)fields, sizeof fields);
        crc = crc32_gzip_refl(crc, (const void *)vx_cell_trace(cells, i),
                              cells->basis.d * sizeof(float));
    }
    return crc;
}

vx_status vx_traces_open(vx_context *ctx, const char *path, size_t n_cells, size_t n_frames,
                         vx_file *file)
{
    uint64_t size;
    VX_TRY(vx_file_open(ctx, path, file, &size));
    if (size == VX_NPY_HEADER + n_cells * n_frames * sizeof(float))
        return VOXCLUST_OK;
    return VX_BAD_INPUT(ctx, "%s is damaged: it does not hold %s cells by %s frames", path,
                        vx_grouped(n_cells).text, vx_grouped(n_frames).text);
}

static json_t *names_to_json(const vx_cells *cells)
{
    json_t *names = json_array();
    for (size_t i = 0; i < cells->n; i++)
        names = vx_json_append(names, vx_json_text(cells->names[i]));
    return names;
}

static json_t *counts_to_json(const vx_cells *cells)
{
    json_int_t counts[VX_ARTEFACT + 1] = {0};
    for (size_t i = 0; i < cells->n; i++)
        counts[cells->cells[i].kind]++;
    json_t *json = json_pack("{sI sI sI sI sI}", "count", (json_int_t)cells->n, "somata",
                             counts[VX_SOMA], "processes", counts[VX_PROCESS], "artefacts",
                             counts[VX_ARTEFACT], "crc32", (json_int_t)vx_cells_checksum(cells));
    return cells->names ? vx_json_with(json, "names", names_to_json(cells)) : json;
}

/* JSON has neither infinity nor NaN. */
static double finite_or_zero(double value)
{
    return isfinite(value) ? value : 0;
}

static json_t *calibration_to_json(const vx_calibration *c)
{
    return json_pack("{so sb sb sb sb sf sf}", "diameter",
                     vx_json_numbers(c->diameter, VX_SPACE_AXES), "given", c->is_given, "assumed",
                     c->is_assumed, "resolved", c->is_resolved, "centred", c->is_centred, "noise",
                     finite_or_zero(c->noise), "dark", finite_or_zero(c->dark));
}

static json_t *removed_to_json(const vx_cells *cells)
{
    json_t *rows = json_array();
    for (size_t r = 0; r < VX_REMOVED; r++) {
        json_t *row = json_array();
        for (size_t j = 0; j < cells->basis.d; j++)
            row = vx_json_append(row, json_real(cells->removed[r * cells->basis.stride + j]));
        rows = vx_json_append(rows, row);
    }
    return rows;
}

static json_t *recording_to_json(const vx_store_header *header)
{
    return json_pack("{so sI sI}", "geometry", vx_geometry_to_json(&header->geometry),
                     "first_frame", (json_int_t)header->first_frame, "frames",
                     (json_int_t)header->n_recorded);
}

static json_t *with_assemblies(json_t *json, const vx_cell_model *m)
{
    uint64_t n_members = 0;
    for (size_t a = 0; a < m->assemblies->k; a++)
        n_members += m->assemblies->assemblies[a].n_cells;
    json = vx_json_with(json, "k", json_integer((json_int_t)m->assemblies->k));
    json = vx_json_with(json, "members", json_integer((json_int_t)n_members));
    json = vx_json_with(json, "correlation", json_real(m->settings.correlation));
    json = vx_json_with(json, "seed", json_integer((json_int_t)m->settings.seed));
    return vx_json_with(json, "shifts", json_integer((json_int_t)m->assemblies->n_shifts));
}

json_t *vx_cell_model_to_json(const vx_cell_model *m)
{
    json_t *json = json_pack("{so}", "cells", counts_to_json(m->cells));
    if (m->assemblies)
        json = with_assemblies(json, m);
    if (m->store) {
        json = vx_json_with(json, "calibration", calibration_to_json(&m->cells->calibration));
        json = vx_json_with(json, "recording", recording_to_json(&m->store->header));
    } else {
        json = vx_json_with(json, "table", vx_json_text(m->table));
    }
    if (m->cells->weights.read)
        json = vx_json_with(json, "weights", json_true());
    if (m->cells->removed)
        json = vx_json_with(json, "removed", removed_to_json(m->cells));
    json = vx_json_with(json, "basis", vx_basis_to_json(&m->cells->basis.plan.basis.spec));
    return vx_model_file_new(m->assemblies ? VX_ASSEMBLIES : VX_CELLS, m->store, json);
}
