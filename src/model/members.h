/* Members that every kind of model.json has: lists of numbers, and the basis. */
#ifndef VX_MODEL_MEMBERS_H
#define VX_MODEL_MEMBERS_H

#include "basis/basis.h"
#include "io/json.h"

/* A model that is being read. */
typedef struct {
    vx_arena *arena; /* gets the values */
    const char *path;
} vx_model_source;

/* Fails, saying that this member is missing or impossible. */
vx_status vx_member_refuse(vx_model_source source, const char *name);

/* A member that is `n_rows` lists of n numbers, or one such list if n_rows is 0. */
vx_status vx_member_numbers(vx_model_source source, const json_t *object, const char *name,
                            size_t n_rows, size_t n, double limit, double **values);

/* The member "basis", from a model and for one. */
vx_status vx_member_basis(vx_model_source source, json_t *json, vx_basis_spec *spec);
json_t *vx_basis_to_json(const vx_basis_spec *basis);

#endif
