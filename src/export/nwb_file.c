#include "export/nwb_file.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#include "io/lines.h"
#include "os/os.h"

static const vx_nwb_shape single = {0};

void vx_nwb_note(vx_nwb *nwb, vx_status status)
{
    if (nwb->status == VOXCLUST_OK)
        nwb->status = status;
}

hid_t vx_nwb_check(vx_nwb *nwb, hid_t result)
{
    if (result < 0 && nwb->status == VOXCLUST_OK)
        nwb->status = VX_SYSTEM(nwb->ctx, errno, "cannot write %s", nwb->name);
    errno = 0;
    return result;
}

void vx_nwb_create(vx_context *ctx, const char *path, const char *name, vx_nwb *nwb)
{
    *nwb = (vx_nwb){.ctx = ctx, .arena = vx_arena_new(ctx), .name = name};
    if (!vx_os_random_bytes(&nwb->random.state, sizeof nwb->random.state))
        nwb->random = vx_random_new((uint64_t)(vx_now() * 1e9), (uint64_t)getpid());
    nwb->text = H5Tcopy(H5T_C_S1);
    H5Tset_size(nwb->text, H5T_VARIABLE);
    H5Tset_cset(nwb->text, H5T_CSET_UTF8);
    hid_t properties = vx_h5_access_properties();
    errno = 0;
    nwb->file = vx_nwb_check(nwb, H5Fcreate(path, H5F_ACC_TRUNC, H5P_DEFAULT, properties));
    vx_h5_close(properties);
}

vx_status vx_nwb_close(vx_nwb *nwb)
{
    vx_h5_close(nwb->text);
    if (nwb->file >= 0)
        vx_nwb_check(nwb, H5Fclose(nwb->file));
    vx_arena_free(&nwb->arena);
    return nwb->status;
}

vx_nwb_path vx_nwb_child(const char *parent, const char *name)
{
    vx_nwb_path path = {""};
    vx_append(path.text, sizeof path.text, "%s/%s", parent, name);
    return path;
}

/* Of version 4, which is random but for six bits. */
vx_uuid vx_nwb_uuid(vx_nwb *nwb)
{
    uint64_t a = vx_random_bits(&nwb->random), b = vx_random_bits(&nwb->random);
    vx_uuid uuid;
    snprintf(uuid.text, sizeof uuid.text,
             "%08" PRIx64 "-%04" PRIx64 "-4%03" PRIx64 "-%04" PRIx64 "-%012" PRIx64, a >> 32,
             a >> 16 & 0xffff, a & 0xfff, 0x8000 | b >> 50, b & 0xffffffffffff);
    return uuid;
}

const char *vx_nwb_utf8(vx_nwb *nwb, const char *text)
{
    union {
        const char *given;
        char *line;
    } u = {text};
    vx_nwb_note(nwb, vx_lines_make_utf8(&nwb->arena, &(vx_lines){&u.line, 1}));
    return u.given;
}

static hid_t space_of(vx_nwb_shape shape)
{
    return shape.rank ? H5Screate_simple(shape.rank, shape.lengths, NULL) : H5Screate(H5S_SCALAR);
}

/* ---- Attributes ---- */

void vx_nwb_set(vx_nwb *nwb, const char *path, const char *name, hid_t type, vx_nwb_shape shape,
                const void *values)
{
    if (nwb->status != VOXCLUST_OK)
        return;
    hid_t space = space_of(shape), object = H5Oopen(nwb->file, path, H5P_DEFAULT);
    hid_t attribute =
        vx_nwb_check(nwb, H5Acreate2(object, name, type, space, H5P_DEFAULT, H5P_DEFAULT));
    vx_nwb_check(nwb, H5Awrite(attribute, type, values));
    vx_nwb_check(nwb, H5Aclose(attribute));
    vx_h5_close(object);
    vx_h5_close(space);
}

void vx_nwb_set_text(vx_nwb *nwb, const char *path, const char *name, const char *text)
{
    text = vx_nwb_utf8(nwb, text);
    vx_nwb_set(nwb, path, name, nwb->text, single, &text);
}

void vx_nwb_set_number(vx_nwb *nwb, const char *path, const char *name, double number)
{
    vx_nwb_set(nwb, path, name, H5T_NATIVE_DOUBLE, single, &number);
}

void vx_nwb_set_reference(vx_nwb *nwb, const char *path, const char *name, const char *target)
{
    hobj_ref_t reference = 0;
    if (nwb->status == VOXCLUST_OK)
        vx_nwb_check(nwb, H5Rcreate(&reference, nwb->file, target, H5R_OBJECT, -1));
    vx_nwb_set(nwb, path, name, H5T_STD_REF_OBJ, single, &reference);
}

void vx_nwb_set_type(vx_nwb *nwb, const char *path, const char *type)
{
    static const char *const common[] = {"DynamicTable", "DynamicTableRegion", "ElementIdentifiers",
                                         "VectorData",   "VectorIndex",        NULL};
    vx_nwb_set_text(nwb, path, "namespace",
                    vx_word_index(common, type) < 0 ? "core" : "hdmf-common");
    vx_nwb_set_text(nwb, path, "neurodata_type", type);
    vx_nwb_set_text(nwb, path, "object_id", vx_nwb_uuid(nwb).text);
}

/* ---- Groups ---- */

void vx_nwb_group(vx_nwb *nwb, const char *path, const char *type, const char *description)
{
    if (nwb->status != VOXCLUST_OK)
        return;
    vx_h5_close(
        vx_nwb_check(nwb, H5Gcreate2(nwb->file, path, H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT)));
    if (type)
        vx_nwb_set_type(nwb, path, type);
    if (description)
        vx_nwb_set_text(nwb, path, "description", description);
}

void vx_nwb_link(vx_nwb *nwb, const char *path, const char *target)
{
    if (nwb->status == VOXCLUST_OK)
        vx_nwb_check(nwb, H5Lcreate_soft(target, nwb->file, path, H5P_DEFAULT, H5P_DEFAULT));
}

/* ---- Datasets ---- */

void vx_nwb_array(vx_nwb *nwb, const char *path, hid_t type, vx_nwb_shape shape, const void *values)
{
    if (nwb->status != VOXCLUST_OK)
        return;
    hid_t space = space_of(shape), properties = H5Pcreate(H5P_DATASET_CREATE);
    if (shape.edges[0] > 0) {
        vx_nwb_check(nwb, H5Pset_chunk(properties, shape.rank, shape.edges));
        vx_nwb_check(nwb, H5Pset_shuffle(properties));
        vx_nwb_check(nwb, H5Pset_deflate(properties, 1));
    }
    hid_t dataset = vx_nwb_check(
        nwb, H5Dcreate2(nwb->file, path, type, space, H5P_DEFAULT, properties, H5P_DEFAULT));
    if (values)
        vx_nwb_check(nwb, H5Dwrite(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, values));
    vx_nwb_check(nwb, H5Dclose(dataset));
    vx_h5_close(properties);
    vx_h5_close(space);
}

void vx_nwb_text(vx_nwb *nwb, const char *path, const char *text)
{
    text = vx_nwb_utf8(nwb, text);
    vx_nwb_array(nwb, path, nwb->text, single, &text);
}

void vx_nwb_texts(vx_nwb *nwb, const char *path, const char *const *texts, size_t n)
{
    vx_nwb_array(nwb, path, nwb->text, (vx_nwb_shape){1, {n}, {0}}, texts);
}

void vx_nwb_number(vx_nwb *nwb, const char *path, double number)
{
    vx_nwb_array(nwb, path, H5T_NATIVE_DOUBLE, single, &number);
}

void vx_nwb_fill(vx_nwb *nwb, const char *path, uint64_t first, uint64_t n, const void *values)
{
    if (nwb->status != VOXCLUST_OK || n == 0)
        return;
    const hsize_t start = first, count = n;
    hid_t dataset = vx_nwb_check(nwb, H5Dopen2(nwb->file, path, H5P_DEFAULT));
    hid_t type = H5Dget_type(dataset), to = H5Dget_space(dataset);
    hid_t from = H5Screate_simple(1, &count, NULL);
    vx_nwb_check(nwb, H5Sselect_hyperslab(to, H5S_SELECT_SET, &start, NULL, &count, NULL));
    vx_nwb_check(nwb, H5Dwrite(dataset, type, from, to, H5P_DEFAULT, values));
    vx_nwb_check(nwb, H5Dclose(dataset));
    vx_h5_close(from);
    vx_h5_close(to);
    vx_h5_close(type);
}
