/* libminc misreads some scale tables and exits on some images, so we ask HDF5 for the header. */
#include "volume/formats/minc2.h"

#include <stdio.h>
#include <string.h>

#include "volume/formats/minc.h"
#include "volume/readers/h5_sources.h"

#define ROOT "/minc-2.0"

typedef struct {
    char text[128];
} variable_path;

static variable_path path_of(const char *variable)
{
    variable_path path = {ROOT};
    if (variable[0] != '\0')
        vx_append(path.text, sizeof path.text, "/%s/%s",
                  strncmp(variable, "image", 5) == 0 ? "image/0" : "dimensions", variable);
    return path;
}

static hid_t open_variable(hid_t file, const char *variable)
{
    return H5Oopen(file, path_of(variable).text, H5P_DEFAULT);
}

static size_t read_text(void *file, const char *variable, const char *name, char *out, size_t size)
{
    hid_t owner = open_variable(*(hid_t *)file, variable);
    size_t length = vx_h5_text(owner, name, out, size);
    vx_h5_close(owner);
    return length;
}

static bool read_numbers(void *file, const char *variable, const char *name, double *out, size_t n)
{
    hid_t owner = open_variable(*(hid_t *)file, variable);
    bool read = vx_h5_numbers(owner, name, out, n);
    vx_h5_close(owner);
    return read;
}

static size_t integer_size(void *file, const char *variable, const char *name)
{
    hid_t owner = open_variable(*(hid_t *)file, variable);
    hid_t attribute = H5Aopen(owner, name, H5P_DEFAULT), type = H5Aget_type(attribute);
    size_t size = H5Tget_class(type) == H5T_INTEGER ? H5Tget_size(type) : 0;
    vx_h5_close(type);
    vx_h5_close(attribute);
    vx_h5_close(owner);
    return size;
}

/* The rank is the dataset's: a scalar may carry a stale `dimorder`. */
static bool read_shape(void *file, const char *variable, vx_minc_shape *shape)
{
    hid_t dataset = open_variable(*(hid_t *)file, variable);
    hsize_t lengths[H5S_MAX_RANK];
    int rank = vx_h5_shape(dataset, lengths);
    vx_h5_close(dataset);
    if (rank < 0 || rank > VX_MAX_RANK)
        return false;

    char order[VX_MAX_RANK * VX_NAME_SIZE] = "";
    read_text(file, variable, "dimorder", order, sizeof order);
    shape->rank = (size_t)rank;
    const char *name = order;
    for (int a = 0; a < rank; a++) {
        size_t length = strcspn(name, ", ");
        shape->lengths[a] = lengths[a];
        snprintf(shape->names[a], VX_NAME_SIZE, "%.*s", (int)length, name);
        name += length + strspn(name + length, ", ");
    }
    return true;
}

static bool read_values(void *file, const char *variable, double *out)
{
    hid_t dataset = open_variable(*(hid_t *)file, variable);
    bool read = H5Dread(dataset, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, out) >= 0;
    vx_h5_close(dataset);
    return read;
}

static bool matches(hid_t file)
{
    return H5Lexists(file, ROOT, H5P_DEFAULT) > 0;
}

static hid_t open_image(hid_t file)
{
    return open_variable(file, "image");
}

static vx_status check_sources(vx_volume *volume, hid_t file)
{
    static const char *const variables[] = {"image", "image-min", "image-max"};
    vx_minc_shape image = {0};
    for (size_t v = 0; v < VX_COUNT(variables); v++)
        VX_TRY(vx_h5_check_sources(volume, file, path_of(variables[v]).text));
    read_shape(&file, "image", &image);
    for (size_t a = 0; a < image.rank; a++)
        VX_TRY(vx_h5_check_sources(volume, file, path_of(image.names[a]).text));
    return VOXCLUST_OK;
}

static vx_status describe(vx_volume *volume, hid_t file, hid_t *dataset, vx_picks *picks)
{
    const vx_minc_source source = {&file,        read_text,  read_numbers,
                                   integer_size, read_shape, read_values};
    *picks = (vx_picks){.channel_axis = SIZE_MAX};
    VX_TRY(check_sources(volume, file));
    *dataset = open_image(file);
    if (*dataset < 0)
        return VX_BAD_INPUT(volume->ctx, "%s is damaged: it holds no MINC image", volume->name);
    VX_TRY(vx_h5_encoding(volume, *dataset));
    return vx_minc_describe(volume, &source, &picks->time_axis);
}

const vx_hdf5_schema vx_minc2_schema = {matches, describe, open_image};
