/* MINC1, which is netCDF. libminc would first convert the whole file, so we ask netCDF for the
 * header and map the voxels ourselves. */
#include <netcdf.h>
#include <stdio.h>
#include <string.h>

#include "volume/cdf.h"
#include "volume/minc.h"

/* The netCDF library must not be entered by two threads at once. */
static pthread_mutex_t netcdf_lock = PTHREAD_MUTEX_INITIALIZER;

static bool find(int file, const char *variable, int *id)
{
    *id = NC_GLOBAL;
    return variable[0] == '\0' || nc_inq_varid(file, variable, id) == NC_NOERR;
}

static size_t read_text(void *arg, const char *variable, const char *attribute, char *out,
                        size_t size)
{
    int file = *(int *)arg, id;
    size_t length;
    if (!find(file, variable, &id) || nc_inq_attlen(file, id, attribute, &length) != NC_NOERR)
        return 0;
    if (length < size)
        out[nc_get_att_text(file, id, attribute, out) == NC_NOERR ? length : 0] = '\0';
    return length;
}

static bool read_numbers(void *arg, const char *variable, const char *attribute, double *out,
                         size_t n)
{
    int file = *(int *)arg, id;
    size_t length;
    return find(file, variable, &id) && nc_inq_attlen(file, id, attribute, &length) == NC_NOERR &&
           length == n && nc_get_att_double(file, id, attribute, out) == NC_NOERR;
}

static bool read_shape(void *arg, const char *variable, vx_minc_shape *shape)
{
    int file = *(int *)arg, id, rank, axes[VX_MAX_RANK];
    if (!find(file, variable, &id) || nc_inq_varndims(file, id, &rank) != NC_NOERR ||
        rank > VX_MAX_RANK || nc_inq_vardimid(file, id, axes) != NC_NOERR)
        return false;
    shape->rank = (size_t)rank;
    for (int a = 0; a < rank; a++) {
        char name[NC_MAX_NAME + 1];
        size_t length;
        if (nc_inq_dim(file, axes[a], name, &length) != NC_NOERR)
            return false;
        shape->lengths[a] = length;
        snprintf(shape->names[a], VX_NAME_SIZE, "%.*s", VX_NAME_SIZE - 1, name);
    }
    return true;
}

static bool read_values(void *arg, const char *variable, double *out)
{
    int file = *(int *)arg, id;
    return find(file, variable, &id) && nc_get_var_double(file, id, out) == NC_NOERR;
}

/* Without `signtype`, only bytes are unsigned. */
static vx_status read_type(vx_volume *volume, int file)
{
    char sign[VX_NAME_SIZE] = "";
    int id;
    nc_type type = NC_NAT;
    if (find(file, "image", &id))
        nc_inq_vartype(file, id, &type);
    read_text(&file, "image", "signtype", sign, sizeof sign);
    bool is_signed = sign[0] ? strncmp(sign, "unsigned", 8) != 0 : type != NC_BYTE;
    switch (type) {
    case NC_BYTE: volume->encoding.type = is_signed ? VX_INT8 : VX_UINT8; break;
    case NC_SHORT: volume->encoding.type = is_signed ? VX_INT16 : VX_UINT16; break;
    case NC_INT: volume->encoding.type = is_signed ? VX_INT32 : VX_UINT32; break;
    case NC_FLOAT: volume->encoding.type = VX_FLOAT32; break;
    case NC_DOUBLE: volume->encoding.type = VX_FLOAT64; break;
    default: return VX_BAD_INPUT(volume->ctx, "%s has no image of numbers", volume->name);
    }
    volume->encoding.swapped = !VX_BIG_ENDIAN;
    return VOXCLUST_OK;
}

static vx_status describe(vx_volume *volume)
{
    /* netCDF takes some names for addresses on a network; one that starts with . or / never. */
    vx_path path;
    VX_TRY(vx_path_format(volume->ctx, &path, "%s%s", volume->name[0] == '/' ? "" : "./",
                          volume->name));
    int file, error = nc_open(path.text, NC_NOWRITE, &file);
    if (error != NC_NOERR)
        return VX_BAD_INPUT(volume->ctx, "%s is damaged: %s", volume->name, nc_strerror(error));
    const vx_minc_source source = {&file, read_text, read_numbers, read_shape, read_values};
    size_t time_axis;
    vx_status status = read_type(volume, file);
    if (status == VOXCLUST_OK)
        status = vx_minc_describe(volume, &source, &time_axis);
    nc_close(file);
    return status;
}

static vx_status locate(vx_volume *volume, vx_file file, uint64_t size, vx_cdf_layout *layout)
{
    vx_cdf_result result = VX_CDF_SHORT;
    uint64_t length = 0;
    while (result == VX_CDF_SHORT && length < vx_min(size, VX_MAX_METADATA)) {
        length = vx_min(size, vx_max(16 * length, 64 * VX_KIB));
        vx_arena arena = vx_arena_new(volume->ctx);
        unsigned char *head = VX_NEW(&arena, unsigned char, length);
        vx_status status = head ? vx_file_read(volume->ctx, file, head, length, 0) : arena.status;
        if (status == VOXCLUST_OK)
            result = vx_cdf_locate(head, length, "image", layout);
        vx_arena_free(&arena);
        VX_TRY(status);
    }
    if (result == VX_CDF_SHORT && length == size)
        return VX_BAD_INPUT(volume->ctx, "%s is truncated: it ends within its header", file.name);
    if (result != VX_CDF_FOUND)
        return VX_BAD_INPUT(volume->ctx, "%s is netCDF, but is damaged or holds no MINC image",
                            file.name);
    if (size < layout->file_size)
        return VX_BAD_INPUT(volume->ctx, "%s is truncated: it has %s bytes and should have %s",
                            file.name, vx_grouped(size).text, vx_grouped(layout->file_size).text);
    return VOXCLUST_OK;
}

vx_status vx_minc1_open(vx_volume *volume)
{
    vx_file file;
    uint64_t size;
    vx_cdf_layout layout = {0};
    volume->format = "MINC1";
    VX_TRY(vx_file_open(volume->ctx, volume->name, &file, &size));
    vx_status status = locate(volume, file, size, &layout);
    vx_file_close(&file);
    VX_TRY(status);

    pthread_mutex_lock(&netcdf_lock);
    status = describe(volume);
    pthread_mutex_unlock(&netcdf_lock);
    VX_TRY(status);
    return vx_flat_attach(volume, volume->name, layout.extent);
}
