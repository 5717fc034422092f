/* The margins are gone through twice. The first time takes all that have the shape of a strip, to
 * learn what each voxel is like outside them. The second keeps those that cannot be chance.
 *
 * A voxel's brightness is its mean squared over its variance, which for photons is their number in
 * a frame, whatever the gain. Evidence is minus the logarithm of a chance. */
#include "fit/holes.h"

#include <math.h>
#include <string.h>

#include "basis/pattern.h"

enum {
    LEAST_SAMPLES = 3, /* that tell a voxel's brightness */
    REACH = 2          /* the voxels to each side that must be bright too */
};

#define BRIGHT 4.0
#define BRIGHTEST 1000.0
#define STRIP_EVIDENCE 20.0 /* for a strip of bright voxels */
#define BAND_EVIDENCE 100.0 /* for whole rows, however dim; light that varies inflates it */

typedef struct vx_hole_row {
    uint16_t start, length;
    bool is_cut, follows_break;
} row;

typedef struct vx_hole_voxel {
    int32_t n_zeros; /* in the margins taken; while those are counted, less the last voxel's */
    uint32_t n_samples;
    double sum;
    float brightness; /* outside those margins; negative if unknown */
    bool is_shore;    /* its holes may differ from the last voxel's */
    /* Totals over the voxels before this one. */
    uint16_t n_lit, n_judged, n_bright;
    double strip_evidence, band_evidence;
} voxel;

vx_holes vx_holes_new(vx_arena *arena, const vx_fit_job *job)
{
    uint64_t n_frames = job->selection->n_frames;
    vx_holes holes = {.job = job, .stride = vx_rows_most(job)};
    if (holes.stride == 0)
        return holes;
    holes.margins = VX_NEW(arena, vx_margin, vx_mul(n_frames, holes.stride));
    holes.taken = VX_NEW(arena, vx_margin, holes.stride);
    holes.places = VX_NEW(arena, row, holes.stride + 1);
    holes.voxels = VX_NEW(arena, voxel, vx_rows_of(job, 0).n_voxels + 1);
    holes.pattern = VX_NEW(arena, uint32_t, vx_pattern_words(n_frames));
    return holes;
}

static void lay_out(vx_holes *h)
{
    for (size_t i = 0; i <= h->rows.n; i++) {
        size_t start = vx_row_start(&h->rows, i), length = vx_row_start(&h->rows, i + 1) - start;
        h->places[i] = (row){(uint16_t)start, (uint16_t)length, length < h->rows.width,
                             vx_rows_break(&h->rows, i)};
    }
    memset(h->voxels, 0, (h->rows.n_voxels + 1) * sizeof *h->voxels);
    for (size_t v = 0; v < h->rows.n_voxels; v++)
        h->voxels[v + 1].n_lit =
            (uint16_t)(h->voxels[v].n_lit + !vx_is_unlit(h->first[v], h->squares[v]));
}

/* ---- The shapes in one frame ---- */

/* Some voxels of a row. */
typedef struct {
    const voxel *begin, *end;
} span;

static span side_of(const vx_holes *h, size_t i, size_t side, size_t n)
{
    const voxel *begin = h->voxels + h->places[i].start;
    begin += side == VX_LEFT ? 0 : h->places[i].length - n;
    return (span){begin, begin + n};
}

static size_t count_lit(span s)
{
    return (size_t)(s.end->n_lit - s.begin->n_lit);
}

static bool is_all_blank(const vx_holes *h, const vx_margin *margins, size_t i)
{
    return margins[i].blank[VX_LEFT] == h->places[i].length;
}

/* The voxels that a row would add to a strip along one side, leaving out those that are never lit.
 * A row that is mostly blank, and yet not wholly, is merely dark. */
static size_t depth_of(const vx_holes *h, const vx_margin *margins, size_t i, size_t side)
{
    size_t depth = count_lit(side_of(h, i, side, margins[i].blank[side]));
    if (depth == 0 || is_all_blank(h, margins, i))
        return depth;
    size_t opposite = count_lit(side_of(h, i, !side, margins[i].blank[!side]));
    return 2 * (depth + opposite) <= count_lit(side_of(h, i, side, h->places[i].length)) ? depth
                                                                                         : 0;
}

/* Consecutive rows of one plane. Those that the chunk cuts, or that are never lit, do not end it.
 */
typedef struct {
    size_t begin, end;
    size_t n_rows;   /* with a margin */
    bool is_deep[2]; /* the first and the last of those are blank for a strip's length */
} strip;

static strip strip_from(const vx_holes *h, const vx_margin *margins, size_t begin, size_t side)
{
    strip s = {begin, begin, 0, {false, false}};
    do {
        const row *place = &h->places[s.end];
        size_t depth = depth_of(h, margins, s.end, side);
        if (depth > 0) {
            s.is_deep[1] = depth >= vx_min(VX_STRIP_LENGTH, place->length) &&
                           (h->rows.height > 1 || is_all_blank(h, margins, s.end));
            s.is_deep[0] = s.n_rows++ == 0 ? s.is_deep[1] : s.is_deep[0];
        } else if (!place->is_cut && count_lit(side_of(h, s.end, side, place->length)) > 0) {
            break;
        }
    } while (!h->places[++s.end].follows_break);
    return s;
}

static bool has_shape(const vx_holes *h, strip s)
{
    bool at_top = h->places[s.begin].follows_break, at_bottom = h->places[s.end].follows_break;
    return s.n_rows >= VX_STRIP_LENGTH || (at_top && s.is_deep[0]) || (at_bottom && s.is_deep[1]) ||
           (at_top && at_bottom && s.n_rows > 0 && h->rows.height > 1);
}

static bool is_too_bright(const vx_holes *h, const vx_margin *margins, strip s, size_t side)
{
    int lead = 0; /* of the bright voxels over the dim */
    double evidence = 0;
    for (size_t i = s.begin; i < s.end; i++) {
        const span blank = side_of(h, i, side, margins[i].blank[side]);
        lead += 2 * (blank.end->n_bright - blank.begin->n_bright) -
                (blank.end->n_judged - blank.begin->n_judged);
        evidence += blank.end->strip_evidence - blank.begin->strip_evidence;
    }
    return lead > 0 && evidence >= STRIP_EVIDENCE;
}

static void take_strips(vx_holes *h, const vx_margin *margins, size_t side, bool judges)
{
    for (size_t i = 0; i < h->rows.n;) {
        const strip s = strip_from(h, margins, i, side);
        if (has_shape(h, s) && (!judges || is_too_bright(h, margins, s, side)))
            for (; i < s.end; i++)
                h->taken[i].blank[side] = margins[i].blank[side];
        i = vx_max(s.end, s.begin + 1);
    }
}

/* A band is whole rows at the top or the bottom of a plane, or whole planes. */
static void take_bands(vx_holes *h, const vx_margin *margins)
{
    for (size_t i = 0, end; i < h->rows.n; i = end + 1) {
        bool meets_edge = h->places[i].follows_break;
        for (end = i; end < h->rows.n && is_all_blank(h, margins, end);)
            meets_edge |= h->places[++end].follows_break;
        double evidence = h->voxels[h->places[end].start].band_evidence -
                          h->voxels[h->places[i].start].band_evidence;
        if (meets_edge && evidence >= BAND_EVIDENCE)
            memcpy(h->taken + i, margins + i, (end - i) * sizeof *margins);
    }
}

/* ---- Each voxel's zeros ---- */

/* Counts the margins that are taken, as differences. Tells whether there are any. */
static bool count_taken(vx_holes *h)
{
    bool any = false;
    for (size_t i = 0; i < h->rows.n; i++) {
        size_t left = h->taken[i].blank[VX_LEFT], right = h->taken[i].blank[VX_RIGHT];
        if (left + right == 0)
            continue;
        voxel *begin = h->voxels + h->places[i].start, *end = begin + h->places[i].length;
        voxel *shores[] = {begin, begin + left, begin + left == end ? end : end - right, end};
        for (size_t s = 0; s < VX_COUNT(shores); s++) {
            shores[s]->n_zeros += s % 2 ? -1 : 1;
            shores[s]->is_shore = true;
        }
        any = true;
    }
    return any;
}

static bool is_in_margin(const row *place, vx_margin margin, size_t v)
{
    size_t x = v - place->start;
    return x < margin.blank[VX_LEFT] || x + margin.blank[VX_RIGHT] >= place->length;
}

static size_t row_of(const vx_holes *h, size_t v)
{
    return (h->rows.voxel + v) / h->rows.width - h->rows.first;
}

/* Samples that were missing already are no zeros. */
static void uncount_missing(vx_holes *h, size_t frame)
{
    const float *words = h->missing + frame / 32 * h->job->header->chunk_rows;
    for (size_t i = 0; i < h->rows.n; i++) {
        size_t left = h->taken[i].blank[VX_LEFT], right = h->taken[i].blank[VX_RIGHT];
        size_t begin = h->places[i].start, end = begin + h->places[i].length;
        for (size_t v = begin; v < end; v++) {
            uint32_t word = 0;
            v = v == begin + left ? end - right : v;
            if (v < end)
                memcpy(&word, &words[v], sizeof word);
            if (word >> frame % 32 & 1) {
                h->voxels[v].n_zeros--;
                h->voxels[v + 1].n_zeros++;
            }
        }
    }
}

/* Sets each voxel's n_zeros. If it judges, it leaves only the holes in h->margins. */
static uint64_t take_margins(vx_holes *h, bool judges)
{
    uint64_t total = 0;
    for (voxel *v = h->voxels; v <= h->voxels + h->rows.n_voxels; v++) {
        v->n_zeros = 0;
        v->is_shore = false;
    }
    bool has_strips = !judges || h->voxels[h->rows.n_voxels].n_bright > 0;
    for (size_t f = 0; f < h->job->selection->n_frames; f++) {
        vx_margin *margins = h->margins + f * h->stride;
        memset(h->taken, 0, h->rows.n * sizeof *h->taken);
        for (size_t side = 0; has_strips && side < VX_SIDES; side++)
            take_strips(h, margins, side, judges);
        if (judges) {
            take_bands(h, margins);
            memcpy(margins, h->taken, h->rows.n * sizeof *margins);
        }
        if (count_taken(h) && h->missing)
            uncount_missing(h, f);
    }
    int32_t count = 0;
    for (voxel *v = h->voxels; v < h->voxels + h->rows.n_voxels; v++) {
        count += v->n_zeros;
        v->n_zeros = count_lit((span){v, v + 1}) ? count : 0;
        total += (uint64_t)v->n_zeros;
    }
    return total;
}

/* ---- What the voxels are like ---- */

/* Each voxel's count of samples, and their sum less that many times its first. */
static void sum_samples(vx_holes *h)
{
    const vx_fit_job *job = h->job;
    size_t stride = job->header->chunk_rows, n = h->rows.n_voxels;
    for (size_t at = 0; at < n; at += VX_LANES) {
        double means[VX_LANES] = {0};
        for (size_t j = 0; j < job->plan->n_sums; j++)
            for (size_t l = 0; l < VX_LANES; l++)
                means[l] += job->plan->trend[j].find[0] * h->sums[j * stride + at + l];
        for (size_t v = at; v < vx_min(at + VX_LANES, n); v++) {
            h->voxels[v].sum = means[v - at] * (double)job->selection->n_frames;
            h->voxels[v].n_samples = (uint32_t)job->selection->n_frames;
        }
    }
    for (size_t w = 0; h->missing && w < vx_job_missing_words(job); w++) {
        for (size_t v = 0; v < n; v++) {
            uint32_t word;
            memcpy(&word, &h->missing[w * stride + v], sizeof word);
            h->voxels[v].n_samples -= (uint32_t)__builtin_popcount(word);
        }
    }
}

/* The brightness of a voxel without this many of its zeros. */
static double brightness_without(const vx_holes *h, size_t at, int32_t n_zeros)
{
    const voxel *v = &h->voxels[at];
    double first = h->first[at], n = v->n_samples, sum = v->sum + n * first;
    double squares = h->squares[at] + first * (v->sum + sum);
    double share = sum * sum / ((n - n_zeros) * squares);
    return share >= 0 ? fmin(share / fmax(1 - share, 0), BRIGHTEST) : 0;
}

/* Leaving out its margins leaves the outermost voxel no zeros, however dim it is. So a voxel is
 * only as bright as the dimmest near it. */
static double brightness_around(const vx_holes *h, size_t at)
{
    double least = BRIGHTEST;
    size_t n_known = 0;
    for (size_t v = at - vx_min(at, REACH); v <= at + REACH && v < h->rows.n_voxels; v++) {
        float brightness = h->voxels[v].brightness;
        least = brightness >= 0 && brightness < least ? brightness : least;
        n_known += brightness >= 0;
    }
    return n_known > REACH ? least : 0;
}

/* A normal tail gives one zero half the brightness as evidence. Chernoff's bound gives more if
 * the voxel has many. */
static double evidence_of_zero(const voxel *v, double brightness)
{
    double repeated = v->n_zeros * (brightness / 2 - log((double)v->n_samples / v->n_zeros) - 1);
    return fmin(fmax(brightness / 2, repeated), BRIGHTEST);
}

static void weigh_voxels(vx_holes *h)
{
    sum_samples(h);
    for (size_t at = 0; at < h->rows.n_voxels; at++) {
        voxel *v = &h->voxels[at];
        bool is_lit = count_lit((span){v, v + 1});
        bool is_known = is_lit && v->n_samples - (uint32_t)v->n_zeros >= LEAST_SAMPLES;
        v->brightness = is_known ? (float)brightness_without(h, at, v->n_zeros) : -1;
        /* Cantelli's inequality bounds the share of zeros, whatever the distribution. */
        v[1].band_evidence = v->band_evidence + (is_lit ? log1p(brightness_without(h, at, 0)) : 0);
    }
    for (size_t at = 0; at < h->rows.n_voxels; at++) {
        voxel *v = &h->voxels[at];
        bool is_judged = v->n_zeros > 0 && v->brightness >= 0;
        double brightness = is_judged ? brightness_around(h, at) : 0;
        v[1].n_judged = (uint16_t)(v->n_judged + is_judged);
        v[1].n_bright = (uint16_t)(v->n_bright + (brightness >= BRIGHT));
        v[1].strip_evidence =
            v->strip_evidence + (brightness >= BRIGHT ? evidence_of_zero(v, brightness) : 0);
    }
}

vx_status vx_holes_find(vx_holes *holes, vx_margins *margins, const vx_planes *planes,
                        uint64_t chunk, const float *found)
{
    holes->n_zeros = 0;
    if (!margins->noted[chunk])
        return VOXCLUST_OK;
    VX_TRY(vx_margins_collect(margins, chunk, holes->margins));
    const float *extra = found + planes->n_sums * planes->rows;
    holes->rows = vx_rows_of(holes->job, chunk);
    holes->sums = found;
    holes->first = extra + VX_PLANE_FIRST * planes->rows;
    holes->squares = extra + VX_PLANE_SQUARES * planes->rows;
    holes->missing = planes->incomplete[chunk] ? extra + VX_PLANE_MISSING * planes->rows : NULL;
    holes->known = SIZE_MAX;
    lay_out(holes);
    if (take_margins(holes, false) == 0)
        return VOXCLUST_OK;
    weigh_voxels(holes);
    holes->n_zeros = take_margins(holes, true);
    return VOXCLUST_OK;
}

const uint32_t *vx_holes_of(vx_holes *holes, size_t v)
{
    size_t n_frames = holes->job->selection->n_frames;
    if (holes->n_zeros == 0 || holes->voxels[v].n_zeros == 0)
        return NULL;
    while (holes->known < v && !holes->voxels[holes->known + 1].is_shore)
        holes->known++;
    if (holes->known == v)
        return holes->pattern;
    size_t i = row_of(holes, v);
    memset(holes->pattern, 0, vx_pattern_words(n_frames) * sizeof *holes->pattern);
    for (size_t f = 0; f < n_frames; f++)
        if (is_in_margin(&holes->places[i], holes->margins[f * holes->stride + i], v))
            vx_pattern_add(holes->pattern, f);
    holes->known = v;
    return holes->pattern;
}
