/* The pages of a TIFF file: finding them, and the reader of those that cannot be mapped. */
#ifndef VX_VOLUME_READERS_PAGES_H
#define VX_VOLUME_READERS_PAGES_H

#include "volume/readers/libtiff.h"
#include "volume/volume.h"

/* What all pages must have in common. */
typedef struct {
    uint32_t width, height;
    uint16_t bits, sample_format, n_samples;
    uint16_t separate; /* each sample has a plane of its own */
} vx_page_form;

typedef struct {
    vx_page_form form;
    uint32_t block_width, block_height; /* of its strips or tiles */
    uint64_t block_bytes;
    uint16_t compression;
    uint64_t offset; /* of its samples, if they are plain and in one run; else 0 */
} vx_page;

/* Planes are counted through the pages, and through the samples of a page if they are separate. */
typedef struct {
    vx_file file;
    uint64_t size;
    const uint64_t *directories;
    uint64_t n_pages;
    vx_page first;
    bool contiguous; /* all planes follow the first page's, whether or not they have directories */

    /* Slice z of frame t is plane start + t * frame_stride + z * slice_stride. */
    uint64_t start, frame_stride, slice_stride;
    uint64_t sample; /* of each pixel, if they are interleaved */
} vx_pages;

/* Opens the volume's file and lists its directories. Close pages->file even if this fails. */
vx_status vx_pages_find(vx_volume *volume, vx_pages *pages);

/* Opens a page and checks that all of it is there. End the handle even if this fails. */
vx_status vx_page_open(const vx_volume *volume, const vx_pages *pages, uint64_t index,
                       vx_tiff *handle, vx_page *page);

/* The bytes of one plane, if it is plain. */
uint64_t vx_plane_bytes(const vx_page_form *form);

/* `pages` must lie in the volume's arena. The volume owns its file from here on. */
void vx_pages_attach(vx_volume *volume, vx_pages *pages);

#endif
