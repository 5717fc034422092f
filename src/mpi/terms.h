/* Agreeing on the kernels, threads and memory budget that all ranks use, even on unlike machines.
 */
#ifndef MPI_TERMS_H
#define MPI_TERMS_H

#include "mpi/ranks.h"

/* Makes `ctx` one of the job's ranks. All ranks call it. Where `given` leaves the threads or the
 * budget at 0, the ranks on a machine divide its cores and the limits of their cgroup. */
void mpi_terms_agree(mpi_ranks *ranks, vx_context *ctx, const voxclust_settings *given);

#endif
