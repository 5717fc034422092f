/* TIFF files whose pages just follow each other, in the order that --axes and --slices give. */
#ifndef VX_VOLUME_LAYOUTS_PAGES_H
#define VX_VOLUME_LAYOUTS_PAGES_H

#include "volume/layouts/layout.h"

/* Takes the files if they cannot each be read alone, since volumes span them or the last is not
 * whole. With `lone_pages` it also takes files of one page, which it need not open to know. */
vx_status vx_pages_describe(const vx_names *files, bool lone_pages, vx_plane_map *map);

/* Whether a file is a TIFF with one axis across its pages, and what it calls that. */
typedef enum { VX_PAGES_ARE_FRAMES, VX_PAGES_ARE_SLICES, VX_PAGES_ARE_OTHER } vx_page_kind;

vx_status vx_pages_kind(const vx_volume *volume, const char *path, vx_page_kind *kind);

/* Counts the pages of like files. Once one has had a single plain page, those of its size
 * are taken to have one too. Start with zeros. */
typedef struct {
    uint64_t lone_size;
    bool started;
} vx_page_counter;

vx_status vx_page_counter_add(vx_page_counter *counter, vx_plane_map *map, const char *path,
                              uint32_t *source, uint64_t *n_pages);

#endif
