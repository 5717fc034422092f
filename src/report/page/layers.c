#include "report/page/layers.h"

#include <inttypes.h>
#include <zlib.h>

/* The page must stay under 20 MB. The figures take up to 6.5 MB of that, and these deflated bytes
 * 12.7 MB as base64. A volume that does not fit its share is thinned until it does. */
enum { MEAN_BYTES = 3500000, LABEL_BYTES = 6000000, SMOOTH_BYTES = 2100000, CELL_BYTES = 3000000 };

enum { MAX_VOXELS = 1 << 25, PIECE = 1 << 15 }; /* the first is what a browser is asked to hold */

typedef struct {
    z_stream *stream;
    unsigned char *in, *out;
    vx_report *report;
    vx_map *map;
    uint64_t strides[VX_SPACE_AXES];
    bool writing; /* else it only measures */
    uint64_t n_packed;
} packer;

static packer packer_new(vx_arena *arena)
{
    packer p = {.stream = VX_NEW(arena, z_stream, 1)};
    vx_charge(arena, VX_ZLIB_MEMORY);
    p.in = VX_NEW(arena, unsigned char, PIECE);
    p.out = VX_NEW(arena, unsigned char, PIECE);
    return p;
}

uint64_t vx_layers_memory(vx_context *ctx)
{
    vx_arena dry_run = vx_arena_dry_run(ctx);
    packer_new(&dry_run);
    return dry_run.bytes;
}

static size_t bytes_per_voxel(const vx_map *map)
{
    return map->k > UINT8_MAX ? 2 : 1;
}

static uint64_t kept_along(const packer *p, size_t axis)
{
    return vx_div_up(p->report->orientation.axes[axis].length, p->strides[axis]);
}

static uint64_t kept_voxels(const packer *p)
{
    return kept_along(p, 0) * kept_along(p, 1) * kept_along(p, 2);
}

/* Takes fewer voxels along the axis that has the finest, sparing any that has few. */
static void thin(packer *p)
{
    size_t best = 0;
    double finest = INFINITY;
    for (size_t a = 0; a < VX_SPACE_AXES; a++) {
        double spacing = p->report->orientation.axes[a].spacing * (double)p->strides[a];
        if (kept_along(p, a) > 64 && spacing <= finest) {
            best = a;
            finest = spacing;
        }
    }
    p->strides[best] += 1 + p->strides[best] / 4;
}

static vx_status pack_piece(packer *p, size_t size, bool last)
{
    z_stream *stream = p->stream;
    stream->next_in = p->in;
    stream->avail_in = (uInt)size;
    do {
        stream->next_out = p->out;
        stream->avail_out = PIECE;
        if (deflate(stream, last ? Z_FINISH : Z_NO_FLUSH) == Z_STREAM_ERROR)
            return VX_SYSTEM(p->report->ctx, 0, "cannot compress %s", p->map->volume.name);
        p->n_packed += PIECE - stream->avail_out;
        if (p->writing)
            vx_mark_base64(&p->report->markup, p->out, PIECE - stream->avail_out);
    } while (stream->avail_out == 0);
    return p->map->status;
}

/* Gives up once it has made more than `limit` bytes. */
static vx_status pack(packer *p, uint64_t limit)
{
    const vx_orientation_axis *axes = p->report->orientation.axes;
    size_t size = 0, width = bytes_per_voxel(p->map);
    deflateReset(p->stream);
    p->n_packed = 0;
    for (uint64_t i = 0; i < axes[0].length; i += p->strides[0]) {
        for (uint64_t j = 0; j < axes[1].length && p->n_packed <= limit; j += p->strides[1]) {
            uint64_t row = (i * axes[1].length + j) * axes[2].length;
            for (uint64_t v = row; v < row + axes[2].length; v += p->strides[2]) {
                unsigned code = vx_map_code(p->map, v);
                p->in[size++] = (unsigned char)code;
                if (width == 2)
                    p->in[size++] = (unsigned char)(code >> 8);
                if (size == PIECE)
                    VX_TRY(pack_piece(p, size, false));
                size %= PIECE;
            }
        }
    }
    return pack_piece(p, size, true);
}

static vx_status choose_strides(packer *p, uint64_t limit)
{
    for (;; thin(p)) {
        /* Deflating adds less than 1% to any data. */
        if (kept_voxels(p) * bytes_per_voxel(p->map) < limit - limit / 100)
            return VOXCLUST_OK;
        if (kept_voxels(p) > MAX_VOXELS)
            continue;
        VX_TRY(pack(p, limit));
        if (p->n_packed <= limit)
            return VOXCLUST_OK;
    }
}

static vx_status write_layer(packer p, const char *name, vx_map *map, uint64_t limit)
{
    vx_markup *m = &p.report->markup;
    p.map = map;
    p.strides[0] = p.strides[1] = p.strides[2] = 1;
    VX_TRY(choose_strides(&p, limit));
    vx_mark(m,
            "<script type=\"application/octet-stream\" id=\"layer-%s\" data-bytes=\"%zu\" "
            "data-strides=\"[%" PRIu64 ",%" PRIu64 ",%" PRIu64 "]\">",
            name, bytes_per_voxel(map), p.strides[0], p.strides[1], p.strides[2]);
    p.writing = true;
    VX_TRY(pack(&p, UINT64_MAX));
    vx_mark_base64_end(m);
    vx_mark(m, "</script>\n");
    vx_step_advance(p.report->ctx, 1);
    return VOXCLUST_OK;
}

/* Only numbers and our own words go into the JSON. */
static void write_scene(vx_report *report)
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

static vx_status write_layers(vx_report *report, packer p)
{
    uint64_t smooth_bytes = report->smooth.values ? SMOOTH_BYTES : 0;
    uint64_t cell_bytes = report->cells.values ? CELL_BYTES : 0;
    p.report = report;
    write_scene(report);
    if (!report->labels.values)
        return VOXCLUST_OK;
    VX_TRY(write_layer(p, "mean", &report->mean, MEAN_BYTES));
    VX_TRY(write_layer(p, "labels", &report->labels, LABEL_BYTES - smooth_bytes - cell_bytes));
    if (cell_bytes)
        VX_TRY(write_layer(p, "cells", &report->cells, cell_bytes));
    return smooth_bytes ? write_layer(p, "smooth", &report->smooth, smooth_bytes) : VOXCLUST_OK;
}

vx_status vx_layers_write(vx_report *report)
{
    vx_arena arena = vx_arena_new(report->ctx);
    packer p = packer_new(&arena);
    vx_status status = arena.status;
    /* ISA-L is faster, but its output can change with the address of its state. */
    if (status == VOXCLUST_OK && deflateInit2(p.stream, 1, Z_DEFLATED, MAX_WBITS, 8, Z_RLE) != Z_OK)
        status = VX_FAIL(report->ctx, VOXCLUST_ERROR_MEMORY, "out of memory for the report");
    if (status == VOXCLUST_OK) {
        status = write_layers(report, p);
        deflateEnd(p.stream);
    }
    vx_arena_free(&arena);
    return status;
}
