/* BigDataViewer's XML, whose root is SpimData: where the images are, what each setup shows, and
 * which time points count. */
#ifndef VX_VOLUME_LAYOUTS_SPIM_DATA_H
#define VX_VOLUME_LAYOUTS_SPIM_DATA_H

#include "base/vector.h"
#include "io/file.h"
#include "volume/geometry.h"

/* The limit that voxclust-input(7) states, for setups and for ranges of time points. */
enum { VX_SPIM_MAX_ITEMS = 4096 };

enum { VX_TILE, VX_ANGLE, VX_ILLUMINATION, VX_VIEW_ATTRIBUTES };

typedef struct {
    uint64_t id, channel, view[VX_VIEW_ATTRIBUTES];
    double steps[VX_SPACE_AXES]; /* z, y and x, in micrometres; 0 where unknown */
} vx_setup;

typedef struct {
    uint64_t first, last, step;
} vx_time_range;

typedef struct {
    uint64_t id;
    vx_short_text name;
} vx_channel_name;

typedef struct {
    vx_short_text loader; /* "bdv.hdf5" */
    vx_path hdf5;         /* as seen from the current folder */
    bool mentions;        /* the file that was asked about is that one, or a partition of it */
    vx_vector setups, channel_names;
    vx_vector times; /* of ranges; none if the XML does not say */
} vx_spim_data;

vx_spim_data vx_spim_data_new(vx_context *ctx);
void vx_spim_data_free(vx_spim_data *data);

/* `file` is the name of an HDF5 file to ask about, or NULL. */
vx_status vx_spim_data_read(vx_context *ctx, const char *path, const char *file,
                            vx_spim_data *data);

bool vx_spim_data_has_time(const vx_spim_data *data, uint64_t time);

#endif
