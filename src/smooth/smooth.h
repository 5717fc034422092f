/* Smoothing a store's labels in space, with the model that gave them. */
#ifndef VX_SMOOTH_SMOOTH_H
#define VX_SMOOTH_SMOOTH_H

#include "model/model.h"
#include "smooth/field.h"

/* Leaves the smooth labels in `field`, whose scratch files lie in `folder`, and describes them in
 * the summary. A negative beta is estimated. `afterwards` is the memory that the caller will then
 * want. Close the field even on failure. */
vx_status vx_smooth(const vx_store *store, const vx_model *model, double beta,
                    const vx_folder *folder, uint64_t afterwards, vx_field *field);

#endif
