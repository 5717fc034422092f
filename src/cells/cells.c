#include "cells/cells.h"

#include <math.h>

const char *const vx_cell_kind_names[] = {"soma", "process", "artefact", NULL};

vx_status vx_cells_allocate(vx_cells *cells, size_t n)
{
    cells->cells = VX_NEW(&cells->arena, vx_cell, n);
    cells->traces = VX_NEW(&cells->arena, float, vx_mul(n, cells->basis.stride));
    cells->n = cells->traces ? n : 0;
    return cells->arena.status;
}

void vx_cell_dff(const vx_cells *cells, size_t i, double *work, float *values)
{
    const vx_cell *cell = &cells->cells[i];
    vx_trace_to_frames(&cells->basis, vx_cell_trace(cells, i), work, values);
    for (size_t f = 0; f < cells->basis.plan.basis.spec.n_frames; f++)
        values[f] = cell->level + cell->gain * values[f];
}

static void summarise_calibration(vx_context *ctx, const vx_calibration *c,
                                  const vx_geometry *geometry)
{
    char voxels[96] = "", units[96] = "";
    const vx_axis *last = &geometry->axes[geometry->n_axes - 1];
    for (size_t a = 0; a < geometry->n_axes; a++) {
        double diameter = c->diameter[a + VX_SPACE_AXES - geometry->n_axes];
        if (diameter == 0)
            continue;
        vx_append(voxels, sizeof voxels, "%s%.3g", voxels[0] ? " x " : "", diameter);
        vx_append(units, sizeof units, "%s%.3g", units[0] ? " x " : " (",
                  diameter * fabs(geometry->axes[a].step));
    }
    vx_append(units, sizeof units, " %s)", last->units);
    bool has_size = voxels[0] && last->units[0] && fabs(last->step) != 1;
    vx_summarise(ctx, "diameter", "%s voxels%s, %s", voxels[0] ? voxels : "1",
                 has_size ? units : "",
                 c->is_given     ? "as given"
                 : c->is_assumed ? "assumed, since too little is active to measure it"
                                 : "measured");
    vx_summarise(ctx, "noise", "%.4g in one frame of the median voxel", c->noise);
    vx_summarise(ctx, "dark level", "%.5g", c->dark);
    if (!c->is_resolved)
        vx_summarise(ctx, "patches",
                     "cells are not resolved, so each unit is a patch of tissue "
                     "that acts as one");
}

void vx_cells_summarise(const vx_cells *cells, const vx_geometry *geometry)
{
    vx_context *ctx = cells->arena.ctx;
    size_t counts[VX_ARTEFACT + 1] = {0};
    for (size_t i = 0; i < cells->n; i++)
        counts[cells->cells[i].kind]++;
    if (!cells->has_places) {
        vx_summarise(ctx, "cells", "%s", vx_grouped(cells->n).text);
        return;
    }
    summarise_calibration(ctx, &cells->calibration, geometry);
    vx_summarise(ctx, "cells", "%s (somata %s, processes %s, artefacts %s)",
                 vx_grouped(cells->n).text, vx_grouped(counts[VX_SOMA]).text,
                 vx_grouped(counts[VX_PROCESS]).text, vx_grouped(counts[VX_ARTEFACT]).text);
}

void vx_cells_close(vx_cells *cells)
{
    vx_image_close(&cells->map);
    vx_image_close(&cells->weights);
    vx_arena_free(&cells->arena);
}
