#include "report/page/layers.h"

#include <inttypes.h>

/* What a browser is asked to hold: voxels of a volume, and of a grid that runs lie in. */
enum { MAX_VOXELS = 1 << 25, MAX_GRID = 1 << 28 };

typedef struct {
    vx_report *report;
    vx_packer *packer;
    vx_map *map;
    bool as_runs;
    uint64_t strides[VX_SPACE_AXES];
    uint64_t gap, last_cell; /* since the last run, and of it */
} layer;

static size_t bytes_per_voxel(const vx_map *map)
{
    return map->k > UINT8_MAX ? 2 : 1;
}

static uint64_t kept_along(const layer *l, size_t axis)
{
    return vx_div_up(l->report->orientation.axes[axis].length, l->strides[axis]);
}

static uint64_t kept_voxels(const layer *l)
{
    return kept_along(l, 0) * kept_along(l, 1) * kept_along(l, 2);
}

/* Takes fewer voxels along the axis that has the finest, sparing any that has few. */
static void thin(layer *l)
{
    size_t best = 0;
    double finest = INFINITY;
    for (size_t a = 0; a < VX_SPACE_AXES; a++) {
        double spacing = l->report->orientation.axes[a].spacing * (double)l->strides[a];
        if (kept_along(l, a) > 64 && spacing <= finest) {
            best = a;
            finest = spacing;
        }
    }
    l->strides[best] += 1 + l->strides[best] / 4;
}

static void pack_codes(layer *l, uint64_t first, uint64_t end)
{
    bool is_wide = bytes_per_voxel(l->map) == 2;
    for (uint64_t v = first; v < end; v += l->strides[2]) {
        unsigned code = vx_map_code(l->map, v);
        vx_pack_byte(l->packer, code);
        if (is_wide)
            vx_pack_byte(l->packer, code >> 8);
    }
}

static void pack_runs(layer *l, uint64_t first, uint64_t end)
{
    for (uint64_t v = first; v < end;) {
        uint64_t length = 0;
        unsigned number = vx_map_code(l->map, v);
        for (; v < end && vx_map_code(l->map, v) == number; v += l->strides[2])
            length++;
        const vx_listed_cell *listed = vx_roster_find(&l->report->roster, number);
        if (!listed) {
            l->gap += length;
            continue;
        }
        uint64_t cell = (uint64_t)(listed - l->report->roster.cells);
        vx_pack_count(l->packer, l->gap);
        vx_pack_count(l->packer, length);
        vx_pack_count(l->packer, cell < l->last_cell ? 2 * (l->last_cell - cell) + 1
                                                     : 2 * (cell - l->last_cell));
        l->gap = 0;
        l->last_cell = cell;
    }
}

/* Gives up once it has made more than `limit` bytes. */
static vx_status pack(layer *l, uint64_t limit)
{
    const vx_orientation_axis *axes = l->report->orientation.axes;
    l->gap = l->last_cell = 0;
    for (uint64_t i = 0; i < axes[0].length; i += l->strides[0]) {
        for (uint64_t j = 0; j < axes[1].length && l->packer->n_packed <= limit;
             j += l->strides[1]) {
            uint64_t row = (i * axes[1].length + j) * axes[2].length;
            (l->as_runs ? pack_runs : pack_codes)(l, row, row + axes[2].length);
            VX_TRY(l->map->status);
            VX_TRY(l->packer->status);
        }
    }
    return vx_pack_end(l->packer);
}

static vx_status choose_strides(layer *l, uint64_t limit)
{
    enum { LONGEST_RUN = 5 }; /* in bytes, for each voxel that it accounts for */
    for (;; thin(l)) {
        /* Deflating adds less than 1% to any data. */
        if (kept_voxels(l) * (l->as_runs ? LONGEST_RUN : bytes_per_voxel(l->map)) <
            limit - limit / 100)
            return VOXCLUST_OK;
        if (kept_voxels(l) > (l->as_runs ? MAX_GRID : MAX_VOXELS))
            continue;
        vx_pack_begin(l->packer, NULL, NULL, NULL);
        VX_TRY(pack(l, limit));
        if (l->packer->n_packed <= limit)
            return VOXCLUST_OK;
    }
}

static vx_status write_layer(layer l, const char *name, uint64_t limit)
{
    char id[32] = "", attributes[128] = "";
    l.strides[0] = l.strides[1] = l.strides[2] = 1;
    VX_TRY(choose_strides(&l, limit));
    vx_append(id, sizeof id, "layer-%s", name);
    vx_append(attributes, sizeof attributes,
              " data-bytes=\"%zu\" data-strides=\"[%" PRIu64 ",%" PRIu64 ",%" PRIu64 "]\"",
              l.as_runs ? 1 : bytes_per_voxel(l.map), l.strides[0], l.strides[1], l.strides[2]);
    vx_pack_begin(l.packer, &l.report->markup, id, attributes);
    VX_TRY(pack(&l, UINT64_MAX));
    vx_step_advance(l.report->ctx, 1);
    return VOXCLUST_OK;
}

vx_status vx_layer_write(vx_report *report, vx_packer *packer, const char *name, vx_map *map,
                         uint64_t limit)
{
    return write_layer((layer){report, packer, map, .as_runs = false}, name, limit);
}

vx_status vx_layer_write_runs(vx_report *report, vx_packer *packer, uint64_t limit)
{
    return write_layer((layer){report, packer, &report->labels, .as_runs = true}, "cells", limit);
}

/* Only numbers and our own words go into the JSON. */
void vx_scene_write(vx_report *report)
{
    vx_markup *m = &report->markup;
    const vx_orientation *orientation = &report->orientation;
    const vx_findings *f = &report->findings;
    vx_mark(m, "<script type=\"application/json\" id=\"scene\" data-units=\"");
    vx_mark_text(m, orientation->units, VX_NAME_SIZE);
    vx_mark(m, "\">{\"across\":%zu,\"down\":%zu,\"normal\":%zu,\"barVoxels\":%g,\"barLength\":%g",
            orientation->across, orientation->down, orientation->normal, orientation->bar_voxels,
            orientation->bar_length);
    for (const vx_orientation_axis *a = orientation->axes; a < orientation->axes + VX_SPACE_AXES;
         a++)
        vx_mark(m,
                "%s{\"name\":\"%s\",\"length\":%" PRIu64
                ",\"spacing\":%g,\"leftward\":%d,\"upward\":%d}",
                a == orientation->axes ? ",\"axes\":[" : ",", a->name, a->length, a->spacing,
                a->leftward, a->upward);
    for (size_t label = 0; label <= f->k; label++)
        vx_mark(m, "%s%" PRIu32, label == 0 ? "],\"colours\":[" : ",",
                vx_palette_colour(&f->palette, label));
    vx_mark(m, "],\"sizes\":[0");
    for (size_t i = 0; i < f->k; i++)
        vx_mark(m, ",%.0f", f->sizes[i]);
    vx_mark(m, "]}</script>\n");
}
