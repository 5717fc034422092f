/* A Markov random field on the voxels, in scratch files: what each voxel's own curve says of its
 * label, and what is believed of it once its neighbours have been heard. */
#ifndef VX_SMOOTH_FIELD_H
#define VX_SMOOTH_FIELD_H

#include "store/store.h"
#include "volume/image.h"

enum {
    VX_MAX_CANDIDATES = 8, /* a voxel can take only one of the labels that suit it best */
    VX_COST_STEPS = 64     /* in one unit of log probability */
};

/* A voxel's candidates are in order, from the label that it has without neighbours. Labels start at
 * 1, and everything is 0 for a voxel that has none. */
typedef struct {
    uint16_t label;
    uint16_t cost; /* the log of the odds against it, compared with the first */
} vx_candidate;

/* The two likeliest labels, and their probabilities in parts of UINT16_MAX. */
typedef struct {
    uint16_t label[2], share[2];
} vx_belief;

typedef struct {
    vx_context *ctx;
    const vx_store *store;
    size_t k, n_candidates;
    const double *weights; /* the labels' prior probabilities; NULL if they are equal */
    vx_file candidates, beliefs;
} vx_field;

static inline uint64_t vx_field_disk(const vx_store *store, size_t k)
{
    return store->n_voxels *
           (vx_min(k, VX_MAX_CANDIDATES) * sizeof(vx_candidate) + sizeof(vx_belief));
}

/* `weights` must outlive the field. Close it even on failure. */
vx_status vx_field_open(const vx_store *store, size_t k, const double *weights,
                        const vx_folder *folder, vx_field *field);
void vx_field_close(vx_field *field);

/* Each is for n voxels in a row, from `first`. */
vx_status vx_field_read_candidates(const vx_field *field, uint64_t first, size_t n,
                                   vx_candidate *out);
vx_status vx_field_write_candidates(const vx_field *field, uint64_t first, size_t n,
                                    const vx_candidate *in);
vx_status vx_field_read_beliefs(const vx_field *field, uint64_t first, size_t n, vx_belief *out);
vx_status vx_field_write_beliefs(const vx_field *field, uint64_t first, size_t n,
                                 const vx_belief *in);

/* Each voxel's likeliest label. The image needs no closing, and lasts as long as the field. */
vx_image vx_field_labels(vx_field *field);

/* Joins a voxel's evidence with strength * votes[label] from its neighbours. `votes` may be NULL.
 */
vx_belief vx_field_believe(const vx_field *field, const vx_candidate *candidates,
                           const float *votes, float strength);

#endif
