/* Measuring how far two label volumes agree. */
#ifndef VX_VOLUME_COMPARE_AGREEMENT_H
#define VX_VOLUME_COMPARE_AGREEMENT_H

#include "base/context.h"

/* The adjusted Rand index of Hubert and Arabie (1985). */
vx_status vx_agreement(vx_context *ctx, const char *first, const char *second, bool with_zero,
                       double *index);

#endif
