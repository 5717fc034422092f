/* Lets a long computation resume. The work is a sequence of rounds, each of which leaves all that
 * later ones need in one block of memory, and perhaps an annex that is too large for that. The
 * checkpoint is these and the round's number. */
#ifndef VX_IO_CHECKPOINT_H
#define VX_IO_CHECKPOINT_H

#include "io/scratch.h"

#define VX_CHECKPOINT ".voxclust-checkpoint"

typedef struct {
    vx_context *ctx;
    const vx_folder *folder; /* NULL to keep none */
    uint64_t key;            /* stands for the store, the options and the kernels */
    unsigned char *block;
    size_t bytes;
    vx_scratch annex;
    uint64_t n_done;  /* rounds whose results are in the block */
    uint64_t n_begun; /* rounds that this run has come to */
    double saved_at;
} vx_checkpoint;

/* Makes a hash of the input and the options into a key, which differs between releases too. */
uint64_t vx_checkpoint_key(const vx_context *ctx, uint64_t hash);

/* Takes up a sound checkpoint with the same key, if there is one. */
vx_status vx_checkpoint_load(vx_checkpoint *checkpoint);

/* Announces the next round. False if an earlier run has done it. */
bool vx_checkpoint_begin(vx_checkpoint *checkpoint);

/* Ends a round, and saves if that is due. A round that fails must not have changed the block or the
 * annex, or only so that doing it again gives the same. Passes `status` on. */
vx_status vx_checkpoint_end(vx_checkpoint *checkpoint, vx_status status);

#endif
