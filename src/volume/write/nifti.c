#include "volume/write/nifti.h"

#include <isa-l/igzip_lib.h>
#include <math.h>
#include <nifti2_io.h>
#include <string.h>

#include "volume/formats/nifti.h"

/* ---- The header ---- */

static nifti_image describe_labels(const vx_geometry *geometry, size_t label_size)
{
    const double *forms = geometry->nifti;
    uint64_t lengths[VX_SPACE_AXES];
    vx_geometry_lengths(geometry, lengths);
    int units = vx_word_index(vx_nifti_units, geometry->axes[0].units);
    nifti_image image = {.ndim = 3,
                         .nx = (int64_t)lengths[2],
                         .ny = (int64_t)lengths[1],
                         .nz = (int64_t)lengths[0],
                         .datatype = label_size == 2 ? DT_UINT16 : DT_UINT32,
                         .nbyper = (int)label_size,
                         .scl_slope = 1,
                         .intent_code = NIFTI_INTENT_LABEL,
                         .xyz_units = units > 0 ? units : 0,
                         .qform_code = (int)fmin(fmax(forms[VX_QFORM_CODE], 0), INT16_MAX),
                         .sform_code = (int)fmin(fmax(forms[VX_SFORM_CODE], 0), INT16_MAX),
                         .quatern_b = forms[VX_QUATERNION],
                         .quatern_c = forms[VX_QUATERNION + 1],
                         .quatern_d = forms[VX_QUATERNION + 2],
                         .qoffset_x = forms[VX_QOFFSET],
                         .qoffset_y = forms[VX_QOFFSET + 1],
                         .qoffset_z = forms[VX_QOFFSET + 2],
                         .qfac = forms[VX_PIXDIM],
                         .dx = forms[VX_PIXDIM + 1],
                         .dy = forms[VX_PIXDIM + 2],
                         .dz = forms[VX_PIXDIM + 3]};
    image.nt = image.nu = image.nv = image.nw = 1;
    for (size_t a = 0; a < geometry->n_axes; a++) {
        const vx_axis *axis = &geometry->axes[a];
        for (size_t r = 0; r < 3; r++) {
            image.sto_xyz.m[r][geometry->n_axes - 1 - a] = axis->step * axis->cosines[r];
            image.sto_xyz.m[r][3] += axis->start * axis->cosines[r];
        }
    }
    return image;
}

size_t vx_nifti_label_header(const vx_geometry *geometry, size_t label_size, bool second_version,
                             unsigned char bytes[VX_NIFTI_HEADER_BYTES])
{
    nifti_image image = describe_labels(geometry, label_size);
    nifti_1_header first;
    nifti_2_header second;
    second_version |= image.nx > INT16_MAX || image.ny > INT16_MAX || image.nz > INT16_MAX;
    size_t size = second_version ? sizeof second : sizeof first;
    image.iname_offset = (int64_t)size + 4;
    image.nifti_type = second_version ? NIFTI_FTYPE_NIFTI2_1 : NIFTI_FTYPE_NIFTI1_1;
    if (second_version) {
        nifti_convert_nim2n2hdr(&image, &second);
        memcpy(second.magic, "n+2\0\r\n\x1a\n", sizeof second.magic);
    } else {
        nifti_convert_nim2n1hdr(&image, &first);
    }
    memset(bytes, 0, VX_NIFTI_HEADER_BYTES);
    memcpy(bytes, second_version ? (void *)&second : (void *)&first, size);
    return size + 4;
}

/* ---- The file ---- */

typedef struct {
    struct isal_zstream stream;
    unsigned char out[VX_PIECE_VOXELS];
    uint64_t written;
} deflater;

static vx_status deflate(const vx_label_file *out, void *data, uint64_t size, bool last)
{
    deflater *z = out->state;
    struct isal_zstream *s = &z->stream;
    s->next_in = data;
    s->avail_in = (uint32_t)size;
    s->end_of_stream = last;
    do {
        s->next_out = z->out;
        s->avail_out = sizeof z->out;
        if (isal_deflate(s) != COMP_OK)
            return VX_SYSTEM(out->ctx, 0, "cannot compress %s", out->file.name);
        VX_TRY(
            vx_file_write(out->ctx, out->file, z->out, sizeof z->out - s->avail_out, z->written));
        z->written += sizeof z->out - s->avail_out;
    } while (s->avail_in > 0 || (last && s->internal_state.state != ZSTATE_END));
    return VOXCLUST_OK;
}

static vx_status begin(vx_label_file *out, bool second_version)
{
    unsigned char header[VX_NIFTI_HEADER_BYTES];
    deflater *z = out->state;
    isal_deflate_init(&z->stream);
    z->stream.gzip_flag = IGZIP_GZIP;
    size_t size = vx_nifti_label_header(out->geometry, out->label_size, second_version, header);
    return deflate(out, header, size, false);
}

static vx_status begin_first(vx_label_file *out)
{
    return begin(out, false);
}

static vx_status begin_second(vx_label_file *out)
{
    return begin(out, true);
}

static uint64_t next_piece(const vx_label_file *out)
{
    return vx_min(VX_PIECE_VOXELS, out->n_voxels - out->written);
}

static vx_status write_piece(vx_label_file *out, void *labels, uint64_t n)
{
    return deflate(out, labels, n * out->label_size, out->written + n == out->n_voxels);
}

const vx_label_encoder vx_nifti1_encoder = {".nii.gz",  sizeof(deflater), begin_first,
                                            next_piece, write_piece,      NULL};
const vx_label_encoder vx_nifti2_encoder = {".nii.gz",  sizeof(deflater), begin_second,
                                            next_piece, write_piece,      NULL};
