/* The clusters' colours. A label has the same colour whatever k is. */
#ifndef VX_REPORT_PAGE_PALETTE_H
#define VX_REPORT_PAGE_PALETTE_H

#include <stddef.h>
#include <stdint.h>

/* With label 0 they fill a PNG's palette. Later labels take them again. */
enum { VX_N_COLOURS = 255 };

typedef struct {
    uint32_t colours[1 + VX_N_COLOURS]; /* 0xRRGGBB */
} vx_palette;

/* Sets the colours of labels 0 to k. */
void vx_palette_fill(vx_palette *palette, size_t k);

/* The same for assemblies, in colours that also differ to those who lack the red or the green
 * cones. There are fewer such, so they repeat sooner. */
enum { VX_N_SAFE_COLOURS = VX_N_COLOURS / 5 };
void vx_palette_fill_safe(vx_palette *palette, size_t k);

static inline size_t vx_palette_index(size_t label)
{
    return label == 0 ? 0 : 1 + (label - 1) % VX_N_COLOURS;
}

static inline uint32_t vx_palette_colour(const vx_palette *palette, size_t label)
{
    return palette->colours[vx_palette_index(label)];
}

/* Black or white, whichever is easier to read on the colour. */
uint32_t vx_palette_ink(uint32_t colour);

#endif
