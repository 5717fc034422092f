/* libminc would first convert the whole file, so we ask netCDF for the header and map the voxels
 * ourselves. */
#include "volume/formats/minc1.h"

#include <errno.h>
#include <netcdf.h>
#include <stdio.h>
#include <string.h>

#include "volume/fingerprint.h"
#include "volume/formats/cdf.h"
#include "volume/formats/minc.h"
#include "volume/readers/bytes.h"
#include "volume/readers/gzip.h"

/* The netCDF library must not be entered by two threads at once. */
static pthread_mutex_t netcdf_lock = PTHREAD_MUTEX_INITIALIZER;

typedef struct {
    vx_volume *volume;
    int file;
    int result; /* of the last call that went to the disk */
} netcdf;

/* netCDF passes the system's errors on, but also borrows some, such as EINVAL, for damage. */
static int system_error(int result)
{
    return result == NC_ENOMEM ? ENOMEM : vx_is_device_error(result) ? result : 0;
}

static bool find(int file, const char *variable, int *id)
{
    *id = NC_GLOBAL;
    return variable[0] == '\0' || nc_inq_varid(file, variable, id) == NC_NOERR;
}

static size_t read_text(void *arg, const char *variable, const char *attribute, char *out,
                        size_t size)
{
    int file = ((netcdf *)arg)->file, id;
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
    int file = ((netcdf *)arg)->file, id;
    size_t length;
    return find(file, variable, &id) && nc_inq_attlen(file, id, attribute, &length) == NC_NOERR &&
           length == n && nc_get_att_double(file, id, attribute, out) == NC_NOERR;
}

static size_t size_if_integer(nc_type type)
{
    return type == NC_BYTE ? 1 : type == NC_SHORT ? 2 : type == NC_INT ? 4 : 0;
}

static size_t integer_size(void *arg, const char *variable, const char *attribute)
{
    int file = ((netcdf *)arg)->file, id;
    nc_type type = NC_NAT;
    if (find(file, variable, &id))
        nc_inq_atttype(file, id, attribute, &type);
    return size_if_integer(type);
}

/* Without `signtype`, only bytes are unsigned. */
static nc_type type_of(netcdf *nc, const char *variable, bool *is_signed)
{
    char sign[VX_NAME_SIZE] = "";
    int id;
    nc_type type = NC_NAT;
    if (find(nc->file, variable, &id))
        nc_inq_vartype(nc->file, id, &type);
    read_text(nc, variable, "signtype", sign, sizeof sign);
    *is_signed = sign[0] ? strncmp(sign, "unsigned", 8) != 0 : type != NC_BYTE;
    return type;
}

static bool read_shape(void *arg, const char *variable, vx_minc_shape *shape)
{
    int file = ((netcdf *)arg)->file, id, rank, axes[VX_MAX_RANK];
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
    netcdf *nc = arg;
    int id;
    if (system_error(nc->result) || !find(nc->file, variable, &id))
        return false;
    nc->result = nc_get_var_double(nc->file, id, out);
    vx_minc_shape shape;
    if (nc->result != NC_NOERR || !read_shape(nc, variable, &shape))
        return false;
    bool is_signed;
    size_t size = size_if_integer(type_of(nc, variable, &is_signed)), n = 1;
    for (size_t a = 0; a < shape.rank; a++)
        n *= shape.lengths[a];
    if (!is_signed && vx_minc_make_unsigned(out, n, size))
        vx_fingerprint_add_correction(nc->volume);
    return true;
}

static vx_status read_type(vx_volume *volume, netcdf *nc)
{
    bool is_signed;
    switch (type_of(nc, "image", &is_signed)) {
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

static vx_status describe_and_close(vx_volume *volume, netcdf *nc)
{
    const vx_minc_source source = {nc,           read_text,  read_numbers,
                                   integer_size, read_shape, read_values};
    size_t time_axis;
    vx_status status = read_type(volume, nc);
    if (status == VOXCLUST_OK)
        status = vx_minc_describe(volume, &source, &time_axis);
    nc_close(nc->file);
    return status;
}

static vx_status describe_locked(vx_volume *volume, const char *name)
{
    /* netCDF takes some names for addresses on a network; one that starts with . or / never. */
    vx_path path;
    VX_TRY(vx_path_format(volume->ctx, &path, "%s%s", name[0] == '/' ? "" : "./", name));
    netcdf nc = {.volume = volume};
    nc.result = nc_open(path.text, NC_NOWRITE, &nc.file);
    if (nc.result != NC_NOERR && !system_error(nc.result))
        return VX_BAD_INPUT(volume->ctx, "%s is damaged: %s", volume->name, nc_strerror(nc.result));
    vx_status status = nc.result == NC_NOERR ? describe_and_close(volume, &nc) : VOXCLUST_OK;
    if (!system_error(nc.result))
        return status;
    vx_forget_failure(volume->ctx);
    return VX_SYSTEM(volume->ctx, system_error(nc.result), "cannot read %s", volume->name);
}

static vx_status describe(vx_volume *volume, const char *name)
{
    pthread_mutex_lock(&netcdf_lock);
    vx_status status = describe_locked(volume, name);
    pthread_mutex_unlock(&netcdf_lock);
    return status;
}

static vx_status locate(vx_volume *volume, vx_cdf_layout *layout)
{
    vx_cdf_result result = VX_CDF_SHORT;
    for (size_t length = 64 * VX_KIB, got = 0; result == VX_CDF_SHORT && length <= VX_MAX_METADATA;
         length *= 16) {
        vx_arena arena = vx_arena_new(volume->ctx);
        unsigned char *head = VX_NEW(&arena, unsigned char, length);
        vx_status status = head ? vx_bytes_read(volume, 0, head, length, &got) : arena.status;
        if (status == VOXCLUST_OK)
            result = vx_cdf_locate(head, got, "image", layout);
        vx_arena_free(&arena);
        VX_TRY(status);
        if (result == VX_CDF_SHORT && got < length)
            return VX_BAD_INPUT(volume->ctx, "%s is truncated: it ends within its header",
                                volume->name);
    }
    if (result != VX_CDF_FOUND)
        return VX_BAD_INPUT(volume->ctx, "%s is netCDF, but is damaged or holds no MINC image",
                            volume->name);
    return VOXCLUST_OK;
}

/* Unpacks all but the voxels. The tools put those last, so this seldom has to pass over them. */
static vx_status unpack_header(vx_volume *volume, const vx_cdf_layout *layout, vx_unpacking *copy)
{
    const vx_extent *image = &layout->extent;
    uint64_t others =
        layout->file_size - vx_min(layout->file_size, vx_mul(layout->bytes, layout->n_pieces));
    VX_TRY(vx_unpacking_in_memory(volume, layout->file_size, others, copy));
    VX_TRY(vx_unpack(copy, 0, image->offset));
    if (others <= image->offset)
        return VOXCLUST_OK;
    for (uint64_t i = 0, at = image->offset; i < layout->n_pieces; i++, at += image->record_stride)
        VX_TRY(vx_unpack(copy, at + layout->bytes,
                         i + 1 < layout->n_pieces ? at + image->record_stride : layout->file_size));
    return VOXCLUST_OK;
}

static vx_status describe_gzipped(vx_volume *volume, const vx_cdf_layout *layout)
{
    vx_unpacking copy;
    vx_status status = unpack_header(volume, layout, &copy);
    if (status == VOXCLUST_OK)
        status = describe(volume, copy.path.text);
    vx_unpacking_close(&copy);
    return status;
}

static vx_status describe_plain(vx_volume *volume, const vx_cdf_layout *layout)
{
    uint64_t size;
    VX_TRY(vx_bytes_count(volume, 0, &size));
    if (size < layout->file_size)
        return vx_truncated(volume, size, layout->file_size);
    return describe(volume, volume->name);
}

bool vx_minc1_recognise(vx_head head)
{
    return (VX_HEAD_SHOWS(head, 0, "CDF\1") || VX_HEAD_SHOWS(head, 0, "CDF\2")) &&
           VX_HEAD_SHOWS(head, 8, "\0\0\0");
}

vx_status vx_minc1_open(vx_volume *volume)
{
    vx_cdf_layout layout = {0};
    VX_TRY(locate(volume, &layout));
    VX_TRY((volume->gzipped ? describe_gzipped : describe_plain)(volume, &layout));
    if (vx_mul(layout.bytes, layout.n_pieces) != vx_volume_bytes(volume))
        return VX_BAD_INPUT(volume->ctx, "%s is damaged: its header contradicts itself",
                            volume->name);
    return vx_bytes_attach(volume, layout.extent);
}
