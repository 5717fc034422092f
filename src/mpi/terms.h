/* The settings that must be alike in every rank, even on unlike machines. */
#ifndef MPI_TERMS_H
#define MPI_TERMS_H

#include "mpi/ranks.h"

/* Makes `ctx` one of the job's ranks. All ranks call it. Unless
 * `threads_given`, the ranks on a machine divide its cores among them. */
void mpi_terms_agree(mpi_ranks *ranks, vx_context *ctx, bool threads_given);

#endif
