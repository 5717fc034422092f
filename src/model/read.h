/* Reading the model of a clustering from its files. Nothing in them is trusted. */
#ifndef VX_MODEL_READ_H
#define VX_MODEL_READ_H

#include "model/model.h"

/* `path` is model.json, or the folder of results that holds it. Close the model even on failure. */
vx_status vx_model_read(vx_context *ctx, const char *path, vx_model *model);

/* The same with its sweep, which it must have. */
vx_status vx_model_read_with_sweep(vx_context *ctx, const char *path, vx_model *model);

#endif
