#include "smooth/field.h"

#include <math.h>

/* Odds of e^-12 round to a share of 0. */
#define HOPELESS 12.0F

vx_status vx_field_open(const vx_store *store, size_t k, const double *weights,
                        const vx_folder *folder, vx_field *field)
{
    *field = (vx_field){store->ctx, store,      k,         vx_min(k, VX_MAX_CANDIDATES),
                        weights,    VX_NO_FILE, VX_NO_FILE};
    uint64_t beliefs = store->n_voxels * sizeof(vx_belief);
    VX_TRY(vx_folder_scratch(store->ctx, folder, beliefs, &field->beliefs));
    return vx_folder_scratch(store->ctx, folder, vx_field_disk(store, k) - beliefs,
                             &field->candidates);
}

void vx_field_close(vx_field *field)
{
    if (!field->ctx)
        return;
    vx_file_close(&field->candidates);
    vx_file_close(&field->beliefs);
}

vx_status vx_field_read_candidates(const vx_field *field, uint64_t first, size_t n,
                                   vx_candidate *out)
{
    size_t size = field->n_candidates * sizeof *out;
    return vx_file_read(field->ctx, field->candidates, out, n * size, first * size);
}

vx_status vx_field_write_candidates(const vx_field *field, uint64_t first, size_t n,
                                    const vx_candidate *in)
{
    size_t size = field->n_candidates * sizeof *in;
    return vx_file_write(field->ctx, field->candidates, in, n * size, first * size);
}

vx_status vx_field_read_beliefs(const vx_field *field, uint64_t first, size_t n, vx_belief *out)
{
    return vx_file_read(field->ctx, field->beliefs, out, n * sizeof *out, first * sizeof *out);
}

vx_status vx_field_write_beliefs(const vx_field *field, uint64_t first, size_t n,
                                 const vx_belief *in)
{
    return vx_file_write(field->ctx, field->beliefs, in, n * sizeof *in, first * sizeof *in);
}

static vx_status read_labels(const vx_image *image, uint64_t first, size_t n, void *values)
{
    enum { PIECE = 2048 };
    vx_belief beliefs[PIECE];
    uint16_t *labels = values;
    for (size_t done = 0; done < n; done += PIECE) {
        VX_TRY(
            vx_field_read_beliefs(image->source, first + done, vx_min(PIECE, n - done), beliefs));
        for (size_t i = 0; i < vx_min(PIECE, n - done); i++)
            labels[done + i] = beliefs[i].label[0];
    }
    return VOXCLUST_OK;
}

vx_image vx_field_labels(vx_field *field)
{
    return (vx_image){field->ctx, VX_UINT16, field->k, read_labels, field, VX_NO_FILE};
}

vx_belief vx_field_believe(const vx_field *field, const vx_candidate *candidates,
                           const float *votes, float strength)
{
    float odds[VX_MAX_CANDIDATES] = {0}, total = 0;
    size_t n = field->n_candidates, best = 0;
    for (size_t i = 0; i < n; i++) {
        odds[i] = (votes ? strength * votes[candidates[i].label] : 0) -
                  (float)candidates[i].cost / VX_COST_STEPS;
        best = odds[i] > odds[best] ? i : best;
    }
    float top = odds[best], second_odds = 0;
    uint16_t second = 0;
    for (size_t i = 0; i < n; i++) {
        odds[i] = i == best ? 1 : top - odds[i] < HOPELESS ? expf(odds[i] - top) : 0;
        total += odds[i];
        if (i != best && odds[i] > second_odds) {
            second = candidates[i].label;
            second_odds = odds[i];
        }
    }
    return (vx_belief){
        {candidates[best].label, second},
        {(uint16_t)(UINT16_MAX / total), (uint16_t)(UINT16_MAX * second_odds / total)}};
}
