/* Writing volumes with the input's geometry. Each is a writer for a row of outputs.c. */
#ifndef VX_REPORT_VOLUMES_H
#define VX_REPORT_VOLUMES_H

#include "report/contents.h"

/* What any one of them takes. */
uint64_t vx_volumes_memory(vx_context *ctx, const vx_store_header *header);

/* The target's image, as MINC or in the format that the recording came in. */
vx_status vx_write_minc(vx_contents *contents, const vx_target *target);
vx_status vx_write_export(vx_contents *contents, const vx_target *target);

/* The mean image, as MINC: the target's if it has one, and otherwise the store's. */
vx_status vx_write_mean(vx_contents *contents, const vx_target *target);

#endif
