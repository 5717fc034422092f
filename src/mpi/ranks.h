/* The processes of an MPI job as a communicator, and how the job ends when one of them fails.
 *
 * Every exchange begins with a roll call. A rank that has failed answers the next one with that
 * news, and so all learn of it at the same point and one of them speaks. */
#ifndef MPI_RANKS_H
#define MPI_RANKS_H

#include "base/communicator.h"
#include "base/sizes.h"

typedef struct {
    vx_communicator comm;
    uint64_t library_memory; /* what MPI may keep resident in this process */
    uint64_t n_bytes;        /* combined so far */
    bool stranded;           /* this rank failed, and the others did not answer in time */
} mpi_ranks;

/* Starts MPI, which ends the job by itself if that or any later call fails. */
void mpi_ranks_start(mpi_ranks *ranks, int *argc, char ***argv);

/* The last roll call, with the outcome of this rank's work. It returns if all succeeded, or if this
 * rank is the one to report a failure; the message in `ctx` then says which rank it is, unless it
 * is the root. */
void mpi_ranks_finish(mpi_ranks *ranks, vx_context *ctx, vx_status status);

/* Leaves the job with the exit status `code`, which it gives back. */
int mpi_ranks_stop(const mpi_ranks *ranks, int code);

#endif
