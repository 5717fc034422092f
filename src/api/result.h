/* A result: a list of named arrays, each in memory or read from its file on request. */
#ifndef VX_API_RESULT_H
#define VX_API_RESULT_H

#include "api/call.h"
#include "store/store.h"
#include "volume/volume.h"

enum { VX_RESULT_ARRAYS = 32, VX_RESULT_VOLUMES = 5 };

typedef struct {
    const char *name;
    uint64_t lengths[VOXCLUST_MAX_AXES];
    /* Gets a range that lies within the array and is not empty. */
    vx_status (*read)(void *source, uint64_t first, uint64_t count, double *values);
    void *source;
} vx_named_array;

struct voxclust_result {
    vx_context *ctx;
    vx_arena arena; /* holds this struct too */
    const char *name;
    size_t n_arrays;
    vx_named_array arrays[VX_RESULT_ARRAYS];
    vx_store store;
    vx_file traces, full_traces;
    size_t n_volumes;
    vx_volume volumes[VX_RESULT_VOLUMES];
};

/* `name` is for messages. */
vx_status vx_result_new(vx_context *ctx, const char *name, voxclust_result **result);

/* Ends the call that makes a result. If that failed, there is none. */
vx_status vx_result_end(vx_call *call, voxclust_result **result, vx_status status);

void vx_result_add(voxclust_result *result, vx_named_array array);

/* Each adds an array for the caller to fill, and reports through the result's arena. With 0 columns
 * it has one axis. */
double *vx_result_doubles(voxclust_result *result, const char *name, uint64_t rows,
                          uint64_t columns);
float *vx_result_floats(voxclust_result *result, const char *name, uint64_t n);

/* Adds "colours", and fills it. */
void vx_result_colours(voxclust_result *result, size_t k, bool of_assemblies);

/* Does that, and adds "centres" for the caller to fill. */
double *vx_result_centres(voxclust_result *result, size_t k, size_t d);

#endif
