/* covariances.npy: a mixture's covariances as matrices on the coefficients. */
#ifndef VX_REPORT_COVARIANCES_H
#define VX_REPORT_COVARIANCES_H

#include "cluster/cluster.h"

#define VX_COVARIANCES_FILE "covariances.npy"

static inline uint64_t vx_covariances_memory(size_t d)
{
    return (3 * d + 3) * d * sizeof(double) + VX_KIB;
}

vx_status vx_covariances_write(const vx_clustering *clustering, const vx_folder *folder);

#endif
