#include "volume/readers/h5.h"

#include <stdlib.h>
#include <string.h>

#include "io/file.h"

/* HDF5 counts its cache in bytes of file, and takes several times that in memory. */
#define METADATA_CACHE (512 * VX_KIB)

vx_h5_handler vx_h5_silence(void)
{
    vx_h5_handler handler = {0};
    H5Eget_auto2(H5E_DEFAULT, &handler.function, &handler.data);
    H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
    return handler;
}

void vx_h5_restore(vx_h5_handler handler)
{
    H5Eset_auto2(H5E_DEFAULT, handler.function, handler.data);
}

void vx_h5_close(hid_t id)
{
    if (id >= 0)
        H5Idec_ref(id);
}

static herr_t note_truncation(unsigned depth, const H5E_error2_t *error, void *truncated)
{
    (void)depth;
    *(bool *)truncated |= error->min_num == H5E_TRUNCATED;
    return 0;
}

static herr_t note_errno(unsigned depth, const H5E_error2_t *error, void *number)
{
    static const char mark[] = "errno = ";
    const char *at = error->desc ? strstr(error->desc, mark) : NULL;
    int found = depth == 0 && at ? (int)strtol(at + strlen(mark), NULL, 10) : 0;
    if (found && (error->min_num == H5E_READERROR || vx_is_device_error(found)))
        *(int *)number = found;
    return 0;
}

int vx_h5_read_error(void)
{
    int number = 0;
    H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, note_errno, &number);
    return number;
}

static herr_t keep_read_error(hid_t stack, void *error)
{
    return *(int *)error ? 0 : H5Ewalk2(stack, H5E_WALK_UPWARD, note_errno, error);
}

vx_h5_handler vx_h5_watch(int *error)
{
    vx_h5_handler handler = vx_h5_silence();
    H5Eset_auto2(H5E_DEFAULT, keep_read_error, error);
    return handler;
}

hid_t vx_h5_access_properties(void)
{
    hid_t properties = H5Pcreate(H5P_FILE_ACCESS);
    H5AC_cache_config_t cache = {.version = H5AC__CURR_CACHE_CONFIG_VERSION};
    if (H5Pget_mdc_config(properties, &cache) >= 0) {
        cache.set_initial_size = true;
        cache.initial_size = cache.min_size = cache.max_size = METADATA_CACHE;
        H5Pset_mdc_config(properties, &cache);
    }
    H5Pset_cache(properties, 0, 0, 0, 0); /* no chunk is read twice */
#if H5_VERSION_GE(1, 10, 7) && !(H5_VERS_MINOR == 12 && H5_VERS_RELEASE == 0)
    H5Pset_file_locking(properties, false, true); /* network file systems often lack locks */
#endif
    return properties;
}

vx_status vx_h5_open(const vx_volume *volume, const char *path, hid_t *file)
{
    bool truncated = false;
    hid_t properties = vx_h5_access_properties();
    if (volume->gzipped)
        H5Pset_fapl_stdio(properties); /* the usual driver wants a file that has a real name */
    *file = H5Fopen(path, H5F_ACC_RDONLY, properties);
    int error = vx_h5_read_error();
    H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, note_truncation, &truncated);
    vx_h5_close(properties);
    if (*file >= 0)
        return VOXCLUST_OK;
    if (error)
        return VX_SYSTEM(volume->ctx, error, "cannot read %s", volume->name);
    return VX_BAD_INPUT(volume->ctx, "%s is %s", volume->name,
                        truncated ? "truncated: it is shorter than its header says"
                                  : "damaged or truncated: HDF5 cannot open it");
}

hid_t vx_h5_open_other(const char *path)
{
    hid_t properties = vx_h5_access_properties(), file = H5Fopen(path, H5F_ACC_RDONLY, properties);
    vx_h5_close(properties);
    return file;
}

static bool is_writing(hid_t file, const char *path)
{
    vx_path name;
    unsigned intent;
    return H5Fget_intent(file, &intent) >= 0 && (intent & H5F_ACC_RDWR) &&
           H5Fget_name(file, name.text, sizeof name.text) > 0 && strcmp(name.text, path) == 0;
}

/* Other threads may open files meanwhile, so the list is asked for until it has room to spare. */
hid_t vx_h5_find_open(const char *path)
{
    hid_t found = H5I_INVALID_HID;
    for (ssize_t room = 16, n = room; n >= room / 2 && found < 0; room *= 2) {
        hid_t *files = calloc((size_t)room, sizeof *files);
        n = files ? H5Fget_obj_ids(H5F_OBJ_ALL, H5F_OBJ_FILE, (size_t)room, files) : 0;
        for (ssize_t i = 0; i < n; i++)
            found = is_writing(files[i], path) ? files[i] : found;
        free(files);
    }
    return found;
}

/* Only if it holds n values. */
static hid_t open_attribute(hid_t object, const char *name, size_t n)
{
    hid_t attribute = H5Aopen(object, name, H5P_DEFAULT), space = H5Aget_space(attribute);
    if (H5Sget_simple_extent_npoints(space) != (hssize_t)n) {
        vx_h5_close(attribute);
        attribute = H5I_INVALID_HID;
    }
    vx_h5_close(space);
    return attribute;
}

size_t vx_h5_text(hid_t object, const char *name, char *out, size_t size)
{
    hid_t attribute = H5Aopen(object, name, H5P_DEFAULT), type = H5Aget_type(attribute);
    hid_t space = H5Aget_space(attribute);
    hssize_t n = H5Sget_simple_extent_npoints(space);
    size_t length = 0;
    char *text = NULL;
    if (n == 1 && H5Tis_variable_str(type) > 0) {
        length = H5Aread(attribute, type, &text) >= 0 && text ? strlen(text) : 0;
        if (text && length < size)
            memcpy(out, text, length + 1);
        H5free_memory(text);
    } else if (H5Tget_class(type) == H5T_STRING && (n == 1 || (n > 1 && H5Tget_size(type) == 1))) {
        length = H5Tget_size(type) * (size_t)n;
        if (length < size)
            out[H5Aread(attribute, type, out) >= 0 ? length : 0] = '\0';
    }
    vx_h5_close(space);
    vx_h5_close(type);
    vx_h5_close(attribute);
    return length;
}

bool vx_h5_numbers(hid_t object, const char *name, double *out, size_t n)
{
    hid_t attribute = open_attribute(object, name, n);
    bool read = H5Aread(attribute, H5T_NATIVE_DOUBLE, out) >= 0;
    vx_h5_close(attribute);
    return read;
}

bool vx_h5_has(hid_t group, const char *path)
{
    return group >= 0 && H5Lexists(group, path, H5P_DEFAULT) > 0;
}

uint64_t vx_h5_count(hid_t dataset)
{
    hid_t space = dataset >= 0 ? H5Dget_space(dataset) : H5I_INVALID_HID;
    hssize_t n = space >= 0 ? H5Sget_simple_extent_npoints(space) : 0;
    vx_h5_close(space);
    return n > 0 ? (uint64_t)n : 0;
}

int vx_h5_shape(hid_t dataset, hsize_t *lengths)
{
    hid_t space = H5Dget_space(dataset);
    int rank = H5Sget_simple_extent_dims(space, lengths, NULL);
    vx_h5_close(space);
    return rank;
}

static hid_t standard_type(vx_type type, bool big_endian)
{
    const hid_t types[][2] = {
        [VX_UINT8] = {H5T_STD_U8LE, H5T_STD_U8BE},
        [VX_INT8] = {H5T_STD_I8LE, H5T_STD_I8BE},
        [VX_UINT16] = {H5T_STD_U16LE, H5T_STD_U16BE},
        [VX_INT16] = {H5T_STD_I16LE, H5T_STD_I16BE},
        [VX_UINT32] = {H5T_STD_U32LE, H5T_STD_U32BE},
        [VX_INT32] = {H5T_STD_I32LE, H5T_STD_I32BE},
        [VX_UINT64] = {H5T_STD_U64LE, H5T_STD_U64BE},
        [VX_INT64] = {H5T_STD_I64LE, H5T_STD_I64BE},
        [VX_FLOAT32] = {H5T_IEEE_F32LE, H5T_IEEE_F32BE},
        [VX_FLOAT64] = {H5T_IEEE_F64LE, H5T_IEEE_F64BE},
    };
    return types[type][big_endian];
}

/* The dataset's type, or the integers behind its enumeration. */
static hid_t number_type(hid_t dataset)
{
    hid_t stored = H5Dget_type(dataset);
    hid_t type = H5Tget_class(stored) == H5T_ENUM ? H5Tget_super(stored) : H5Tcopy(stored);
    vx_h5_close(stored);
    return type;
}

/* HDF5 1.10 has no name for it. */
static bool is_float16(hid_t type)
{
    size_t sign, exponent, exponent_bits, fraction, fraction_bits;
    return H5Tget_class(type) == H5T_FLOAT && H5Tget_size(type) == 2 &&
           H5Tget_fields(type, &sign, &exponent, &exponent_bits, &fraction, &fraction_bits) >= 0 &&
           sign == 15 && exponent == 10 && exponent_bits == 5 && fraction == 0 &&
           fraction_bits == 10 && H5Tget_ebias(type) == 15 && H5Tget_norm(type) == H5T_NORM_IMPLIED;
}

static bool find_standard(hid_t type, vx_encoding *encoding)
{
    if (is_float16(type)) {
        encoding->type = VX_FLOAT16;
        encoding->swapped = (H5Tget_order(type) == H5T_ORDER_BE) != VX_BIG_ENDIAN;
        return true;
    }
    for (vx_type t = 0; t <= VX_FLOAT64; t++) {
        for (int big_endian = 0; big_endian < 2; big_endian++) {
            if (H5Tequal(type, standard_type(t, big_endian)) > 0) {
                encoding->type = t;
                encoding->swapped = big_endian != VX_BIG_ENDIAN;
                return true;
            }
        }
    }
    return false;
}

/* The smallest of our types that is as large, and of the same kind. */
static vx_type nearest_type(hid_t type)
{
    size_t size = H5Tget_size(type);
    if (H5Tget_class(type) == H5T_FLOAT || H5Tget_precision(type) > 64)
        return size <= sizeof(float) ? VX_FLOAT32 : VX_FLOAT64;
    vx_type nearest = VX_UINT8;
    while (vx_type_size(nearest) < vx_min(size, 8) ||
           vx_type_is_signed(nearest) != (H5Tget_sign(type) == H5T_SGN_2))
        nearest++;
    return nearest;
}

vx_status vx_h5_encoding(vx_volume *volume, hid_t dataset)
{
    hid_t type = number_type(dataset);
    bool is_number = H5Tget_class(type) == H5T_INTEGER || H5Tget_class(type) == H5T_FLOAT;
    if (is_number && !find_standard(type, &volume->encoding)) {
        volume->encoding.type = nearest_type(type);
        volume->encoding.swapped = false;
    }
    vx_h5_close(type);
    if (volume->options.is_unsigned && volume->encoding.type == VX_INT16 &&
        !vx_h5_needs_conversion(dataset))
        volume->encoding.type = VX_UINT16;
    if (is_number)
        return VOXCLUST_OK;
    return VX_BAD_INPUT(volume->ctx, "the voxels of %s are not plain integers or floats",
                        volume->name);
}

bool vx_h5_needs_conversion(hid_t dataset)
{
    hid_t type = number_type(dataset);
    bool standard = find_standard(type, &(vx_encoding){0});
    vx_h5_close(type);
    return !standard;
}

hid_t vx_h5_memory_type(hid_t dataset, vx_type type)
{
    return vx_h5_needs_conversion(dataset) ? H5Tcopy(standard_type(type, VX_BIG_ENDIAN))
                                           : H5Dget_type(dataset);
}
