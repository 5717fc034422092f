/* How many bytes the ranks combine in each step, which tells whether the network is the limit. */
#ifndef MPI_TRAFFIC_H
#define MPI_TRAFFIC_H

#include "mpi/ranks.h"

/* Follows the steps through the progress callback, and passes each call on. Once in a process. */
void mpi_traffic_watch(const mpi_ranks *ranks, vx_context *ctx);

void mpi_traffic_summarise(vx_context *ctx);

#endif
