/* model.json as a file, whatever kind of result it describes: reading it with its checks, writing
 * it, and telling from it which other files belong with it. */
#ifndef VX_MODEL_FILE_H
#define VX_MODEL_FILE_H

#include "io/json.h"
#include "store/store.h"

#define VX_MODEL_FILE "model.json"

/* What is true of a set of results, as bits. Each output file asks for some of them. */
enum {
    /* The kind, of which a set has one. Each has a format of its own. */
    VX_CLUSTERS = 1 << 0,
    VX_CELLS = 1 << 1,
    VX_ASSEMBLIES = 1 << 2,
    VX_POOLED = 1 << 3,
    VX_WITH_CELLS = VX_CELLS | VX_ASSEMBLIES,
    VX_GROUPED = VX_ASSEMBLIES | VX_POOLED,
    VX_OF_CELLS = VX_WITH_CELLS | VX_POOLED,
    VX_ANY_KIND = VX_CLUSTERS | VX_OF_CELLS,

    VX_EVENTS = 1 << 6,   /* its regressors have trials */
    VX_CLEANED = 1 << 7,  /* its model says what was taken out of the recording */
    VX_SEARCHED = 1 << 8, /* not merely assigned */
    VX_MIXTURE = 1 << 9,
    VX_NORMALISED = 1 << 10,
    VX_REGRESSORS = 1 << 11,
    VX_FROM_NIFTI = 1 << 12,
    VX_FROM_TIFF = 1 << 13,
    VX_SMOOTHED = 1 << 14, /* which smooth adds, and no model records */
    VX_PLACED = 1 << 15,   /* it has voxels, unless it is of a table or is pooled */
    VX_WEIGHTED = 1 << 18, /* its cells' voxels have weights */
    VX_TRACED = 1 << 19    /* which traces adds, and no model records */
};

/* 0 for JSON that is not a model of ours. */
unsigned vx_model_traits(const json_t *json);

/* Only parses, and charges `owner` for the result. Gives NULL if the file is not a JSON object. */
vx_status vx_model_file_parse(vx_arena *owner, const char *path, json_t **json);

/* Then fails unless it is intact, of one of these kinds, and of a version that we know. Release
 * the JSON even so. */
vx_status vx_model_file_read(vx_arena *owner, const char *path, unsigned kinds, json_t **json);

/* The traits of the model in a folder, which must be sound. */
vx_status vx_model_file_traits(vx_context *ctx, const char *folder, unsigned *traits);

/* A member such as "k" or "basis.size", or NULL. */
json_t *vx_model_member(const json_t *json, const char *path);

/* Whether that member is this string. */
bool vx_model_says(const json_t *json, const char *path, const char *text);

/* A model of this kind: its format, these members, which it takes over, and the store that its
 * results come from, if any. NULL if out of memory. */
json_t *vx_model_file_new(unsigned kind, const vx_store *store, json_t *members);

/* Whether the model's results come from this very store. */
bool vx_model_is_of(const json_t *json, const vx_store *store);

/* Adds the release, the command, its warnings and a checksum. Releases the JSON. */
vx_status vx_model_file_write(vx_context *ctx, const vx_folder *folder, json_t *json);

#endif
