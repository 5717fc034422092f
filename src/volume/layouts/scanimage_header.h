/* What the header of a ScanImage TIFF says of its pages, in any version from 3 on. */
#ifndef VX_VOLUME_LAYOUTS_SCANIMAGE_HEADER_H
#define VX_VOLUME_LAYOUTS_SCANIMAGE_HEADER_H

#include "volume/readers/directories.h"

/* The limits that voxclust-input(7) states. */
#define VX_SCANIMAGE_MAX_HEADER (4 * VX_MIB)
enum { VX_SCANIMAGE_MAX_CHANNELS = 64 };

/* A scan is one sweep of one plane, and has a page for each channel. A volume is `n_repeats` scans
 * at each depth, and then the flyback. */
typedef struct {
    bool found;                                               /* else the file is not ScanImage's */
    uint64_t n_channels, channels[VX_SCANIMAGE_MAX_CHANNELS]; /* their numbers, from 0 */
    uint64_t n_depths, n_repeats, n_flyback;
    uint64_t n_averaged; /* sweeps that the program made into one scan */
    bool is_fast;        /* the focus moves all the time, and an acquisition has many volumes */
    bool has_regions;    /* several fields are stacked in each page */
    double scan_seconds, steps[3]; /* 0 where unknown */
} vx_scanimage_header;

vx_status vx_scanimage_header_read(const vx_tiff_file *tiff, const vx_directory *page,
                                   vx_scanimage_header *header);

#endif
