/* A group or an array of a Zarr hierarchy: a folder, and the JSON that describes it. */
#ifndef VX_VOLUME_ZARR_NODE_H
#define VX_VOLUME_ZARR_NODE_H

#include "io/json.h"

typedef struct {
    vx_arena arena;
    vx_folder folder;
    int version; /* 2 or 3; 0 if there is no node at the path */
    bool is_array;
    json_t *metadata;   /* zarr.json or .zarray; NULL for a group of version 2 */
    json_t *attributes; /* may be NULL */
} vx_zarr_node;

/* The names of the files that make a folder a node; ends with NULL. */
extern const char *const vx_zarr_node_files[];

bool vx_zarr_is_node(const char *path);

/* Close the node even if this fails. */
vx_status vx_zarr_node_open(vx_context *ctx, const char *path, vx_zarr_node *node);
void vx_zarr_node_close(vx_zarr_node *node);

/* The same for a path that some metadata gives, which must name a node below `parent`. */
vx_status vx_zarr_node_follow(const vx_zarr_node *parent, const char *path, vx_zarr_node *node);

/* One of OME-Zarr's attributes, which from version 0.5 on lie under "ome". */
json_t *vx_zarr_ome(const vx_zarr_node *node, const char *key);

/* The string in a member, or "". */
const char *vx_zarr_text(const json_t *object, const char *key);

/* Each records a failure: the node's metadata has no sound `what`, or asks for a `what` called
 * `name` that we do not have. */
vx_status vx_zarr_damaged(const vx_zarr_node *node, const char *what);
vx_status vx_zarr_unsupported(const vx_zarr_node *node, const char *what, const char *name);

#endif
