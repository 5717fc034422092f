/* Reading the cells back from a folder of results, so that they can be grouped without their
 * store. */
#ifndef VX_MODEL_SAVED_CELLS_H
#define VX_MODEL_SAVED_CELLS_H

#include "model/cells.h"
#include "model/members.h"
#include "volume/cursor.h"

/* A volume of the results, read as an image. */
typedef struct {
    vx_volume volume;
    vx_cursor cursor;
    float *values;
    vx_image image;
} vx_saved_image;

/* As VX_UINT32 or VX_FLOAT32. `out` starts as zeros and must not move. Close it even on failure. */
vx_status vx_saved_image_open(vx_context *ctx, const char *folder, const char *name, vx_type type,
                              vx_saved_image *out);
void vx_saved_image_close(vx_saved_image *image);

/* It points into itself, so it must not move. All zeros needs no closing, but may have it. */
typedef struct {
    vx_arena arena;
    const char *folder, *path; /* the second is that of model.json */
    json_t *json;
    size_t n_cells;
    vx_store store;    /* a description without files; for a table, only of the frames */
    const char *table; /* the path of the table that they came from, or NULL */
    vx_saved_image map, mean, weights;
} vx_saved_cells;

/* Whether the path is a folder of finished cells or assemblies. */
vx_status vx_find_saved_cells(vx_context *ctx, const char *path, bool *found);

/* Reads the model and opens the volumes. Close it even on failure. */
vx_status vx_saved_cells_open(vx_context *ctx, const char *folder, vx_saved_cells *saved);

/* What the cells will take. */
uint64_t vx_saved_cells_memory(const vx_saved_cells *saved);

/* The cells use `saved`, and must be closed before it, even on failure. */
vx_status vx_saved_cells_read(vx_saved_cells *saved, vx_cells *cells);

/* The same without the traces and their basis, which take most of the memory. */
vx_status vx_saved_cells_read_places(vx_saved_cells *saved, vx_cells *cells);

/* The standard deviation of the drift that was taken out, or 0 if that is not known. */
vx_status vx_saved_cells_drift(vx_saved_cells *saved, double *deviation);

void vx_saved_cells_close(vx_saved_cells *saved);

#endif
