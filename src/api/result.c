#include "api/result.h"

#include <assert.h>
#include <string.h>

#include "report/page/palette.h"

vx_status vx_result_new(vx_context *ctx, const char *name, voxclust_result **result)
{
    vx_arena arena = vx_arena_new(ctx);
    *result = VX_NEW(&arena, voxclust_result, 1);
    if (!*result) {
        vx_arena_free(&arena);
        return arena.status;
    }
    const char *copy = vx_strdup(&arena, name);
    **result = (voxclust_result){
        .ctx = ctx, .arena = arena, .name = copy, .traces = VX_NO_FILE, .full_traces = VX_NO_FILE};
    return arena.status;
}

void voxclust_result_free(voxclust_result *result)
{
    if (!result)
        return;
    for (size_t v = 0; v < result->n_volumes; v++)
        vx_volume_close(&result->volumes[v]);
    vx_store_close(&result->store);
    vx_file_close(&result->traces);
    vx_file_close(&result->full_traces);
    vx_arena arena = result->arena;
    vx_arena_free(&arena);
}

vx_status vx_result_end(vx_call *call, voxclust_result **result, vx_status status)
{
    if (status != VOXCLUST_OK) {
        voxclust_result_free(*result);
        *result = NULL;
    }
    return vx_call_end(call, status);
}

void vx_result_add(voxclust_result *result, vx_named_array array)
{
    assert(result->n_arrays < VX_RESULT_ARRAYS);
    result->arrays[result->n_arrays++] = array;
}

static vx_status read_doubles(void *source, uint64_t first, uint64_t count, double *values)
{
    memcpy(values, (const double *)source + first, count * sizeof *values);
    return VOXCLUST_OK;
}

static vx_status read_floats(void *source, uint64_t first, uint64_t count, double *values)
{
    for (uint64_t i = 0; i < count; i++)
        values[i] = ((const float *)source)[first + i];
    return VOXCLUST_OK;
}

double *vx_result_doubles(voxclust_result *result, const char *name, uint64_t rows,
                          uint64_t columns)
{
    double *values = VX_NEW(&result->arena, double, vx_mul(rows, vx_max(columns, 1)));
    vx_result_add(result, (vx_named_array){name, {rows, columns}, read_doubles, values});
    return values;
}

float *vx_result_floats(voxclust_result *result, const char *name, uint64_t n)
{
    float *values = VX_NEW(&result->arena, float, n);
    vx_result_add(result, (vx_named_array){name, {n}, read_floats, values});
    return values;
}

void vx_result_colours(voxclust_result *result, size_t k, bool of_assemblies)
{
    vx_palette palette;
    (of_assemblies ? vx_palette_fill_safe : vx_palette_fill)(&palette, k);
    double *colours = vx_result_doubles(result, "colours", k, 0);
    for (size_t i = 0; colours && i < k; i++)
        colours[i] = vx_palette_colour(&palette, i + 1);
}

double *vx_result_centres(voxclust_result *result, size_t k, size_t d)
{
    vx_result_colours(result, k, false);
    return vx_result_doubles(result, "centres", k, d);
}

static vx_status find(const voxclust_result *result, const char *name, const vx_named_array **found)
{
    char names[256] = "";
    for (*found = result->arrays; *found < result->arrays + result->n_arrays; ++*found) {
        if (strcmp((*found)->name, name) == 0)
            return VOXCLUST_OK;
        vx_append(names, sizeof names, "%s%s", names[0] ? ", " : "", (*found)->name);
    }
    return VX_BAD_INPUT(result->ctx, "%s has no array '%s'; it has %s", result->name, name, names);
}

voxclust_status voxclust_result_shape(voxclust_result *result, const char *name,
                                      uint64_t lengths[VOXCLUST_MAX_AXES])
{
    vx_call call;
    const vx_named_array *array;
    vx_status status = vx_call_begin(result->ctx, &call);
    if (status == VOXCLUST_OK)
        status = find(result, name, &array);
    if (status == VOXCLUST_OK)
        memcpy(lengths, array->lengths, sizeof array->lengths);
    return vx_call_end(&call, status);
}

static vx_status read_range(const voxclust_result *result, const char *name, uint64_t first,
                            uint64_t count, double *values)
{
    const vx_named_array *array;
    VX_TRY(find(result, name, &array));
    uint64_t n = array->lengths[0];
    for (size_t a = 1; a < VOXCLUST_MAX_AXES; a++)
        n *= vx_max(array->lengths[a], 1);
    if (vx_add(first, count) > n)
        return VX_BAD_USAGE(result->ctx, "'%s' has only %s values, too few for %s from number %s",
                            name, vx_grouped(n).text, vx_grouped(count).text,
                            vx_grouped(first).text);
    return count > 0 ? array->read(array->source, first, count, values) : VOXCLUST_OK;
}

voxclust_status voxclust_result_read(voxclust_result *result, const char *name, uint64_t first,
                                     uint64_t count, double *values)
{
    vx_call call;
    vx_status status = vx_call_begin(result->ctx, &call);
    if (status == VOXCLUST_OK)
        status = read_range(result, name, first, count, values);
    return vx_call_end(&call, status);
}
