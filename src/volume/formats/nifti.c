/* libnifti2 lends its headers and its algebra; its readers print, and take the whole image
 * into memory. */
#include "volume/formats/nifti.h"

#include <math.h>
#include <nifti2_io.h>
#include <stdio.h>
#include <string.h>

#include "volume/fingerprint.h"
#include "volume/readers/bytes.h"

static const short type_codes[] = {DT_UINT8, DT_INT8,   DT_UINT16, DT_INT16,   DT_UINT32,
                                   DT_INT32, DT_UINT64, DT_INT64,  DT_FLOAT32, DT_FLOAT64};
const char *const vx_nifti_units[] = {"", "m", "mm", "um", NULL};

/* ---- The header ---- */

/* It begins with its own size, in either byte order. */
static bool has_first_size(vx_head head)
{
    return VX_HEAD_SHOWS(head, 0, "\x5c\1\0\0") || VX_HEAD_SHOWS(head, 0, "\0\0\1\x5c");
}

bool vx_nifti1_recognise(vx_head head)
{
    return has_first_size(head) && VX_HEAD_SHOWS(head, 344, "n+1\0");
}

/* Older nifti_clib ends the magic with zeros. */
bool vx_nifti2_recognise(vx_head head)
{
    bool sized = VX_HEAD_SHOWS(head, 0, "\x1c\2\0\0") || VX_HEAD_SHOWS(head, 0, "\0\0\2\x1c");
    return VX_HEAD_SHOWS(head, 4, "n+2\0\r\n\x1a\n") ||
           (sized && VX_HEAD_SHOWS(head, 4, "n+2\0\0\0\0\0"));
}

const char *vx_nifti_objection(vx_head head)
{
    if (has_first_size(head) && head.size < sizeof(nifti_1_header))
        return "is truncated: it ends within its header";
    if ((has_first_size(head) && (head.size <= 352 || VX_HEAD_SHOWS(head, 344, "ni1"))) ||
        VX_HEAD_SHOWS(head, 4, "ni2\0"))
        return "is the header of a .hdr and .img pair; save the image as one .nii file";
    return NULL;
}

static nifti_2_header widen(const nifti_1_header *h)
{
    nifti_2_header wide = {.datatype = h->datatype,
                           .scl_slope = h->scl_slope,
                           .scl_inter = h->scl_inter,
                           .toffset = h->toffset,
                           .xyzt_units = h->xyzt_units,
                           .qform_code = h->qform_code,
                           .sform_code = h->sform_code,
                           .quatern_b = h->quatern_b,
                           .quatern_c = h->quatern_c,
                           .quatern_d = h->quatern_d,
                           .qoffset_x = h->qoffset_x,
                           .qoffset_y = h->qoffset_y,
                           .qoffset_z = h->qoffset_z};
    wide.vox_offset = h->vox_offset < 1e18F ? (int64_t)fmaxf(h->vox_offset, 0) : INT64_MAX;
    for (size_t i = 0; i < 8; i++) {
        wide.dim[i] = h->dim[i];
        wide.pixdim[i] = h->pixdim[i];
    }
    for (size_t i = 0; i < 4; i++) {
        wide.srow_x[i] = h->srow_x[i];
        wide.srow_y[i] = h->srow_y[i];
        wide.srow_z[i] = h->srow_z[i];
    }
    return wide;
}

static vx_status read_header(vx_volume *volume, nifti_2_header *h)
{
    union {
        nifti_1_header first;
        nifti_2_header second;
    } raw = {0};
    size_t got;
    VX_TRY(vx_bytes_read(volume, 0, &raw, sizeof raw, &got));
    bool second = memcmp(raw.second.magic, "n+2", 4) == 0;
    int size = second ? sizeof raw.second : sizeof raw.first;
    if (got < (size_t)size)
        return VX_BAD_INPUT(volume->ctx, "%s is truncated: it ends within its header",
                            volume->name);
    volume->encoding.swapped = raw.first.sizeof_hdr != size;
    if (volume->encoding.swapped)
        swap_nifti_header(&raw, second ? 2 : 1);
    *h = second ? raw.second : widen(&raw.first);
    h->sizeof_hdr = size;
    if (h->dim[0] < 1 || h->dim[0] > 7 || h->vox_offset == INT64_MAX)
        return VX_BAD_INPUT(volume->ctx, "%s is damaged: its header is impossible", volume->name);
    for (int a = 1; a < 8; a++) {
        h->dim[a] = a <= h->dim[0] ? h->dim[a] : 1;
        if (h->dim[a] < 0)
            return VX_BAD_INPUT(volume->ctx,
                                "%s is damaged: an axis has the length %lld (NIfTI-1 holds at most "
                                "32,767)",
                                volume->name, (long long)h->dim[a]);
    }
    return VOXCLUST_OK;
}

/* ---- Space ---- */

static double finite_or(double value, double fallback)
{
    return isfinite(value) ? value : fallback;
}

static void keep_forms(const nifti_2_header *h, vx_geometry *geometry)
{
    const double forms[VX_NIFTI_FORMS] = {h->qform_code, h->sform_code, h->quatern_b, h->quatern_c,
                                          h->quatern_d,  h->qoffset_x,  h->qoffset_y, h->qoffset_z,
                                          h->pixdim[0],  h->pixdim[1],  h->pixdim[2], h->pixdim[3]};
    geometry->has_nifti = true;
    for (size_t i = 0; i < VX_NIFTI_FORMS; i++)
        geometry->nifti[i] = finite_or(forms[i], 0);
}

/* Whether the columns span space, with numbers that arithmetic can bear. */
static bool is_sound(const nifti_dmat44 *affine)
{
    nifti_dmat33 part;
    for (size_t r = 0; r < 3; r++) {
        memcpy(part.m[r], affine->m[r], sizeof part.m[r]);
        for (size_t c = 0; c < 4; c++)
            if (!(fabs(affine->m[r][c]) < 1e30))
                return false;
    }
    return fabs(nifti_dmat33_determ(part)) > 1e-60;
}

static nifti_dmat44 choose_affine(const nifti_2_header *h)
{
    nifti_dmat44 affine = {0}, plain = {0};
    for (size_t c = 0; c < 4; c++) {
        affine.m[0][c] = h->srow_x[c];
        affine.m[1][c] = h->srow_y[c];
        affine.m[2][c] = h->srow_z[c];
    }
    if (h->sform_code > 0 && is_sound(&affine))
        return affine;
    for (size_t a = 0; a < 3; a++) {
        double size = fabs(h->pixdim[a + 1]);
        plain.m[a][a] = size > 1e-15 && size < 1e15 ? size : 1;
    }
    affine = nifti_quatern_to_dmat44(h->quatern_b, h->quatern_c, h->quatern_d, h->qoffset_x,
                                     h->qoffset_y, h->qoffset_z, plain.m[0][0], plain.m[1][1],
                                     plain.m[2][2], h->pixdim[0] < 0 ? -1 : 1);
    return h->qform_code > 0 && is_sound(&affine) ? affine : plain;
}

/* Each of i, j and k is named for the world axis that it lies nearest to. */
static vx_geometry read_geometry(const nifti_2_header *h)
{
    static const unsigned char orders[6][3] = {{0, 1, 2}, {0, 2, 1}, {1, 0, 2},
                                               {1, 2, 0}, {2, 0, 1}, {2, 1, 0}};
    static const char *const names[] = {"xspace", "yspace", "zspace"};
    nifti_dmat44 affine = choose_affine(h), inverse = nifti_dmat44_inverse(affine);
    const unsigned char *world = orders[0];
    double best = 0;
    for (size_t i = 0; i < VX_COUNT(orders); i++) {
        const unsigned char *o = orders[i];
        double overlap = fabs(affine.m[o[0]][0] * affine.m[o[1]][1] * affine.m[o[2]][2]);
        world = overlap > best ? o : world;
        best = fmax(best, overlap);
    }
    vx_geometry geometry = {.n_axes = VX_SPACE_AXES};
    int units = XYZT_TO_SPACE(h->xyzt_units);
    for (size_t c = 0; c < 3; c++) {
        vx_axis *axis = &geometry.axes[2 - c];
        *axis = vx_axis_new(names[world[c]], (uint64_t)h->dim[c + 1]);
        axis->step = copysign(hypot(hypot(affine.m[0][c], affine.m[1][c]), affine.m[2][c]),
                              affine.m[world[c]][c]);
        axis->start = 0 - inverse.m[c][3] * axis->step;
        for (size_t r = 0; r < 3; r++)
            axis->cosines[r] = affine.m[r][c] / axis->step + 0;
        snprintf(axis->units, sizeof axis->units, "%s", vx_nifti_units[units <= 3 ? units : 0]);
    }
    keep_forms(h, &geometry);
    return geometry;
}

/* ---- Reading ---- */

static void read_times(const nifti_2_header *h, vx_volume *volume)
{
    int units = XYZT_TO_TIME(h->xyzt_units);
    double per_second = units == NIFTI_UNITS_MSEC ? 1e3 : units == NIFTI_UNITS_USEC ? 1e6 : 1;
    double step = isnormal(h->pixdim[4]) ? fabs(h->pixdim[4]) : per_second;
    for (uint64_t f = 0; f < volume->n_frames; f++)
        volume->times[f] = (finite_or(h->toffset, 0) + (double)f * step) / per_second;
    if (volume->n_frames == 1)
        volume->timeless = "it has no time axis";
    else if (units > NIFTI_UNITS_USEC)
        volume->timeless = "it has no time axis: its fourth axis is a spectrum";
}

static vx_status read_encoding(const nifti_2_header *h, vx_volume *volume)
{
    size_t type = 0;
    while (type < VX_COUNT(type_codes) && type_codes[type] != h->datatype)
        type++;
    if (type == VX_COUNT(type_codes))
        return VX_BAD_INPUT(volume->ctx, "the voxels of %s are %s, not plain integers or floats",
                            volume->name, nifti_datatype_string(h->datatype));
    volume->encoding.type = (vx_type)type;
    if (isfinite(h->scl_slope) && h->scl_slope != 0) {
        volume->encoding.slope = h->scl_slope;
        volume->encoding.offset = finite_or(h->scl_inter, 0);
    }
    return VOXCLUST_OK;
}

/* An offset within the header, or within the four bytes after it, means just after those. Only a
 * file that ends too soon for that, and just where its own offset implies, is taken at its word. */
static vx_status find_voxels(vx_volume *volume, const nifti_2_header *h, uint64_t bytes,
                             uint64_t *offset)
{
    uint64_t least = (uint64_t)h->sizeof_hdr + 4, size;
    *offset = h->vox_offset < h->sizeof_hdr ? least : (uint64_t)h->vox_offset;
    if (*offset >= least)
        return VOXCLUST_OK;
    VX_TRY(vx_bytes_count(volume, vx_add(least, bytes), &size));
    if (size != vx_add(*offset, bytes)) {
        *offset = least;
        vx_fingerprint_add_correction(volume);
    }
    return VOXCLUST_OK;
}

/* Whatever lies past the fourth axis counts as channels. */
vx_status vx_nifti_open(vx_volume *volume)
{
    nifti_2_header h = {0};
    uint64_t offset, channel, n_channels = 1;
    VX_TRY(read_header(volume, &h));
    VX_TRY(read_encoding(&h, volume));
    vx_geometry geometry = read_geometry(&h);
    VX_TRY(vx_volume_shape(volume, &geometry, (uint64_t)h.dim[4], 0));
    read_times(&h, volume);
    for (size_t a = 5; a < 8; a++)
        n_channels = vx_mul(n_channels, vx_max((uint64_t)h.dim[a], 1));
    VX_TRY(vx_volume_channel(volume, n_channels, &channel));
    VX_TRY(find_voxels(volume, &h, vx_mul(n_channels, vx_volume_bytes(volume)), &offset));
    offset = vx_add(offset, vx_mul(channel, vx_volume_bytes(volume)));
    return vx_bytes_attach(volume, (vx_extent){.offset = offset});
}
