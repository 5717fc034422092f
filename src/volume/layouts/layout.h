/* What a microscope's or a program's way of saving a recording must provide: one row of table.c.
 * A layout starts from one file, its lead, finds the others, and lists their planes in a map. */
#ifndef VX_VOLUME_LAYOUTS_LAYOUT_H
#define VX_VOLUME_LAYOUTS_LAYOUT_H

#include "volume/join/listing.h"
#include "volume/planes/storage.h"
#include "volume/readers/directories.h"

typedef struct {
    vx_context *ctx;
    vx_arena arena; /* for the layout's own use; it lasts until that returns */
    const char *path;
    vx_path folder; /* the path's; empty, or ending with a slash */
    vx_head head;
    bool is_tiff; /* and then these two are set */
    vx_tiff_file tiff;
    vx_directory first_page;
    const vx_names *files;    /* all that the user named, or the lead alone */
    const char *named_folder; /* as `folder`, if the user named one; else NULL */
    unsigned char head_bytes[VX_HEAD_BYTES];
} vx_lead;

typedef struct {
    /* If the lead is one of its files: sets map->layout and map->storage, and adds every plane of
     * the recording. A file that belongs to it but holds no plane is added to the sources alone. */
    vx_status (*describe)(vx_lead *lead, vx_plane_map *map);
    /* Patterns for the files that may be its lead in a folder that is named; none if the folder's
     * images lead to it anyway. */
    const char *leads[4];
    unsigned obeys; /* those of VX_TAKES_DATASET, _AXES and _SLICES that do not set it aside */
} vx_layout;

/* It must not move. Close it even if this fails. */
vx_status vx_lead_open(vx_context *ctx, const char *path, vx_lead *lead);
void vx_lead_close(vx_lead *lead);

/* Makes a path of a name in metadata, which is relative to the file `from`, or to the lead, and
 * may be Windows'. */
vx_status vx_path_beside(vx_context *ctx, const char *from, const char *name, vx_path *path);
vx_status vx_lead_path(const vx_lead *lead, const char *name, vx_path *path);

/* Adds that file to the sources. */
vx_status vx_lead_source(const vx_lead *lead, vx_plane_map *map, const char *name,
                         uint32_t *source);

/* Counts the whole pages of a TIFF, and tells the map if it is cut. */
vx_status vx_count_pages(vx_plane_map *map, uint32_t source, uint64_t *n_pages);

/* When a frame was taken, for metadata that lists this apart from the planes. */
typedef struct {
    uint64_t time, channel;
    double seconds;
} vx_timing;

/* Gives each plane from number `first` on the earliest timing of its time and channel. */
void vx_apply_timings(vx_plane_map *map, size_t first, vx_vector *timings);

#endif
