/* The sizes and the memory of a clustering. */
#ifndef VX_CLUSTER_EQUIP_H
#define VX_CLUSTER_EQUIP_H

#include "cluster/cluster.h"

/* Takes all that it will need, with as many threads as leave `spare` bytes of the budget. If it
 * `caches`, the rest of the budget keeps blocks in memory. */
vx_status vx_clustering_equip(vx_clustering *clustering, uint64_t spare, bool caches);

#endif
