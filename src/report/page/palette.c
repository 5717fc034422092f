/* After the first few, each colour is the one farthest from all before it (Glasbey et al., 2007),
 * measured in Ottosson's Oklab. */
#include "report/page/palette.h"

#include <math.h>

#include "base/context.h"
#include "base/sizes.h"

enum { LEVELS = 11, N_CANDIDATES = LEVELS * LEVELS * LEVELS };

static const uint32_t first_colours[] = {0x101216, 0x3F5F9F, 0xF28E2B, 0x2FA866, 0xE0435A, 0x35B8D8,
                                         0xA468D6, 0xE8C426, 0xF28CC0, 0x8F5B34, 0xA3D860, 0x0F7B78,
                                         0x9C2468, 0xA9B4F5, 0x858A1F, 0x7FE0C8, 0x5A34A3};

/* The first seven are Okabe and Ito's. */
static const uint32_t first_safe_colours[] = {0x101216, 0xE69F00, 0x56B4E9, 0x009E73,
                                              0xF0E442, 0x0072B2, 0xD55E00, 0xCC79A7};

/* Whose cones: a dichromat's stand in for those that are missing. */
enum { ALL_CONES, NO_RED, NO_GREEN, VISIONS };

typedef struct {
    float lightness, a, b;
} oklab;

static float linear(uint32_t colour, unsigned shift)
{
    float value = (float)(colour >> shift & 255) / 255;
    return value <= 0.04045F ? value / 12.92F : powf((value + 0.055F) / 1.055F, 2.4F);
}

static oklab to_oklab(uint32_t colour, size_t vision)
{
    float r = linear(colour, 16), g = linear(colour, 8), b = linear(colour, 0);
    if (vision != ALL_CONES) { /* Viénot, Brettel and Mollon, 1999 */
        b += (vision == NO_RED ? 0.0040F : -0.0223F) * (r - g);
        r = g += (vision == NO_RED ? 0.1124F : 0.2928F) * (r - g);
    }
    float l = cbrtf(0.4122F * r + 0.5363F * g + 0.0514F * b);
    float m = cbrtf(0.2119F * r + 0.6807F * g + 0.1074F * b);
    float s = cbrtf(0.0883F * r + 0.2817F * g + 0.6300F * b);
    return (oklab){0.2105F * l + 0.7936F * m - 0.0041F * s, 1.9780F * l - 2.4286F * m + 0.4506F * s,
                   0.0259F * l + 0.7828F * m - 0.8087F * s};
}

static uint32_t candidate(uint32_t i)
{
    uint32_t colour = 0;
    for (size_t channel = 0; channel < 3; channel++, i /= LEVELS)
        colour = colour << 8 | (15 + i % LEVELS * 24);
    return colour;
}

/* It must show as a line on white, and as a colour over the grey of the mean image, without
 * glaring. */
static bool is_usable(oklab c, float darkest)
{
    float chroma = hypotf(c.a, c.b);
    return c.lightness > darkest && c.lightness < 0.87F && chroma > 0.05F && chroma < 0.23F;
}

/* Lightness counts for less, since the mean image under the labels changes it. */
static float separation(oklab p, oklab q)
{
    float lightness = 0.7F * (p.lightness - q.lightness);
    return lightness * lightness + (p.a - q.a) * (p.a - q.a) + (p.b - q.b) * (p.b - q.b);
}

/* Sets colours 0 to `last`, to differ in each of the first `n_visions`. */
static void fill(uint32_t *colours, size_t last, const uint32_t *first, size_t n_first,
                 size_t n_visions, float darkest)
{
    for (size_t i = 0; i < n_first; i++)
        colours[i] = first[i];
    if (last < n_first)
        return;
    oklab points[VISIONS][N_CANDIDATES];
    float nearest[N_CANDIDATES];
    for (uint32_t c = 0; c < N_CANDIDATES; c++) {
        for (size_t v = 0; v < n_visions; v++)
            points[v][c] = to_oklab(candidate(c), v);
        nearest[c] = is_usable(to_oklab(candidate(c), ALL_CONES), darkest) ? INFINITY : -1;
    }
    for (size_t i = 1; i <= last; i++) {
        uint32_t best = 0;
        for (size_t v = 0; v < n_visions; v++) {
            oklab latest = to_oklab(colours[i - 1], v);
            for (uint32_t c = 0; c < N_CANDIDATES; c++)
                nearest[c] = fminf(nearest[c], separation(points[v][c], latest));
        }
        for (uint32_t c = 0; c < N_CANDIDATES; c++)
            best = nearest[c] > nearest[best] ? c : best;
        if (i >= n_first)
            colours[i] = candidate(best);
    }
}

void vx_palette_fill(vx_palette *palette, size_t k)
{
    fill(palette->colours, vx_min(k, VX_N_COLOURS), first_colours, VX_COUNT(first_colours), 1,
         0.38F);
}

/* Cells are small, so theirs must be lighter. */
void vx_palette_fill_safe(vx_palette *palette, size_t k)
{
    fill(palette->colours, vx_min(k, VX_N_SAFE_COLOURS), first_safe_colours,
         VX_COUNT(first_safe_colours), VISIONS, 0.5F);
    for (size_t i = 1 + VX_N_SAFE_COLOURS; i <= VX_N_COLOURS; i++)
        palette->colours[i] = palette->colours[i - VX_N_SAFE_COLOURS];
}

uint32_t vx_palette_ink(uint32_t colour)
{
    return to_oklab(colour, ALL_CONES).lightness > 0.66F ? 0x000000 : 0xFFFFFF;
}
