/* The pages of a TIFF file: finding them, and the reader of those that cannot be mapped. */
#ifndef VX_VOLUME_READERS_PAGES_H
#define VX_VOLUME_READERS_PAGES_H

#include "volume/readers/directories.h"
#include "volume/readers/libtiff.h"
#include "volume/volume.h"

typedef struct {
    vx_page_form form;
    uint32_t block_width, block_height; /* of its strips or tiles */
    uint64_t block_bytes;
    uint16_t compression;
    uint64_t offset; /* of its samples, if they are plain and in one run; else 0 */
} vx_page;

/* Planes are counted through the pages, and through the samples of a page if they are separate. */
typedef struct {
    vx_context *ctx;
    vx_file file;
    uint64_t size, stamp;
    uint64_t n_before; /* pages of the file that `directories` leaves out, for messages */
    const uint64_t *directories;
    uint64_t n_pages;
    vx_page first;
    bool contiguous; /* all planes follow the first page's, whether or not they have directories */

    /* Slice z of frame t is plane start + t * frame_stride + z * slice_stride. */
    uint64_t start, frame_stride, slice_stride;
    uint64_t sample; /* of each pixel, if they are interleaved */
} vx_pages;

/* Pixels `begin` to `end` of a plane, and where the first of them goes. */
typedef struct {
    uint64_t plane, begin, end;
    unsigned char *out;
} vx_pixel_run;

static inline vx_pages vx_pages_in(const vx_tiff_file *tiff)
{
    return (vx_pages){
        .ctx = tiff->ctx, .file = tiff->file, .size = tiff->size, .stamp = tiff->stamp};
}

/* Opens the volume's file and lists its directories. Close pages->file even if this fails. */
vx_status vx_pages_find(vx_volume *volume, vx_pages *pages);

/* Opens a page and checks that all of it is there. End the handle even if this fails. */
vx_status vx_page_open(const vx_pages *pages, uint64_t index, vx_tiff *handle, vx_page *page);

/* The pixels that are decoded together, and how: "LZW". */
uint64_t vx_page_grain(const vx_page *page);
vx_short_text vx_page_compression(const vx_page *page);

/* The samples come in this machine's byte order, unless the pages are contiguous. */
uint64_t vx_pages_scratch(const vx_pages *pages);
vx_status vx_pages_read(const vx_pages *pages, vx_pixel_run run, unsigned char *scratch);

/* `pages` must lie in the volume's arena. The volume owns its file from here on. */
void vx_pages_attach(vx_volume *volume, vx_pages *pages);

#endif
