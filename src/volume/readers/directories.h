/* The directories of a TIFF file, read without libtiff. One read tells where a page's samples and
 * texts lie, whereas libtiff loads every text, and microscopes put long ones on each page. */
#ifndef VX_VOLUME_READERS_DIRECTORIES_H
#define VX_VOLUME_READERS_DIRECTORIES_H

#include "base/memory.h"
#include "io/file.h"

typedef struct {
    vx_context *ctx;
    vx_file file;
    uint64_t size, stamp;
    bool big_endian;
    size_t width;   /* of an offset: 4, or 8 in BigTIFF */
    uint64_t first; /* the offset of the first directory */
} vx_tiff_file;

/* What all pages must have in common. */
typedef struct {
    uint32_t width, height;
    uint16_t bits, sample_format, n_samples;
    uint16_t separate; /* each sample has a plane of its own */
} vx_page_form;

/* The values of one tag: `count` of them, each of `size` bytes. */
typedef struct {
    uint64_t offset, count, size;
    uint64_t first; /* the value, if it is the only one */
} vx_tag_values;

typedef struct {
    uint64_t offset, next;
    bool reduced; /* it is a thumbnail */
    bool encoded; /* compressed, tiled, or with its bits in reverse */
    vx_page_form form;
    vx_tag_values starts, lengths; /* of its strips or tiles */
    vx_tag_values description, software, micromanager;
} vx_directory;

/* The path must outlive it. Close `file` even if this fails. */
vx_status vx_tiff_file_open(vx_context *ctx, const char *path, vx_tiff_file *tiff);

/* Clears `whole` if the file ends before the directory does. */
vx_status vx_directory_read(const vx_tiff_file *tiff, uint64_t offset, vx_directory *directory,
                            bool *whole);

/* Gives the offset of the samples if they are plain and in one run, or else 0. Clears `whole` if
 * the file ends before they do. */
vx_status vx_directory_locate(const vx_tiff_file *tiff, const vx_directory *directory,
                              uint64_t *offset, bool *whole);

/* Reads as much of a text as fits with a NUL. */
vx_status vx_tag_text(const vx_tiff_file *tiff, vx_tag_values values, char *text, size_t size);

/* A walk through the pages, without the thumbnails. Start with zeros. */
typedef struct {
    vx_directory page;
    uint64_t n_pages; /* so far, with this one */
    bool ended, cut;  /* there is no page; the file ended before the chain did */
    uint64_t n_steps, mark;
} vx_page_walk;

vx_status vx_page_walk_next(const vx_tiff_file *tiff, vx_page_walk *walk);

/* The same, but a page that lacks some of its samples also cuts the walk. */
vx_status vx_page_walk_next_whole(const vx_tiff_file *tiff, vx_page_walk *walk);

/* The bytes of one plane, if it is plain. */
uint64_t vx_plane_bytes(const vx_page_form *form);
uint64_t vx_row_bytes(const vx_page_form *form, uint64_t width);

#endif
