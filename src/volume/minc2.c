/* MINC2, which is HDF5. libminc misreads some scale tables and exits on some images, so we ask
 * HDF5 for the header. */
#include <stdio.h>
#include <string.h>

#include "volume/h5.h"
#include "volume/minc.h"

#define ROOT "/minc-2.0"

static hid_t open_variable(hid_t file, const char *variable)
{
    char path[128] = ROOT;
    if (variable[0] != '\0')
        vx_append(path, sizeof path, "/%s/%s",
                  strncmp(variable, "image", 5) == 0 ? "image/0" : "dimensions", variable);
    return H5Oopen(file, path, H5P_DEFAULT);
}

/* Only if it holds n values. */
static hid_t open_attribute(hid_t file, const char *variable, const char *name, size_t n)
{
    hid_t owner = open_variable(file, variable), attribute = H5Aopen(owner, name, H5P_DEFAULT);
    hid_t space = H5Aget_space(attribute);
    if (H5Sget_simple_extent_npoints(space) != (hssize_t)n) {
        vx_h5_close(attribute);
        attribute = H5I_INVALID_HID;
    }
    vx_h5_close(space);
    vx_h5_close(owner);
    return attribute;
}

static size_t read_text(void *file, const char *variable, const char *name, char *out, size_t size)
{
    hid_t attribute = open_attribute(*(hid_t *)file, variable, name, 1);
    hid_t type = H5Aget_type(attribute);
    size_t length = 0;
    char *text = NULL;
    if (H5Tis_variable_str(type) > 0) {
        length = H5Aread(attribute, type, &text) >= 0 && text ? strlen(text) : 0;
        if (text && length < size)
            memcpy(out, text, length + 1);
        H5free_memory(text);
    } else if (H5Tget_class(type) == H5T_STRING) {
        length = H5Tget_size(type);
        if (length < size)
            out[H5Aread(attribute, type, out) >= 0 ? length : 0] = '\0';
    }
    vx_h5_close(type);
    vx_h5_close(attribute);
    return length;
}

static bool read_numbers(void *file, const char *variable, const char *name, double *out, size_t n)
{
    hid_t attribute = open_attribute(*(hid_t *)file, variable, name, n);
    bool read = H5Aread(attribute, H5T_NATIVE_DOUBLE, out) >= 0;
    vx_h5_close(attribute);
    return read;
}

/* The rank is the dataset's: a scalar may carry a stale `dimorder`. */
static bool read_shape(void *file, const char *variable, vx_minc_shape *shape)
{
    hid_t dataset = open_variable(*(hid_t *)file, variable), space = H5Dget_space(dataset);
    hsize_t lengths[H5S_MAX_RANK];
    int rank = H5Sget_simple_extent_dims(space, lengths, NULL);
    vx_h5_close(space);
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

static vx_status open_image(vx_volume *volume, hid_t file, hid_t image)
{
    const vx_minc_source source = {&file, read_text, read_numbers, read_shape, read_values};
    size_t time_axis;
    if (image < 0)
        return VX_BAD_INPUT(volume->ctx, "%s is HDF5, but is damaged or holds no MINC image",
                            volume->name);
    VX_TRY(vx_h5_encoding(volume, image));
    VX_TRY(vx_minc_describe(volume, &source, &time_axis));
    return vx_dataset_attach(volume, volume->name, image, time_axis);
}

vx_status vx_minc2_open(vx_volume *volume)
{
    hid_t file;
    volume->format = "MINC2";
    VX_TRY(vx_h5_open(volume->ctx, volume->name, &file));
    hid_t image = open_variable(file, "image");
    vx_status status = open_image(volume, file, image);
    vx_h5_close(image);
    vx_h5_close(file);
    return status;
}
