/* Cells and assemblies as they are saved: their model.json, and the file from which the cells can
 * be read back to the bit. */
#ifndef VX_MODEL_CELLS_H
#define VX_MODEL_CELLS_H

#include "assemblies/assemblies.h"
#include "io/printer.h"
#include "store/store.h"

#define VX_TRACES_FILE "traces.npy"
#define VX_FULL_TRACES_FILE "traces-full.npy"
#define VX_CELLS_FILE "model-cells.npy"

/* A row of the second is these values of a vx_cell, and then the d of its trace. */
enum {
    VX_SAVED_VOXELS,
    VX_SAVED_KIND,
    VX_SAVED_CENTRE,
    VX_SAVED_SNR = VX_SAVED_CENTRE + VX_SPACE_AXES,
    VX_SAVED_GAIN,
    VX_SAVED_LEVEL,
    VX_SAVED_FIELDS
};

/* All that `cells` or `assemblies` found, and where. */
typedef struct {
    const vx_store *store; /* NULL for a table. Only its description is used, and not its files */
    const char *table;     /* its path, or NULL */
    const vx_cells *cells;
    const vx_assemblies *assemblies; /* NULL if none were sought */
    vx_assembly_settings settings;
} vx_cell_model;

/* What the model takes as JSON and as text. */
uint64_t vx_cell_model_memory(const vx_basis_spec *basis);

/* NULL if out of memory. */
json_t *vx_cell_model_to_json(const vx_cell_model *model);

/* Prints VX_CELLS_FILE. */
void vx_cells_print_saved(vx_printer *printer, const vx_cells *cells);

/* The CRC-32 of that file's values. */
uint32_t vx_cells_checksum(const vx_cells *cells);

/* Opens a file of traces, whose values follow VX_NPY_HEADER, and checks its size. Close it even on
 * failure. */
vx_status vx_traces_open(vx_context *ctx, const char *path, size_t n_cells, size_t n_frames,
                         vx_file *file);

#endif
