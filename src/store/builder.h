/* The life of a store that is being written: claiming its folder, finding what an earlier run
 * left, marking it complete, and replacing an older store. */
#ifndef VX_STORE_BUILDER_H
#define VX_STORE_BUILDER_H

#include "store/store.h"

typedef struct {
    bool clobber;
    /* For a pipe, whose store is finished already: write another, and require the two to agree. */
    bool confirm;
    /* The store is only half of a run that has yet to finish, so even `clobber` takes it up. */
    bool reuse;
    uint64_t n_shards; /* not 0 if other processes write other chunks at the same time */
} vx_builder_options;

typedef struct {
    vx_store store; /* lies in the home folder, or in its stage while it replaces another */
    vx_folder home;
    bool staged;
    bool fresh;      /* this run began it */
    bool headless;   /* its header is damaged or missing */
    bool confirming; /* its digest must be `old_digest` */
    uint32_t old_digest;
} vx_builder;

/* The header's strings and times must outlive the builder. Close it even if opening fails. */
vx_status vx_builder_open(vx_context *ctx, const char *path, const vx_store_header *header,
                          vx_builder_options options, vx_builder *builder);

/* Where the root rank has opened its builder. */
typedef struct {
    uint32_t store_id, staged;
    int acceleration;
} vx_builder_place;

/* For the other ranks, which only add chunks and claim nothing. */
vx_status vx_builder_join(vx_context *ctx, const char *path, const vx_store_header *header,
                          vx_builder_place place, vx_builder *builder);

/* Clears wanted[c] for each chunk that is there and sound, and prepares to write the others. */
vx_status vx_builder_survey(vx_builder *builder, bool *wanted);

/* Forces the names of the chunks to the disk. Since that opens each array's folder, it also makes
 * an NFS client forget that it once missed a chunk which another machine has since written. */
vx_status vx_builder_sync(const vx_builder *builder);

/* Whether every chunk has its seal. */
vx_status vx_builder_is_sealed(const vx_builder *builder, bool *sealed);

/* Whether any has. */
bool vx_builder_has_chunks(const vx_builder *builder);

/* Marks the store complete, once vx_store_read_seals has passed it. */
vx_status vx_builder_finish(vx_builder *builder);

/* Puts a finished store in the place of the one that it replaces, if there is one. */
vx_status vx_builder_commit(vx_builder *builder);

/* The same, and then runs `then`. If that fails, the older store is put back. */
vx_status vx_builder_commit_with(vx_builder *builder, vx_status (*then)(void *arg), void *arg);

/* Removes what this run began, for when its input has proved bad. */
void vx_builder_discard(vx_builder *builder);

void vx_builder_close(vx_builder *builder);

#endif
