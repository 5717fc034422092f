/* The series of images in a file of Neurodata Without Borders: which of them show the brain, and
 * when and where they were taken. */
#ifndef VX_VOLUME_FORMATS_NWB_H
#define VX_VOLUME_FORMATS_NWB_H

#include "volume/readers/h5.h"

/* The limit that voxclust-input(7) states. */
enum { VX_NWB_MAX_SERIES = 4096 };

/* From the least likely to be the recording to the most. */
typedef enum {
    VX_NWB_OTHER,  /* behaviour, a stimulus or a reference image */
    VX_NWB_UNSURE, /* a plain ImageSeries in a file that says nothing of a microscope */
    VX_NWB_BRAIN
} vx_nwb_subject;

typedef struct {
    const char *path; /* of its group, from the root */
    vx_nwb_subject subject;
    bool is_external;
} vx_nwb_movie;

/* The likeliest kind comes first, and each kind is in the order of its names. */
typedef struct {
    vx_nwb_movie *movies;
    size_t count, n_likeliest;
} vx_nwb_movies;

bool vx_nwb_is_file(hid_t file);

vx_status vx_nwb_find_movies(vx_arena *arena, const vx_volume *volume, hid_t file,
                             vx_nwb_movies *found);

/* Describes the series whose group is `path`, if it is one of images. */
bool vx_nwb_movie_at(hid_t file, const char *path, vx_nwb_movie *movie);

/* Fails unless the likeliest can be taken for the brain. Notes the others as left out. */
vx_status vx_nwb_accept(vx_volume *volume, const vx_nwb_movies *found);

/* Fails, listing the likeliest, with this reason why they are not one recording. */
vx_status vx_nwb_refuse_several(const vx_volume *volume, const vx_nwb_movies *found,
                                const char *why);

/* The rest take the group of a series. */

/* The number of its timestamps; 0 if it has a rate instead, or neither. */
uint64_t vx_nwb_count_times(hid_t series);

/* False if it has neither a rate nor a timestamp for each of n frames. */
bool vx_nwb_read_times(hid_t series, double *times, uint64_t n);

/* Sets the slope and the offset. */
void vx_nwb_read_conversion(hid_t series, vx_encoding *encoding);

/* Of its imaging plane, in micrometres along z, y and x; NaN for what is not stated. */
void vx_nwb_read_origin(hid_t series, double origin[VX_SPACE_AXES]);
void vx_nwb_read_spacing(hid_t series, double steps[VX_SPACE_AXES]);

#endif
