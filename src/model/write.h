/* The model of a clustering as model.json and sweep.npy hold it. See voxclust-results(5). */
#ifndef VX_MODEL_WRITE_H
#define VX_MODEL_WRITE_H

#include "io/json.h"
#include "io/printer.h"
#include "model/model.h"

/* What the JSON takes to write or read, for the most clusters that the settings allow. */
uint64_t vx_model_memory(const vx_cluster_settings *settings, const vx_basis_spec *basis);

/* The bytes in the two files, or more. */
uint64_t vx_model_disk(const vx_cluster_settings *settings, const vx_basis_spec *basis);

/* `store` is the one that it has labelled. NULL if out of memory. */
json_t *vx_model_to_json(const vx_model *model, const vx_store *store);

void vx_model_print_sweep(vx_printer *printer, const vx_model *model);

#endif
