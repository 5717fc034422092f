#include "basis/bridge.h"

#include <math.h>
#include <string.h>

enum {
    VOXELS = 8,    /* that are bridged side by side */
    END_FACTOR = 4 /* a missing frame counts this many times at an end, where B-splines are short */
};

/* The slow mean falls off over this share of the recording. */
#define LEVEL_REACH (1.0 / 16)

/* A pivot under this share of the usual one belongs to a pause in the frame times. */
#define UNDETERMINED 1e-8

static const double gap_weights[] = {[VX_KEEP_SHAPE] = 0.2, [VX_KEEP_NOISE] = 0.5};

/* One value for each of the voxels. */
typedef struct vx_bridge_row {
    double of[VOXELS];
} row;

vx_bridge vx_bridge_new(vx_arena *arena, const vx_plan *plan, vx_bridging bridging)
{
    size_t d = plan->basis.spec.d, size = d * plan->basis.width;
    vx_bridge bridge = {.plan = plan, .bridging = bridging};
    if (plan->basis.spec.type == VX_IDENTITY) /* the rows of a matrix have no gaps */
        return bridge;
    bridge.pattern = VX_NEW(arena, uint32_t, vx_pattern_words(plan->basis.spec.n_frames));
    bridge.present = VX_NEW(arena, double, size);
    bridge.gaps = VX_NEW(arena, double, size);
    bridge.factor = VX_NEW(arena, double, size);
    bridge.ones = VX_NEW(arena, double, 2 * d);
    bridge.floor = VX_NEW(arena, double, d);
    bridge.work = VX_NEW(arena, row, 3 * d);
    return bridge;
}

/* Whether the missing frames from `begin` to `end` last over half of one function's share. */
static bool is_gap(const vx_bridge *bridge, size_t begin, size_t end)
{
    const vx_basis_spec *spec = &bridge->plan->basis.spec;
    size_t length = (end - begin) * (begin == 0 || end == spec->n_frames ? END_FACTOR : 1);
    return bridge->bridging == VX_KEEP_NOISE || 2 * length * spec->d > spec->n_frames;
}

static size_t count_gap_frames(const vx_bridge *bridge)
{
    size_t n = bridge->plan->basis.spec.n_frames, count = 0;
    for (size_t f = 0, end; (f = vx_pattern_next(bridge->pattern, n, f, true)) < n; f = end) {
        end = vx_pattern_next(bridge->pattern, n, f, false);
        count += is_gap(bridge, f, end) ? end - f : 0;
    }
    return count;
}

static void form_matrices(vx_bridge *bridge)
{
    const vx_plan *plan = bridge->plan;
    const vx_basis *basis = &plan->basis;
    size_t n = basis->spec.n_frames, d = basis->spec.d, size = d * basis->width;
    double weight = gap_weights[bridge->bridging], typical = 0;
    memcpy(bridge->present, plan->gram, size * sizeof(double));
    memset(bridge->gaps, 0, size * sizeof(double));
    for (size_t j = 0; j < d; j++) {
        bridge->ones[j] = plan->trend[j].remove[0];
        typical += plan->gram[j * basis->width] / (double)d;
    }
    for (size_t f = 0, end; (f = vx_pattern_next(bridge->pattern, n, f, true)) < n;) {
        end = vx_pattern_next(bridge->pattern, n, f, false);
        for (bool in_gap = is_gap(bridge, f, end); f < end; f++) {
            vx_basis_add_outer(basis, f, in_gap ? 1 : -1, in_gap ? bridge->gaps : bridge->present);
            for (size_t s = 0; s < basis->width; s++)
                bridge->ones[basis->first[f] + s] -= basis->values[f * basis->width + s];
        }
    }
    for (size_t i = 0; i < size; i++) {
        bridge->present[i] -= bridge->gaps[i];
        bridge->gaps[i] *= weight;
        bridge->factor[i] = bridge->present[i] + bridge->gaps[i];
    }
    for (size_t j = 0; j < d; j++)
        bridge->floor[j] = UNDETERMINED * typical;
    vx_band_factor(bridge->factor, d, basis->width, bridge->floor);
}

static inline void add(row *restrict to, double factor, const row *restrict from)
{
    for (size_t v = 0; v < VOXELS; v++)
        to->of[v] += factor * from->of[v];
}

static inline void scale(row *values, double factor)
{
    for (size_t v = 0; v < VOXELS; v++)
        values->of[v] *= factor;
}

static void multiply(const vx_basis *basis, const double *band, const row *x, row *product)
{
    size_t d = basis->spec.d, width = basis->width;
    memset(product, 0, d * sizeof *product);
    for (size_t i = 0; i < d; i++) {
        if (band[i * width] == 0)
            continue;
        add(&product[i], band[i * width], &x[i]);
        for (size_t s = 1; s < width && s <= i; s++) {
            add(&product[i], band[i * width + s], &x[i - s]);
            add(&product[i - s], band[i * width + s], &x[i]);
        }
    }
}

static void solve(const vx_basis *basis, const double *factor, row *x)
{
    size_t d = basis->spec.d, width = basis->width;
    for (size_t i = 0; i < d; i++)
        for (size_t s = vx_min(i, width - 1); s > 0; s--)
            add(&x[i], -factor[i * width + s], &x[i - s]);
    for (size_t i = d; i-- > 0;) {
        scale(&x[i], factor[i * width]);
        for (size_t s = vx_min(d - 1 - i, width - 1); s > 0; s--)
            add(&x[i], -factor[(i + s) * width + s], &x[i + s]);
    }
}

/* The B-splines of a slow mean of the samples, from the samples' sums X'y. */
static void find_slow_mean(const vx_bridge *bridge, const row *sums, row *level)
{
    size_t d = bridge->plan->basis.spec.d;
    double keep = exp(-1 / (LEVEL_REACH * (double)d)), weight = 0, *weights = bridge->ones + d;
    row sum = {{0}};
    for (size_t j = 0; j < d; j++) {
        scale(&sum, keep);
        add(&sum, 1, &sums[j]);
        level[j] = sum;
        weights[j] = weight = keep * weight + bridge->ones[j];
    }
    sum = (row){{0}};
    weight = 0;
    for (size_t j = d; j-- > 0;) {
        add(&level[j], 1, &sum);
        scale(&level[j], 1 / (weights[j] + weight));
        add(&sum, 1, &sums[j]);
        scale(&sum, keep);
        weight = keep * (weight + bridge->ones[j]);
    }
}

/* A dense basis is not local in time, so it gets the mean of all the samples. */
static void find_mean(const vx_bridge *bridge, const row *sums, row *level)
{
    const vx_plan *plan = bridge->plan;
    row sum = {{0}};
    double count = 0;
    for (size_t j = 0; j < plan->basis.spec.d; j++) {
        add(&sum, plan->level[j], &sums[j]);
        count += plan->level[j] * bridge->ones[j];
    }
    for (size_t j = 0; j < plan->basis.spec.d; j++) {
        level[j] = sum;
        scale(&level[j], plan->level[j] / count);
    }
}

static void bridge_voxels(const vx_bridge *bridge, float *columns, size_t stride, size_t n)
{
    const vx_basis *basis = &bridge->plan->basis;
    size_t d = basis->spec.d;
    row *fitted = bridge->work, *level = fitted + d, *change = level + d;
    for (size_t j = 0; j < d; j++)
        for (size_t v = 0; v < VOXELS; v++)
            fitted[j].of[v] = v < n ? columns[j * stride + v] : 0;
    multiply(basis, bridge->present, fitted, change);
    (basis->spec.type == VX_BSPLINE ? find_slow_mean : find_mean)(bridge, change, level);
    for (size_t j = 0; j < d; j++)
        add(&level[j], -1, &fitted[j]);
    multiply(basis, bridge->gaps, level, change);
    solve(basis, bridge->factor, change);
    for (size_t j = 0; j < d; j++)
        for (size_t v = 0; v < n; v++)
            columns[j * stride + v] = (float)(fitted[j].of[v] + change[j].of[v]);
}

size_t vx_bridge_apply(vx_bridge *bridge, float *columns, size_t stride, size_t n)
{
    size_t n_gap_frames = count_gap_frames(bridge);
    if (n_gap_frames == 0)
        return 0;
    form_matrices(bridge);
    for (size_t v = 0; v < n; v += VOXELS)
        bridge_voxels(bridge, columns + v, stride, vx_min(n - v, VOXELS));
    return n_gap_frames;
}
