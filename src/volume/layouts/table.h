/* The layouts, in the order in which they are tried. */
#ifndef VX_VOLUME_LAYOUTS_TABLE_H
#define VX_VOLUME_LAYOUTS_TABLE_H

#include "volume/layouts/layout.h"

extern const vx_layout vx_layouts[]; /* ends with one that has no `describe` */

/* Each is in a file of its name. */
vx_status vx_bigdataviewer_describe(vx_lead *lead, vx_plane_map *map);
vx_status vx_imaris_describe(vx_lead *lead, vx_plane_map *map);
vx_status vx_micromanager_files_describe(vx_lead *lead, vx_plane_map *map);
vx_status vx_micromanager_stack_describe(vx_lead *lead, vx_plane_map *map);
vx_status vx_ndtiff_describe(vx_lead *lead, vx_plane_map *map);
vx_status vx_nwb_describe(vx_lead *lead, vx_plane_map *map);
vx_status vx_ome_describe(vx_lead *lead, vx_plane_map *map);
vx_status vx_prairie_describe(vx_lead *lead, vx_plane_map *map);
vx_status vx_scanimage_describe(vx_lead *lead, vx_plane_map *map);
vx_status vx_suite2p_describe(vx_lead *lead, vx_plane_map *map);
vx_status vx_thorimage_describe(vx_lead *lead, vx_plane_map *map);

#endif
