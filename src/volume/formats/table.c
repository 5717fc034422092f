#include "volume/formats/table.h"

#include "volume/formats/caiman.h"
#include "volume/formats/hdf5.h"
#include "volume/formats/minc1.h"
#include "volume/formats/minc2.h"
#include "volume/formats/nifti.h"
#include "volume/formats/npy.h"
#include "volume/formats/raw.h"
#include "volume/formats/tiff.h"
#include "volume/zarr/zarr.h"

const vx_format vx_formats[] = {
    {.name = "MINC2",
     .family = "MINC",
     .recognise = vx_hdf5_recognise,
     .schema = &vx_minc2_schema,
     .has_place = true,
     .extractor = "mincextract -float"},
    {.name = "HDF5",
     .family = "HDF5",
     .recognise = vx_hdf5_recognise,
     .search = vx_hdf5_search,
     .schema = &vx_dataset_schema,
     .options = VX_TAKES_DATASET | VX_TAKES_AXES | VX_TAKES_CHANNEL},
    {.name = "MINC1",
     .family = "MINC",
     .recognise = vx_minc1_recognise,
     .open = vx_minc1_open,
     .has_place = true,
     .extractor = "mincextract -float"},
    {.name = "NIfTI-1",
     .family = "NIfTI",
     .recognise = vx_nifti1_recognise,
     .open = vx_nifti_open,
     .options = VX_TAKES_CHANNEL,
     .has_place = true,
     .export = VX_EXPORT_NIFTI1},
    {.name = "NIfTI-2",
     .family = "NIfTI",
     .recognise = vx_nifti2_recognise,
     .open = vx_nifti_open,
     .options = VX_TAKES_CHANNEL,
     .has_place = true,
     .export = VX_EXPORT_NIFTI2},
    {.name = "TIFF",
     .family = "TIFF",
     .recognise = vx_tiff_recognise,
     .open = vx_tiff_open,
     .options = VX_TAKES_AXES | VX_TAKES_SLICES | VX_TAKES_CHANNEL,
     .raster = true,
     .export = VX_EXPORT_TIFF},
    {.name = "NumPy",
     .family = "NumPy",
     .recognise = vx_npy_recognise,
     .open = vx_npy_open_volume,
     .options = VX_TAKES_AXES | VX_TAKES_CHANNEL,
     .raster = true},
    {.name = "CaImAn", .search = vx_caiman_search, .open = vx_caiman_open, .raster = true},
    {.name = "Zarr",
     .family = "Zarr",
     .claims = vx_zarr_claims,
     .open = vx_zarr_open,
     .options = VX_TAKES_DATASET | VX_TAKES_AXES | VX_TAKES_CHANNEL | VX_TAKES_POSITION,
     .raster = true,
     .export = VX_EXPORT_TIFF},
    {.name = "raw", .open = vx_raw_open},
    {.name = "raw planes", .raster = true, .export = VX_EXPORT_TIFF}, /* that a layout describes */
    {0},
};

const vx_format *vx_format_raw(void)
{
    return vx_format_named("raw");
}

const vx_format *vx_format_claiming(const char *path)
{
    for (const vx_format *f = vx_formats; f->name; f++)
        if (f->claims && f->claims(path))
            return f;
    return NULL;
}

const vx_format *vx_format_recognise(vx_head head)
{
    for (const vx_format *f = vx_formats; f->name; f++)
        if (f->recognise && f->recognise(head))
            return f;
    return NULL;
}

const vx_format *vx_format_named(const char *name)
{
    for (const vx_format *f = vx_formats; f->name; f++)
        if (strcmp(f->name, name) == 0)
            return f;
    return NULL;
}

vx_format_list vx_format_families(const vx_head *head)
{
    const char *families[VX_COUNT(vx_formats)] = {0};
    size_t n = 0;
    for (const vx_format *f = vx_formats; f->name; f++)
        if (f->recognise && (!head || f->recognise(*head)) &&
            vx_word_index(families, f->family) < 0)
            families[n++] = f->family;
    vx_format_list list = {""};
    for (size_t i = 0; i < n; i++)
        vx_append(list.text, sizeof list.text, "%s%s",
                  i == 0      ? ""
                  : i + 1 < n ? ", "
                              : " or ",
                  families[i]);
    return list;
}
