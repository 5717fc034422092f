/* libvoxclust: working on arrays in the caller's memory, and reading results as arrays. */
#ifndef VOXCLUST_ARRAYS_H
#define VOXCLUST_ARRAYS_H

#include "voxclust/voxclust.h"

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Arrays in memory ---- */

#define VOXCLUST_MAX_AXES 4

/* Numbers that the caller owns. The library only reads them, from several threads, and only
 * during the call. They do not count against the memory budget. */
typedef struct {
    size_t size;
    const void *data;                    /* in this machine's byte order */
    const char *type;                    /* "uint16", "float64", ...; NULL for "float32" */
    uint64_t lengths[VOXCLUST_MAX_AXES]; /* 0 after the last axis */
    uint64_t strides[VOXCLUST_MAX_AXES]; /* in bytes; all 0 for a packed C array */
} voxclust_array;
#define VOXCLUST_ARRAY_INIT                                                                        \
    {                                                                                              \
        .size = sizeof(voxclust_array)                                                             \
    }

/* voxclust_fit for a recording in memory. Its first axis is time and the other one to three are
 * space, ending with x. `times` has a value for each frame, or is NULL. */
VOXCLUST_API voxclust_status voxclust_fit_array(voxclust_context *context,
                                                const voxclust_array *recording,
                                                const double *times, const char *store,
                                                const voxclust_fit_options *options);

/* ---- Results as arrays ---- */

/* A set of named arrays, which voxclust(3) lists. A result belongs to the context that made it:
 * its calls count as that context's, and it must be freed first. */
typedef struct voxclust_result voxclust_result;

/* Clusters the rows of a matrix, and writes no files. The metric defaults to "plain". A row with
 * a value that is not finite gets label 0. On failure *result is NULL. */
VOXCLUST_API voxclust_status voxclust_cluster_matrix(voxclust_context *context,
                                                     const voxclust_array *matrix,
                                                     const voxclust_cluster_options *options,
                                                     voxclust_result **result);

/* Opens a finished store or folder of results. On failure *result is NULL. */
VOXCLUST_API voxclust_status voxclust_result_open(voxclust_context *context, const char *folder,
                                                  voxclust_result **result);

/* The lengths of an array's axes, from the slowest to the fastest, with 0 after the last. */
VOXCLUST_API voxclust_status voxclust_result_shape(voxclust_result *result, const char *name,
                                                   uint64_t lengths[VOXCLUST_MAX_AXES]);

/* Copies `count` of an array's values in C order, from number `first` on. */
VOXCLUST_API voxclust_status voxclust_result_read(voxclust_result *result, const char *name,
                                                  uint64_t first, uint64_t count, double *values);

/* `result` may be NULL. */
VOXCLUST_API void voxclust_result_free(voxclust_result *result);

#ifdef __cplusplus
}
#endif

#endif
