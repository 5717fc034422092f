/* NIfTI, plain or gzipped, and TIFF with the descriptions of ImageJ, OME and tifffile. */
#include <string.h>
#include <tiffio.h>
#include <zlib.h>

#include "fuzz.h"
#include "volume/cursor.h"
#include "volume/formats/file.h"
#include "volume/formats/minc1.h"
#include "volume/formats/table.h"
#include "volume/write/nifti.h"

enum { WIDTH = 5, HEIGHT = 4, N_PAGES = 4, PIECE = 256 };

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

/* The start of the first frame, and the end of the last. */
static vx_status read_ends(vx_volume *volume, vx_cursor *cursor)
{
    float values[PIECE];
    uint64_t n = vx_min(PIECE, volume->n_voxels / 2 + 1);
    VX_TRY(vx_cursor_read(cursor, (vx_box){0, n, 0, 1}, values, 0));
    VX_TRY(vx_cursor_read(cursor, (vx_box){volume->n_voxels - n, n, volume->n_frames - 1, 1},
                          values, 0));
    return vx_volume_finish(volume);
}

vx_status fuzz_one(const unsigned char *data, size_t size)
{
    const vx_format *format = vx_format_recognise((vx_head){data, size});
    if (format && (format->schema || format->open == vx_minc1_open))
        return VOXCLUST_OK; /* those are parsed by their own libraries */
    vx_volume volume;
    vx_arena arena = vx_arena_new(ctx);
    vx_input_options options = {.channel = 1 + size % 2, .slices = size % 7 == 0 ? 2 : 0};
    fuzz_write("volume", data, size);
    vx_status status = vx_volume_open_as(ctx, "volume", &options, &volume);
    if (status == VOXCLUST_OK) {
        vx_cursor cursor = vx_cursor_new(&arena, &volume, PIECE, 1);
        status = arena.status == VOXCLUST_OK ? read_ends(&volume, &cursor) : arena.status;
        vx_batch_release(&cursor.batch);
    }
    vx_volume_close(&volume);
    vx_arena_free(&arena);
    return status;
}
