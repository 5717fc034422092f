#include "report/page/packer.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static void allocate(vx_packer *p)
{
    p->stream = VX_NEW(&p->arena, z_stream, 1);
    vx_charge(&p->arena, VX_ZLIB_MEMORY);
    p->in = VX_NEW(&p->arena, unsigned char, VX_PACKER_PIECE);
    p->out = VX_NEW(&p->arena, unsigned char, VX_PACKER_PIECE);
}

uint64_t vx_packer_memory(vx_context *ctx)
{
    vx_packer dry_run = {.arena = vx_arena_dry_run(ctx)};
    allocate(&dry_run);
    return dry_run.arena.bytes;
}

vx_status vx_packer_open(vx_context *ctx, vx_packer *p)
{
    *p = (vx_packer){.arena = vx_arena_new(ctx)};
    allocate(p);
    VX_TRY(p->arena.status);
    /* ISA-L is faster, but its output can change with the address of its state. */
    if (deflateInit2(p->stream, 1, Z_DEFLATED, MAX_WBITS, 8, Z_RLE) != Z_OK)
        return VX_FAIL(ctx, VOXCLUST_ERROR_MEMORY, "out of memory for the report");
    return VOXCLUST_OK;
}

void vx_packer_close(vx_packer *p)
{
    if (p->stream)
        deflateEnd(p->stream);
    vx_arena_free(&p->arena);
}

void vx_pack_begin(vx_packer *p, vx_markup *markup, const char *id, const char *attributes)
{
    deflateReset(p->stream);
    p->markup = markup;
    p->n_packed = p->n_held = 0;
    if (markup)
        vx_mark(markup, "<script type=\"application/octet-stream\" id=\"%s\"%s>", id, attributes);
}

static void deflate_held(vx_packer *p, int flush)
{
    z_stream *stream = p->stream;
    stream->next_in = p->in;
    stream->avail_in = (uInt)p->n_held;
    p->n_held = 0;
    if (p->status == VOXCLUST_OK)
        p->status = vx_poll(p->arena.ctx);
    for (bool is_full = true; is_full && p->status == VOXCLUST_OK;) {
        stream->next_out = p->out;
        stream->avail_out = VX_PACKER_PIECE;
        if (deflate(stream, flush) == Z_STREAM_ERROR)
            p->status = VX_SYSTEM(p->arena.ctx, 0, "cannot compress the report");
        p->n_packed += VX_PACKER_PIECE - stream->avail_out;
        if (p->markup)
            vx_mark_base64(p->markup, p->out, VX_PACKER_PIECE - stream->avail_out);
        is_full = stream->avail_out == 0;
    }
}

void vx_pack_flush(vx_packer *p)
{
    deflate_held(p, Z_NO_FLUSH);
}

vx_status vx_pack_end(vx_packer *p)
{
    deflate_held(p, Z_FINISH);
    if (p->markup) {
        vx_mark_base64_end(p->markup);
        vx_mark(p->markup, "</script>\n");
    }
    return p->status;
}

void vx_pack_count(vx_packer *p, uint64_t count)
{
    for (; count > 127; count >>= 7)
        vx_pack_byte(p, 128 | (unsigned)(count & 127));
    vx_pack_byte(p, (unsigned)count);
}

void vx_pack_float(vx_packer *p, float value)
{
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    for (unsigned shift = 0; shift < 32; shift += 8)
        vx_pack_byte(p, bits >> shift);
}

void vx_pack(vx_packer *p, const char *format, ...)
{
    char text[256];
    va_list args;
    va_start(args, format);
    vsnprintf(text, sizeof text, format, args);
    va_end(args);
    for (const char *c = text; *c; c++)
        vx_pack_byte(p, (unsigned char)*c);
}

void vx_pack_string(vx_packer *p, const char *text)
{
    vx_pack_byte(p, '"');
    for (const unsigned char *c = (const unsigned char *)text; c && *c; c++) {
        if (*c < ' ' || *c == '"' || *c == '\\')
            vx_pack(p, "\\u%04x", *c);
        else
            vx_pack_byte(p, *c);
    }
    vx_pack_byte(p, '"');
}

void vx_pack_item(vx_packer *p, size_t i, double value, int digits)
{
    if (i > 0)
        vx_pack_byte(p, ',');
    if (isfinite(value))
        vx_pack(p, "%.*g", digits, value);
    else
        vx_pack(p, "null");
}
