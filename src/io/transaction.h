/* Replacing a set of files in a folder as one step.
 *
 * The new files are built in the subfolder VX_STAGING. A set is named by a NULL-terminated list of
 * everything that may belong to it; nothing else in the folder is touched. The first name is the
 * marker: it leaves first and arrives last, so whoever sees it sees one whole set. */
#ifndef VX_IO_TRANSACTION_H
#define VX_IO_TRANSACTION_H

#include "io/folder.h"

#define VX_STAGING ".voxclust-new"

enum { VX_MAX_SET = 100 }; /* names */

/* Swaps the staged set in. On failure the old set is put back, and the staged one kept. */
vx_status vx_transaction_commit(vx_context *ctx, const vx_folder *folder, const char *const *names);

/* The same, but the old set is also put back if `then` fails, which runs once the new one is in. */
vx_status vx_transaction_commit_with(vx_context *ctx, const vx_folder *folder,
                                     const char *const *names, vx_status (*then)(void *arg),
                                     void *arg);

/* Whether a commit is under way, or was killed. */
bool vx_transaction_is_pending(const vx_folder *folder);

/* Undoes, or tidies up after, a commit that was killed. Call it after claiming the folder. A commit
 * records its names; `usual` stands in where there is no record, as after release 1.0.0. */
vx_status vx_transaction_recover(vx_context *ctx, const vx_folder *folder,
                                 const char *const *usual);

#endif
