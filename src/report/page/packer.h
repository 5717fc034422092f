/* Data for a page's script: deflated, then in base64, as an element that unpack() in common.js
 * reads. Nothing in it can pass for markup. */
#ifndef VX_REPORT_PAGE_PACKER_H
#define VX_REPORT_PAGE_PACKER_H

#include <zlib.h>

#include "report/page/markup.h"

#define VX_ZLIB_MEMORY (320 * VX_KIB) /* what it allocates to deflate, alone or under libpng */

enum { VX_PACKER_PIECE = 1 << 15 };

/* It remembers its first failure. */
typedef struct {
    vx_arena arena;
    z_stream *stream;
    unsigned char *in, *out;
    size_t n_held;
    vx_markup *markup; /* NULL while it only measures */
    uint64_t n_packed;
    vx_status status;
} vx_packer;

uint64_t vx_packer_memory(vx_context *ctx);

/* Close it even on failure. */
vx_status vx_packer_open(vx_context *ctx, vx_packer *packer);
void vx_packer_close(vx_packer *packer);

/* Starts the element of this id, or with no markup a trial. `attributes` are not escaped. */
void vx_pack_begin(vx_packer *packer, vx_markup *markup, const char *id, const char *attributes);
vx_status vx_pack_end(vx_packer *packer);

void vx_pack_flush(vx_packer *packer);

static inline void vx_pack_byte(vx_packer *packer, unsigned byte)
{
    packer->in[packer->n_held++] = (unsigned char)byte;
    if (packer->n_held == VX_PACKER_PIECE)
        vx_pack_flush(packer);
}

/* Seven bits to a byte, from the lowest; the eighth says that more follow. */
void vx_pack_count(vx_packer *packer, uint64_t count);

/* Its four bytes, from the lowest. */
void vx_pack_float(vx_packer *packer, float value);

/* The parts of JSON: our own words; any text as a string; and item i of a list of numbers, with
 * null for one that is not finite. */
void vx_pack(vx_packer *packer, const char *format, ...) VX_PRINTF(2, 3);
void vx_pack_string(vx_packer *packer, const char *text);
void vx_pack_item(vx_packer *packer, size_t i, double value, int digits);

#endif
