/* The paper's contrast: the log-likelihood of its equation 9, over every voxel of the store. */
#ifndef VX_SEARCH_LIKELIHOOD_H
#define VX_SEARCH_LIKELIHOOD_H

#include "features/blocks.h"
#include "search/search.h"

/* After a search, gives every model in the sweep's range that contrast, in one pass. */
vx_status vx_likelihood_score(const vx_search *search, vx_blocks *blocks);

#endif
