/* The header of a classic netCDF file, which is what MINC1 is. */
#include <netcdf.h>

#include "fuzz.h"
#include "volume/formats/cdf.h"

static void seed(int format, size_t n_frames)
{
    int file, axes[2], image, other;
    const short voxels[6] = {1, 2, 3, 4, 5, 6};
    REQUIRE(nc_create("seed.nc", format, &file) == NC_NOERR &&
            nc_def_dim(file, "time", n_frames, &axes[0]) == NC_NOERR &&
            nc_def_dim(file, "xspace", 3, &axes[1]) == NC_NOERR &&
            nc_put_att_text(file, NC_GLOBAL, "history", 5, "today") == NC_NOERR &&
            nc_def_var(file, "image-max", NC_DOUBLE, 1, axes, &other) == NC_NOERR &&
            nc_def_var(file, "image", NC_SHORT, 2, axes, &image) == NC_NOERR &&
            nc_put_att_short(file, image, "valid_range", NC_SHORT, 2, voxels) == NC_NOERR &&
            nc_enddef(file) == NC_NOERR &&
            nc_put_vara_short(file, image, (size_t[]){0, 0}, (size_t[]){2, 3}, voxels) ==
                NC_NOERR &&
            nc_close(file) == NC_NOERR);
    fuzz_seed_file("seed.nc");
}

void fuzz_prepare(void)
{
    seed(NC_CLOBBER, 2);
    seed(NC_CLOBBER, NC_UNLIMITED);
    seed(NC_64BIT_OFFSET, NC_UNLIMITED);
}

/* A verdict on half of the bytes is final, unless it asks for more of them. */
vx_status fuzz_one(const unsigned char *data, size_t size)
{
    vx_cdf_layout whole, half;
    vx_cdf_result result = vx_cdf_locate(data, size, "image", &whole);
    vx_cdf_result early = vx_cdf_locate(data, size / 2, "image", &half);
    REQUIRE(early == VX_CDF_SHORT || early == result);
    if (early == VX_CDF_FOUND)
        REQUIRE(half.file_size == whole.file_size && half.extent.offset == whole.extent.offset);
    if (result == VX_CDF_FOUND)
        REQUIRE(whole.extent.record_bytes <= whole.extent.record_stride);
    return VOXCLUST_OK;
}
