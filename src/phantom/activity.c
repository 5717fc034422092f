#include "phantom/activity.h"

#include <math.h>

#include "io/npy.h"

#define HEIGHT_SIGMA 0.5 /* of a transient's log-normal height */
#define NEUROPIL_RATE 0.2
#define NEUROPIL_SLOWER 2 /* its decay over the cells' */
#define NO_CALCIUM 1e-6F  /* less counts as none, which keeps clear of slow subnormal numbers */

enum { SPARSE_STREAM = 31, DENSE_STREAM };

static vx_firing firing_new(uint64_t seed, uint64_t n_frames, double rate, double decay)
{
    double kept = exp(-1 / decay), spread = exp(HEIGHT_SIGMA * HEIGHT_SIGMA);
    double variance = rate * spread * (spread - rate) / (1 - kept * kept);
    return (vx_firing){seed, n_frames, rate, 1 / sqrt(variance), (float)kept};
}

static uint32_t draw_wait(const vx_firing *f, vx_random *random)
{
    return (uint32_t)(log1p(-vx_random_uniform(random)) / log1p(-f->rate));
}

/* A source fires at least once. It starts from a past of its own, or all would rise together. */
static vx_source source_new(const vx_firing *f, uint64_t number)
{
    vx_source s = {.random = vx_random_new(f->seed, number)};
    s.wait = (uint32_t)(draw_wait(f, &s.random) % f->n_frames);
    for (double left = 1; left > 1e-3;) {
        left *= pow(f->kept, 1 + draw_wait(f, &s.random));
        s.calcium += (float)(left * f->height * exp(HEIGHT_SIGMA * vx_random_normal(&s.random)));
    }
    return s;
}

static inline float source_step(const vx_firing *f, vx_source *s)
{
    s->calcium = s->calcium > NO_CALCIUM ? s->calcium * f->kept : 0;
    if (s->wait > 0) {
        s->wait--;
    } else {
        s->calcium += (float)(f->height * exp(HEIGHT_SIGMA * vx_random_normal(&s->random)));
        s->wait = draw_wait(f, &s->random);
    }
    return s->calcium;
}

/* Assemblies count from 1, and their sources are numbered after the cells'. */
static vx_source assembly_source(const vx_activity *a, size_t assembly)
{
    return source_new(&a->sparse, a->somata->n_cells + assembly);
}

vx_status vx_activity_make(vx_arena *arena, const vx_somata *somata, size_t n_nodes,
                           uint64_t n_frames, const voxclust_simulate_options *o, vx_activity *a)
{
    double shared = o->dff / hypot(1, o->own);
    *a = (vx_activity){.somata = somata,
                       .sparse =
                           firing_new(vx_hash(o->seed, SPARSE_STREAM), n_frames, o->rate, o->decay),
                       .dense = firing_new(vx_hash(o->seed, DENSE_STREAM), n_frames, NEUROPIL_RATE,
                                           NEUROPIL_SLOWER * o->decay),
                       .lone = (float)o->dff,
                       .shared = (float)shared,
                       .own = (float)(shared * o->own),
                       .neuropil = (float)(o->neuropil * M_SQRT1_2),
                       .n_nodes = n_nodes};
    a->cells = VX_NEW(arena, vx_source, somata->n_cells);
    a->assemblies = VX_NEW(arena, vx_source, somata->n_assemblies + 1);
    a->nodes = VX_NEW(arena, vx_source, n_nodes + 1);
    VX_TRY(arena->status);
    for (size_t i = 0; i < somata->n_cells; i++)
        a->cells[i] = source_new(&a->sparse, i);
    for (size_t k = 1; k <= somata->n_assemblies; k++)
        a->assemblies[k] = assembly_source(a, k);
    for (size_t i = 0; i <= n_nodes; i++)
        a->nodes[i] = source_new(&a->dense, i);
    return VOXCLUST_OK;
}

static float cell_step(const vx_activity *a, const vx_soma *cell, vx_source *own, float shared)
{
    if (!cell->active)
        return 0;
    float calcium = source_step(&a->sparse, own);
    return cell->assembly ? a->shared * shared + a->own * calcium : a->lone * calcium;
}

void vx_activity_step(vx_activity *a, float *dff)
{
    const vx_somata *s = a->somata;
    for (size_t k = 1; k <= s->n_assemblies; k++)
        source_step(&a->sparse, &a->assemblies[k]);
    for (size_t i = 0; i < s->n_cells; i++)
        *dff++ =
            cell_step(a, &s->cells[i], &a->cells[i], a->assemblies[s->cells[i].assembly].calcium);
    float everywhere = source_step(&a->dense, &a->nodes[a->n_nodes]);
    for (size_t i = 0; i < a->n_nodes; i++)
        *dff++ = a->neuropil * (everywhere + source_step(&a->dense, &a->nodes[i]));
}

void vx_activity_print(const vx_activity *a, vx_printer *printer)
{
    const vx_somata *s = a->somata;
    vx_npy_print_header(printer, sizeof(float), (size_t[]){s->n_cells, a->sparse.n_frames}, 2);
    for (size_t i = 0; i < s->n_cells && printer->status == VOXCLUST_OK; i++) {
        vx_source own = source_new(&a->sparse, i);
        vx_source shared = assembly_source(a, s->cells[i].assembly);
        for (uint64_t f = 0; f < a->sparse.n_frames; f++) {
            float dff = cell_step(a, &s->cells[i], &own, source_step(&a->sparse, &shared));
            vx_print_bytes(printer, &dff, sizeof dff);
        }
        if (printer->status == VOXCLUST_OK)
            printer->status = vx_poll(printer->ctx);
    }
}
