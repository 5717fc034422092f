/* The search is a sequence of rounds. In a round, each task works from the sweep as it stood when
 * the round began and offers a few models of neighbouring k; then the better ones are kept. So
 * tasks can run anywhere, in any order, and as few at a time as memory asks. */
#include "search/search.h"

#include <math.h>
#include <string.h>

enum {
    CHAIN = 6,          /* values of k that one task climbs or descends */
    FRESH_ROUND = 64,   /* fresh starts between checkpoints */
    HEAD_POINTS = 4096, /* a fresh start takes its first steps on these alone */
    POLISH_ROUNDS = 8,  /* at most */
    POLISH_TASKS = 8
};

/* How hard a task tries. */
typedef struct {
    size_t max_steps;
    double tolerance;
    size_t n_drops; /* centres tried for dropping */
} effort;

/* Each link of a chain goes on from the last, so a few steps each add up to many. */
static const effort brisk = {3, 1e-3, 1}, thorough = {12, 1e-4, 3}, as_in_the_paper = {20, 0, 0};

#define NOTABLE_GAIN 5e-3 /* worth polishing again */
#define BUFFER_BYTES (8 * VX_MIB)

typedef enum { FRESH, CLIMB, DESCEND, POLISH, JUDGE } round_kind;

typedef struct {
    vx_search *search;
    round_kind kind;
    size_t first; /* FRESH: the number of its first start. POLISH: the k at the middle */
    uint64_t seed;
} round_job;

/* What a task offers for one k. The centres follow it. */
typedef struct {
    uint64_t k; /* 0 if unused */
    vx_sweep_row row;
} offer;

/* One task's view. */
typedef struct {
    const vx_search *search;
    vx_searcher *self;
    unsigned char *offers;
    vx_random random;
    effort effort;
    double since;
    vx_status status; /* of reading the sweep */
} task;

static size_t offer_size(const vx_sweep *sweep)
{
    return sizeof(offer) + vx_round_up(sweep->k_last * sweep->d * sizeof(float), 8);
}

static size_t count_chains(const vx_sweep *sweep)
{
    return vx_div_up(sweep->k_last - sweep->k_first + CHAIN, CHAIN);
}

/* Our own contrast needs every point's assignment after a few steps. The paper takes many. */
static bool prunes(const vx_search *search)
{
    size_t n = search->sample.n;
    return search->paper && !search->is_frugal &&
           vx_pruning_pays(n, vx_kept_count(n, search->alpha));
}

/* Room for a whole round if that is small, and otherwise for a chain on each thread. All ranks need
 * a buffer of one size. */
static size_t count_buffered_offers(const vx_search *search)
{
    const vx_context *ctx = search->ctx;
    size_t n_tasks = ctx->comm ? 2 * ctx->settings.threads : search->n_workers;
    return vx_min(vx_max(FRESH_ROUND, CHAIN * count_chains(search->sweep)),
                  vx_max(CHAIN * n_tasks, BUFFER_BYTES / offer_size(search->sweep)));
}

void vx_search_allocate(vx_arena *arena, vx_search *search)
{
    const vx_sweep *sweep = search->sweep;
    size_t n = search->sample.n, k = sweep->k_last, d = sweep->d;
    search->buffer = vx_result_buffer_new(arena, count_buffered_offers(search) * offer_size(sweep));
    search->next = vx_sweep_new(arena, sweep->k_first, k, d, 0, search->is_on_disk);
    search->is_changed = VX_NEW(arena, bool, k + 1);
    if (prunes(search))
        search->sample.rows = VX_NEW(arena, float, vx_padded(n) * d);
    search->workers = VX_NEW(arena, vx_searcher, search->n_workers);
    for (size_t w = 0; w < search->n_workers; w++) {
        vx_searcher one = {.tclust = vx_tclust_new(arena, n, k, d),
                           .contrast = vx_contrast_new(arena, search->metric, n, k),
                           .trial = VX_NEW(arena, float, k *d),
                           .parent = VX_NEW(arena, float, k *d)};
        if (!search->paper)
            one.moves = vx_moves_new(arena, n, k, d);
        if (prunes(search))
            one.pruning = vx_pruning_new(arena, n, k, d);
        if (search->workers)
            search->workers[w] = one;
    }
}

/* ---- What a task can do ---- */

static const float *read_model(task *t, size_t k, float *centres)
{
    if (t->status == VOXCLUST_OK)
        t->status = vx_sweep_read(t->search->sweep, k, centres);
    return centres;
}

/* The task's offer for k, which begins as the sweep's model. */
static offer *offer_for(task *t, size_t k)
{
    const vx_sweep *sweep = t->search->sweep;
    offer *o = (offer *)t->offers;
    while (o->k != 0 && o->k != k)
        o = (offer *)((unsigned char *)o + offer_size(sweep));
    if (o->k == 0) {
        *o = (offer){k, *vx_sweep_row_of(sweep, k)};
        o->row.seconds = 0;
        read_model(t, k, (float *)(o + 1));
    }
    return o;
}

static void charge_time(task *t, offer *o)
{
    double now = vx_now();
    o->row.seconds += now - t->since;
    t->since = now;
}

static vx_tclust_options steps_for(const task *t, effort e)
{
    return (vx_tclust_options){t->search->alpha, e.max_steps, e.tolerance,
                               t->search->sample.rows ? &t->self->pruning : NULL};
}

static void assign(const task *t, const float *centres, size_t k)
{
    vx_tclust *tclust = &t->self->tclust;
    vx_assign(tclust->kernels, t->search->sample, centres, k, tclust->distance, tclust->label);
}

static void judge_row(const task *t, const float *centres, size_t k, vx_sweep_row *row)
{
    assign(t, centres, k);
    row->contrast =
        vx_contrast_shaped(&t->self->contrast, &t->self->tclust, t->search->sample, centres, k);
    row->is_judged = true;
}

/* How much better one model of some k is than another, by the best measure that both have. */
static double gain_over(const vx_sweep_row *old, const vx_sweep_row *new)
{
    return old->is_judged && new->is_judged ? old->contrast - new->contrast
                                            : old->score - new->score;
}

/* Improves the trial centres from their assignment, and keeps them if they are the best for k. */
static void try_out(task *t, size_t k)
{
    const vx_search *s = t->search;
    vx_searcher *self = t->self;
    bool paper = s->paper;
    if (vx_poll(s->ctx) != VOXCLUST_OK)
        return;
    const vx_tclust_options options = steps_for(t, t->effort);
    double squares = vx_tclust_continue(&self->tclust, s->sample, self->trial, k, options);
    double score =
        paper ? -vx_log_likelihood(&self->contrast, s->ctx->kernels, s->sample, self->trial, k)
              : vx_contrast_round(&self->contrast, &self->tclust, s->sample, self->trial, k);
    offer *o = offer_for(t, k);
    squares /=
        (double)vx_kept_count(s->sample.n, options.alpha) * s->metric->scale * s->metric->scale;
    vx_sweep_row row = {.score = fmin(score, 1e300), .squares = squares, .seconds = o->row.seconds};
    if (s->polishes_by_contrast && o->row.is_judged)
        judge_row(t, self->trial, k, &row);
    if (gain_over(&o->row, &row) > 0) {
        o->row = row;
        memcpy(o + 1, self->trial, k * s->sample.d * sizeof(float));
    }
    charge_time(t, o);
}

static void start_afresh(task *t, size_t k)
{
    vx_searcher *self = t->self;
    vx_points sample = t->search->sample;
    if (t->search->paper) {
        vx_seed_randomly(sample, &t->random, self->trial, k);
    } else {
        vx_seed_greedily(&self->moves, &self->tclust, sample, &t->random, self->trial, k);
        if (t->search->ctx->cancelled)
            return;
        vx_tclust_run(&self->tclust, vx_points_head(sample, vx_max(HEAD_POINTS, 32 * k)),
                      self->trial, k, steps_for(t, (effort){8, brisk.tolerance, 0}));
    }
    assign(t, self->trial, k);
    try_out(t, k);
}

/* Tries the k centres of `parent` with one more. */
static void grow(task *t, const float *parent, size_t k)
{
    vx_searcher *self = t->self;
    memcpy(self->trial, parent, k * t->search->sample.d * sizeof(float));
    assign(t, parent, k);
    vx_add_centre(&self->moves, &self->tclust, t->search->sample, &t->random, self->trial, k);
    try_out(t, k + 1);
}

/* Tries them without each of the cheapest few. */
static void shrink(task *t, const float *parent, size_t k, size_t n_drops)
{
    vx_searcher *self = t->self;
    size_t d = t->search->sample.d;
    memmove(self->parent, parent, k * d * sizeof(float));
    double *costs =
        vx_drop_costs(&self->moves, t->search->sample, t->search->metric->rank, self->parent, k);
    for (size_t n = 0; n < vx_min(n_drops, k) && !t->search->ctx->cancelled; n++) {
        size_t cheapest = 0;
        for (size_t c = 1; c < k; c++)
            cheapest = costs[c] < costs[cheapest] ? c : cheapest;
        costs[cheapest] = INFINITY;
        memcpy(self->trial, self->parent, k * d * sizeof(float));
        vx_drop_centre(&self->moves, &self->tclust, t->search->sample, self->trial, k, cheapest);
        try_out(t, k - 1);
    }
}

static const float *offered(task *t, size_t k)
{
    return (const float *)(offer_for(t, k) + 1);
}

/* Tasks with large k take longest, so they come first. Descents are cut at other places than
 * climbs, so that what one chain found can pass to the next. */
static vx_status run_chain(task *t, round_kind kind, size_t item)
{
    const vx_sweep *sweep = t->search->sweep;
    size_t stagger = kind == DESCEND ? CHAIN / 2 : 0, extent = sweep->k_last - sweep->k_first;
    size_t high = sweep->k_last - vx_min(extent, vx_max(item * CHAIN, stagger) - stagger);
    size_t low = sweep->k_last - vx_min(extent, (item + 1) * CHAIN - stagger);
    for (size_t i = 0; i < high - low; i++) {
        VX_TRY(vx_poll(t->search->ctx));
        size_t k = kind == CLIMB ? low + i : high - i;
        const float *parent = i == 0 ? read_model(t, k, t->self->parent) : offered(t, k);
        VX_TRY(t->status);
        if (kind == CLIMB)
            grow(t, parent, k);
        else
            shrink(t, parent, k, t->effort.n_drops);
        vx_step_advance(t->search->ctx, k);
    }
    return VOXCLUST_OK;
}

/* Around the chosen k it pays to look harder: for one more population, or a better use of a
 * centre. */
static void polish(task *t, size_t k, size_t item)
{
    const vx_sweep *sweep = t->search->sweep;
    if (item == 0 && k > sweep->k_first) {
        shrink(t, read_model(t, k, t->self->parent), k, t->effort.n_drops);
    } else if (k < sweep->k_last) {
        grow(t, read_model(t, k, t->self->parent), k);
        shrink(t, t->self->trial, k + 1, 1);
    }
}

static void judge(task *t, size_t k)
{
    const vx_search *s = t->search;
    if (vx_sweep_row_of(s->sweep, k)->is_judged)
        return;
    offer *o = offer_for(t, k);
    judge_row(t, offered(t, k), k, &o->row);
    charge_time(t, o);
}

/* ---- Rounds ---- */

static effort effort_for(const round_job *r)
{
    return r->search->paper ? as_in_the_paper : r->kind == POLISH ? thorough : brisk;
}

static vx_status run_task(void *arg, size_t item, size_t worker, void *result)
{
    const round_job *r = arg;
    const vx_search *s = r->search;
    task t = {s,        &s->workers[worker], result, vx_random_new(r->seed, item), effort_for(r),
              vx_now(), VOXCLUST_OK};
    switch (r->kind) {
    case FRESH: {
        size_t top = s->paper ? s->sweep->k_max : s->sweep->k_last;
        size_t k = top - (r->first + item) / s->starts;
        start_afresh(&t, k);
        vx_step_advance(s->ctx, k);
        break;
    }
    case POLISH: polish(&t, r->first, item); break;
    case JUDGE: judge(&t, s->sweep->k_max - r->first - item); break;
    default: VX_TRY(run_chain(&t, r->kind, item));
    }
    VX_TRY(t.status);
    return vx_poll(s->ctx); /* a task that was cut short must offer nothing */
}

static size_t offers_per_task(round_kind kind)
{
    return kind == CLIMB || kind == DESCEND ? CHAIN : kind == POLISH ? 2 : 1;
}

static vx_status keep_offers(void *arg, size_t item, const void *result)
{
    const round_job *r = arg;
    const vx_sweep *next = &r->search->next;
    if (r->kind == POLISH && item == 0)
        vx_sweep_row_of(next, r->first)->is_polished = true;
    for (size_t i = 0; i < offers_per_task(r->kind); i++) {
        const offer *o =
            (const offer *)((const unsigned char *)result + i * offer_size(r->search->sweep));
        if (o->k == 0)
            break;
        vx_sweep_row *row = vx_sweep_row_of(next, o->k);
        double seconds = row->seconds + o->row.seconds;
        double gain = gain_over(row, &o->row);
        if (gain > 0 || r->kind == JUDGE) {
            bool is_polished = row->is_polished && gain < NOTABLE_GAIN;
            *row = o->row;
            row->is_polished = is_polished;
            r->search->is_changed[o->k] = true;
            VX_TRY(vx_scratch_write(vx_sweep_centres(next, o->k, o->k), o + 1));
        }
        row->seconds = seconds;
    }
    return VOXCLUST_OK;
}

/* The sweep changes only when every task has ended, so an interrupted round leaves it as it was. */
static vx_status run_tasks(vx_search *search, const vx_mapreduce *loop)
{
    const vx_sweep *sweep = search->sweep, *next = &search->next;
    size_t row_bytes = (sweep->k_last - sweep->k_first + 1) * sizeof *sweep->rows;
    memcpy(next->rows, sweep->rows, row_bytes);
    memset(search->is_changed, 0, (sweep->k_last + 1) * sizeof *search->is_changed);
    VX_TRY(vx_mapreduce_run(search->ctx, loop, search->buffer));
    memcpy(sweep->rows, next->rows, row_bytes);
    for (size_t k = sweep->k_first; k <= sweep->k_last; k++)
        if (search->is_changed[k])
            VX_TRY(vx_scratch_copy(vx_sweep_centres(sweep, k, k), vx_sweep_centres(next, k, k)));
    return VOXCLUST_OK;
}

static vx_status run_round(vx_search *search, round_kind kind, size_t first, size_t n_items)
{
    if (!vx_checkpoint_begin(search->checkpoint))
        return VOXCLUST_OK;
    round_job r = {search, kind, first, vx_hash(search->seed, search->checkpoint->n_begun)};
    const vx_mapreduce loop = {.n_items = n_items,
                               .n_workers = search->n_workers,
                               .result_size = offers_per_task(kind) * offer_size(search->sweep),
                               .arg = &r,
                               .task = run_task,
                               .merge = keep_offers};
    return vx_checkpoint_end(search->checkpoint, run_tasks(search, &loop));
}

static vx_status judge_all(vx_search *search)
{
    size_t n = search->sweep->k_max - search->sweep->k_min + 1;
    for (size_t first = 0; first < n; first += FRESH_ROUND)
        VX_TRY(run_round(search, JUDGE, first, vx_min(FRESH_ROUND, n - first)));
    return VOXCLUST_OK;
}

/* Goes on while the choice moves or its model improves. A round with nothing to do still counts,
 * so that the rounds of a resumed run keep their numbers.
 *
 * Where noise is not round, the score would rather cut a large cluster than find a small one. So
 * where the contrast has a true minimum, it compares the models itself. In a continuum that would
 * favour the polished k over the rest, and drag the choice down. */
static vx_status polish_choice(vx_search *search)
{
    const vx_penalty penalty = {.unit = (double)search->sample.d};
    for (size_t round = 0; round < POLISH_ROUNDS; round++) {
        size_t k = vx_choose_k(search->sweep, penalty, search->sample.n, false).k;
        search->polishes_by_contrast =
            vx_sweep_row_of(search->sweep, search->sweep->k_max)->contrast >
            vx_sweep_row_of(search->sweep, k)->contrast;
        bool is_polished = vx_sweep_row_of(search->sweep, k)->is_polished;
        VX_TRY(run_round(search, POLISH, k, is_polished ? 0 : POLISH_TASKS));
        VX_TRY(judge_all(search));
    }
    return VOXCLUST_OK;
}

vx_status vx_search_run(vx_search *search)
{
    const vx_sweep *sweep = search->sweep;
    size_t low = search->paper ? sweep->k_min : sweep->k_first;
    size_t high = search->paper ? sweep->k_max : sweep->k_last;
    size_t n_starts = (high - low + 1) * search->starts, sum_of_k = vx_sum_of_k(low, high);
    const vx_points sample = search->sample;
    for (size_t i = 0; sample.rows && i < sample.n; i += VX_LANES)
        search->ctx->kernels->transpose(vx_point(sample, i), sample.d, sample.rows + i * sample.d);
    vx_step_begin(search->ctx, "searching",
                  sum_of_k * search->starts + (search->paper ? 0 : 2 * sum_of_k - low - high));
    for (size_t first = 0; first < n_starts; first += FRESH_ROUND)
        VX_TRY(run_round(search, FRESH, first, vx_min(FRESH_ROUND, n_starts - first)));
    if (search->paper)
        return VOXCLUST_OK;
    VX_TRY(run_round(search, CLIMB, 0, count_chains(sweep)));
    VX_TRY(run_round(search, DESCEND, 0, count_chains(sweep)));
    VX_TRY(judge_all(search));
    return polish_choice(search);
}
