/* The meaning of MINC's variables and attributes, which is the same in both containers. */
#ifndef VX_VOLUME_FORMATS_MINC_H
#define VX_VOLUME_FORMATS_MINC_H

#include "volume/volume.h"

typedef struct {
    size_t rank;
    uint64_t lengths[VX_MAX_RANK];
    char names[VX_MAX_RANK][VX_NAME_SIZE]; /* empty where the file does not say */
} vx_minc_shape;

/* Variables go by their MINC1 names: "image", "image-min", "time"... and "" for the file itself.
 * Whatever is absent or unreadable gives 0 or false. */
typedef struct {
    void *file;
    /* Gives the attribute's size, and copies it if it fits in `size` with a NUL. */
    size_t (*text)(void *file, const char *variable, const char *attribute, char *out, size_t size);
    /* True if the attribute is exactly n numbers. */
    bool (*numbers)(void *file, const char *variable, const char *attribute, double *out, size_t n);
    /* The bytes of each number in an attribute of integers; otherwise 0. */
    size_t (*integer_size)(void *file, const char *variable, const char *attribute);
    bool (*shape)(void *file, const char *variable, vx_minc_shape *shape);
    bool (*values)(void *file, const char *variable, double *out);
} vx_minc_source;

/* netCDF has only signed integers, so MINC keeps unsigned ones in them, bit for bit. Gives such
 * numbers of `size` bytes their unsigned values, and tells whether any changed. */
bool vx_minc_make_unsigned(double *values, size_t n, size_t size);

/* Fills in the description of a volume whose encoding has its type. `time_axis` is the axis of
 * the image that the frames lie along, or SIZE_MAX. */
vx_status vx_minc_describe(vx_volume *volume, const vx_minc_source *source, size_t *time_axis);

#endif
