#include "search/moves.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "search/contrast.h"

enum {
    SEEDING_POINTS = 4096, /* or four for each centre, if that is more */
    SEEDING_TRIALS = 5,
    MIN_FOLLOWERS = 12 /* one noisy point is too poor a centre to win its own population */
};

/* Distances are capped at the one that this share of the points exceeds. */
#define CAPPED_SHARE 0.05

vx_moves vx_moves_new(vx_arena *arena, size_t n, size_t k, size_t d)
{
    vx_moves work = {.kernels = arena->ctx->kernels};
    work.cumulative = VX_NEW(arena, double, n);
    work.candidates = VX_NEW(arena, float, VX_CANDIDATES *d);
    work.distances = VX_NEW(arena, float, vx_max(k, VX_CANDIDATES) * VX_LANES);
    work.by_cluster = VX_NEW(arena, double, 2 * k);
    work.followers = VX_NEW(arena, vx_followers, VX_CANDIDATES);
    for (size_t i = 0; i < 2; i++) {
        work.least[i] = VX_NEW(arena, float, vx_padded(n));
        work.nearest[i] = VX_NEW(arena, uint32_t, vx_padded(n));
    }
    return work;
}

void vx_seed_randomly(vx_points points, vx_random *random, float *centres, size_t k)
{
    uint64_t seed = vx_random_bits(random);
    for (size_t c = 0; c < k; c++)
        vx_point_copy(points, vx_shuffled(seed, points.n, c), centres + c * points.d);
}

/* Copies points into candidates `begin` to `end`, each drawn by the weights that were summed into
 * work->cumulative. If those are all 0, the draw is uniform. */
static void draw_candidates(vx_moves *work, vx_points points, vx_random *random, size_t begin,
                            size_t end)
{
    double total = work->cumulative[points.n - 1];
    for (size_t c = begin; c < end; c++) {
        double target = vx_random_uniform(random) * total;
        size_t low = 0, high = points.n - 1;
        while (low < high) {
            size_t middle = (low + high) / 2;
            if (work->cumulative[middle] > target)
                high = middle;
            else
                low = middle + 1;
        }
        vx_point_copy(points, total > 0 ? low : vx_random_below(random, points.n),
                      work->candidates + c * points.d);
    }
}

static float weigh_by_capped_distance(vx_moves *work, const float *distance, size_t n)
{
    float cap = vx_select(distance, n, vx_kept_count(n, CAPPED_SHARE)).value;
    double total = 0;
    cap = cap > 0 ? cap : FLT_MAX;
    for (size_t i = 0; i < n; i++)
        work->cumulative[i] = total += distance[i] < cap ? distance[i] : cap;
    return cap;
}

static size_t best_seed(vx_moves *work, vx_points points, const float *distance, float cap)
{
    double sums[SEEDING_TRIALS][VX_LANES] = {{0}}, least = INFINITY;
    for (size_t i = 0; i < points.n; i += VX_LANES) {
        size_t n = vx_min(VX_LANES, points.n - i);
        work->kernels->distances(vx_point(points, i), points.d, work->candidates, SEEDING_TRIALS,
                                 work->distances);
        for (size_t c = 0; c < SEEDING_TRIALS; c++) {
            for (size_t l = 0; l < n; l++) {
                float old = distance[i + l] < cap ? distance[i + l] : cap;
                float new = work->distances[c * VX_LANES + l];
                sums[c][l] += new < old ? new : old;
            }
        }
    }
    size_t best = 0;
    for (size_t c = 0; c < SEEDING_TRIALS; c++) {
        double sum = 0;
        for (size_t l = 0; l < VX_LANES; l++)
            sum += sums[c][l];
        best = sum < least ? c : best;
        least = fmin(sum, least);
    }
    return best;
}

/* Gives centre c the points that are nearer to it than to their own. */
static void admit(vx_tclust *tclust, vx_points points, const float *centres, size_t c)
{
    for (size_t i = 0; i < points.n; i += VX_LANES) {
        float *restrict distance = tclust->distance + i, new[VX_LANES];
        uint32_t *restrict label = tclust->label + i;
        tclust->kernels->distances(vx_point(points, i), points.d, centres + c * points.d, 1, new);
        for (size_t l = 0; l < VX_LANES; l++) {
            uint32_t wins = -(uint32_t)(new[l] < distance[l]);
            label[l] = ((uint32_t)c & wins) | (label[l] & ~wins);
            distance[l] = new[l] < distance[l] ? new[l] : distance[l];
        }
    }
}

void vx_seed_greedily(vx_moves *work, vx_tclust *tclust, vx_points points, vx_random *random,
                      float *centres, size_t k)
{
    vx_points head = vx_points_head(points, vx_max(SEEDING_POINTS, 4 * k));
    size_t d = points.d;
    vx_point_copy(head, vx_random_below(random, head.n), centres);
    vx_assign(work->kernels, head, centres, 1, tclust->distance, tclust->label);
    for (size_t c = 1; c < k && vx_poll(tclust->ctx) == VOXCLUST_OK; c++) {
        float cap = weigh_by_capped_distance(work, tclust->distance, head.n);
        if (work->cumulative[head.n - 1] == 0 && head.n < points.n) {
            head = points; /* the head has no more distinct points */
            vx_assign(work->kernels, head, centres, c, tclust->distance, tclust->label);
            cap = weigh_by_capped_distance(work, tclust->distance, head.n);
        }
        draw_candidates(work, head, random, 0, SEEDING_TRIALS);
        size_t best = best_seed(work, head, tclust->distance, cap);
        memcpy(centres + c * d, work->candidates + best * d, d * sizeof *centres);
        admit(tclust, head, centres, c);
    }
}

/* A small population hides among the few points that lie unusually far for their own cluster:
 * beyond three standard deviations of a chi-square, by the mean of the logarithms. */
static void weigh_by_strangeness(vx_moves *work, const vx_tclust *tclust, vx_points points,
                                 size_t k, float floor)
{
    double *usual = work->by_cluster, *sizes = work->by_cluster + k, total = 0;
    memset(work->by_cluster, 0, 2 * k * sizeof *work->by_cluster);
    for (size_t i = 0; i < vx_min(points.n, SEEDING_POINTS); i++) {
        usual[tclust->label[i]] += logf(fmaxf(tclust->distance[i], floor));
        sizes[tclust->label[i]]++;
    }
    for (size_t c = 0; c < k; c++)
        usual[c] =
            sizes[c] > 0 ? exp(-usual[c] / sizes[c]) / (1 + 3 * sqrt(2 / (double)points.d)) : 0;
    for (size_t i = 0; i < points.n; i++) {
        double excess = tclust->distance[i] * usual[tclust->label[i]] - 1;
        work->cumulative[i] = total += excess < 0 ? 0 : excess < 1 ? excess : 1;
    }
}

static void follow(vx_followers *f, struct vx_follower new)
{
    size_t at = 0;
    if (f->n < VX_MAX_FOLLOWERS) {
        for (at = f->n++; at > 0 && f->heap[(at - 1) / 2].ratio < new.ratio; at = (at - 1) / 2)
            f->heap[at] = f->heap[(at - 1) / 2];
    } else {
        for (size_t child; (child = 2 * at + 1) < f->n; at = child) {
            child += child + 1 < f->n && f->heap[child + 1].ratio > f->heap[child].ratio;
            if (f->heap[child].ratio <= new.ratio)
                break;
            f->heap[at] = f->heap[child];
        }
    }
    f->heap[at] = new;
}

static void find_followers(vx_moves *work, vx_points points, const float *distance, float floor)
{
    memset(work->followers, 0, VX_CANDIDATES * sizeof *work->followers);
    for (size_t i = 0; i < points.n; i += VX_LANES) {
        float inverse[VX_LANES];
        for (size_t l = 0; l < VX_LANES; l++)
            inverse[l] = 1 / (distance[i + l] + floor);
        work->kernels->distances(vx_point(points, i), points.d, work->candidates, VX_CANDIDATES,
                                 work->distances);
        for (size_t c = 0; c < VX_CANDIDATES; c++) {
            vx_followers *f = &work->followers[c];
            const float *new = work->distances + c *VX_LANES;
            float bar = f->n < VX_MAX_FOLLOWERS ? FLT_MAX : f->heap[0].ratio;
            int any = 0;
            for (size_t l = 0; l < VX_LANES; l++)
                any |= (new[l] + floor) * inverse[l] < bar;
            for (size_t l = 0; any && l < vx_min(VX_LANES, points.n - i); l++) {
                float ratio = (new[l] + floor) * inverse[l];
                if (ratio < (f->n < VX_MAX_FOLLOWERS ? FLT_MAX : f->heap[0].ratio))
                    follow(f, (struct vx_follower){ratio, (uint32_t)(i + l)});
            }
        }
    }
}

/* To the mean of the points that it wins, and of some that it nearly wins if those are few. */
static void move_to_followers(const vx_followers *f, vx_points points, float *candidate)
{
    float ratios[VX_MAX_FOLLOWERS];
    size_t n = 0;
    for (size_t i = 0; i < f->n; i++)
        ratios[i] = f->heap[i].ratio;
    float nearly = f->n > 0 ? vx_select(ratios, f->n, vx_min(f->n, MIN_FOLLOWERS)).value : 0;
    for (size_t i = 0; i < f->n; i++) {
        /* A point of the same population is at most about twice as far from another as from a
         * centre that suits it. */
        if (!(ratios[i] < 1 || (ratios[i] <= nearly && ratios[i] < 2 && ratios[i] != 1)))
            continue;
        const float *point = vx_point(points, f->heap[i].point);
        float share = 1 / (float)++n;
        for (size_t j = 0; j < points.d; j++)
            candidate[j] += (point[j * VX_LANES] - candidate[j]) * share;
    }
}

static size_t best_candidate(vx_moves *work, vx_points points, const float *distance, float floor)
{
    double gains[VX_CANDIDATES] = {0};
    for (size_t i = 0; i < points.n; i += VX_LANES) {
        size_t n = vx_min(VX_LANES, points.n - i);
        double before = work->kernels->sum_logs(distance + i, distance + i, floor, n);
        work->kernels->distances(vx_point(points, i), points.d, work->candidates, VX_CANDIDATES,
                                 work->distances);
        for (size_t c = 0; c < VX_CANDIDATES; c++) {
            const float *new = work->distances + c *VX_LANES;
            int wins = 0;
            for (size_t l = 0; l < VX_LANES; l++)
                wins |= new[l] < distance[i + l];
            if (wins)
                gains[c] += before - work->kernels->sum_logs(distance + i, new, floor, n);
        }
    }
    size_t best = 0;
    for (size_t c = 1; c < VX_CANDIDATES; c++)
        best = gains[c] > gains[best] ? c : best;
    return best;
}

void vx_add_centre(vx_moves *work, vx_tclust *tclust, vx_points points, vx_random *random,
                   float *centres, size_t k)
{
    size_t d = points.d;
    float floor = vx_contrast_floor(tclust->distance, points.n);
    weigh_by_capped_distance(work, tclust->distance, points.n);
    draw_candidates(work, points, random, 0, VX_CANDIDATES / 2);
    weigh_by_strangeness(work, tclust, points, k, floor);
    draw_candidates(work, points, random, VX_CANDIDATES / 2, VX_CANDIDATES);
    find_followers(work, points, tclust->distance, floor);
    for (size_t c = 0; c < VX_CANDIDATES; c++)
        move_to_followers(&work->followers[c], points, work->candidates + c * d);
    size_t best = best_candidate(work, points, tclust->distance, floor);
    memcpy(centres + k * d, work->candidates + best * d, d * sizeof *centres);
    admit(tclust, points, centres, k);
}

/* Each point goes to its second centre, and gains from the larger share of that cluster. */
double *vx_drop_costs(vx_moves *work, vx_points points, size_t rank, const float *centres, size_t k)
{
    double *costs = work->by_cluster, *sizes = work->by_cluster + k;
    memset(work->by_cluster, 0, 2 * k * sizeof *work->by_cluster);
    for (size_t i = 0; i < points.n; i += VX_LANES) {
        float least[2][VX_LANES];
        uint32_t nearest[2][VX_LANES];
        work->kernels->distances(vx_point(points, i), points.d, centres, k, work->distances);
        work->kernels->two_nearest(work->distances, k, least, nearest);
        for (size_t r = 0; r < 2; r++) {
            memcpy(work->least[r] + i, least[r], sizeof least[r]);
            memcpy(work->nearest[r] + i, nearest[r], sizeof nearest[r]);
        }
    }
    float floor = vx_contrast_floor(work->least[0], points.n);
    for (size_t i = 0; i < points.n; i++)
        sizes[work->nearest[0][i]]++;
    for (size_t i = 0; i < points.n; i++) {
        double own = sizes[work->nearest[0][i]];
        if (own > 1)
            costs[work->nearest[0][i]] +=
                (double)rank / 2 * logf((work->least[1][i] + floor) / (work->least[0][i] + floor)) -
                logf((float)(1 + sizes[work->nearest[1][i]] / own));
    }
    return costs;
}

void vx_drop_centre(const vx_moves *work, vx_tclust *tclust, vx_points points, float *centres,
                    size_t k, size_t dropped)
{
    memmove(centres + dropped * points.d, centres + (k - 1) * points.d, points.d * sizeof *centres);
    for (size_t i = 0; i < points.n; i++) {
        size_t r = work->nearest[0][i] == dropped;
        tclust->distance[i] = work->least[r][i];
        tclust->label[i] = work->nearest[r][i] == k - 1 ? (uint32_t)dropped : work->nearest[r][i];
    }
}
