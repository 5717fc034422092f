/* Whether clusters are mostly bands of the mean image, as they are in tissue where a few cells are
 * active among many. voxclust-cluster(1) states the rule. */
#ifndef VX_REPORT_BANDS_H
#define VX_REPORT_BANDS_H

#include "report/contents.h"

uint64_t vx_bands_memory(vx_context *ctx, const vx_store_header *header, size_t k);

/* If they are, gives the share of the mean image's variance that the labels explain; or else 0. */
vx_status vx_bands_measure(const vx_contents *contents, double *share);

#endif
