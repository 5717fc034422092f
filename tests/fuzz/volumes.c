/* NIfTI, plain or gzipped, and TIFF with the descriptions of ImageJ, OME and tifffile. */
#include <string.h>
#include <tiffio.h>
#include <zlib.h>

#include "fuzz.h"
#include "volume/formats/minc1.h"
#include "volume/formats/table.h"
#include "volume/write/nifti.h"

enum { WIDTH = 5, HEIGHT = 4, N_PAGES = 4 };

static const uint16_t pixels[N_PAGES * HEIGHT * WIDTH] = {1, 2, 3};

static void seed_nifti(bool second_version)
{
    unsigned char bytes[VX_NIFTI_HEADER_BYTES + sizeof pixels];
    vx_geometry geometry = vx_geometry_new((uint64_t[]){N_PAGES, HEIGHT, WIDTH}, 3);
    size_t size = vx_nifti_label_header(&geometry, sizeof *pixels, second_version, bytes);
    memcpy(bytes + size, pixels, sizeof pixels);
    fuzz_seed(bytes, size + sizeof pixels);
    gzFile packed = gzopen("seed", "wb0");
    REQUIRE(gzwrite(packed, bytes, (unsigned)(size + sizeof pixels)) > 0 && gzclose(packed) == 0);
    fuzz_seed_file("seed");
}

static void seed_tiff(const char *mode, int compression, int n_pages, const char *description)
{
    TIFF *tiff = TIFFOpen("seed", mode);
    REQUIRE(tiff && TIFFSetField(tiff, TIFFTAG_IMAGEDESCRIPTION, description));
    for (int page = 0; page < n_pages; page++) {
        uint16_t strip[HEIGHT * WIDTH] = {1, 2, 3};
        TIFFSetField(tiff, TIFFTAG_IMAGEWIDTH, WIDTH);
        TIFFSetField(tiff, TIFFTAG_IMAGELENGTH, HEIGHT);
        TIFFSetField(tiff, TIFFTAG_BITSPERSAMPLE, 16);
        TIFFSetField(tiff, TIFFTAG_SAMPLESPERPIXEL, 1);
        TIFFSetField(tiff, TIFFTAG_COMPRESSION, compression);
        REQUIRE(TIFFWriteEncodedStrip(tiff, 0, strip, sizeof strip) > 0 &&
                TIFFWriteDirectory(tiff));
    }
    TIFFClose(tiff);
    fuzz_seed_file("seed");
}

void fuzz_prepare(void)
{
    seed_nifti(false);
    seed_nifti(true);
    seed_tiff(
        "w", COMPRESSION_NONE, 1,
        "ImageJ=1.53\nimages=2\nframes=2\nunit=micron\nyunit=\\u212B\nfinterval=2\ntunit=msec\n");
    seed_tiff("wb", COMPRESSION_NONE, N_PAGES, "ImageJ=1.53\nimages=4\nchannels=2\nslices=2\n");
    seed_tiff("w8", COMPRESSION_LZW, N_PAGES, "{\"shape\": [2, 2, 4, 5], \"axes\": \"TZYX\"}");
    seed_tiff("w", COMPRESSION_PACKBITS, N_PAGES,
              "openmicroscopy.org <Pixels DimensionOrder=\"XYTZC\" SizeT=\"2\" SizeZ=\"2\" "
              "PhysicalSizeX='2' PhysicalSizeXUnit='&#xB5;m' PhysicalSizeZ='2' "
              "PhysicalSizeZUnit='\xc3\x85'>");
}

vx_status fuzz_one(const unsigned char *data, size_t size)
{
    const vx_format *format = vx_format_recognise((vx_head){data, size});
    if (format && (format->schema || format->open == vx_minc1_open))
        return VOXCLUST_OK; /* those are parsed by their own libraries */
    fuzz_write("volume", data, size);
    return fuzz_recording(
        (const char *[]){"volume"}, 1,
        &(vx_input_options){.channel = 1 + size % 2, .slices = size % 7 == 0 ? 2 : 0});
}
