/* Holding OpenBLAS to one thread during a call. Our own threads call it, so it must start none of
 * its own, and each of its three builds needs something else for that. */
#ifndef VX_BASE_BLAS_H
#define VX_BASE_BLAS_H

#include <stdbool.h>

/* Holds the process, and the calling thread, to one BLAS thread. Pass the result to the release. */
int vx_blas_hold(void);
void vx_blas_release(int held);

/* For a thread that is started during a hold. */
void vx_blas_hold_thread(void);

/* The serial build has no locks, and gives wrong products if two threads call it at once. */
bool vx_blas_is_thread_safe(void);

#endif
