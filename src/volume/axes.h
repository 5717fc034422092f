/* Arrays whose axes go by letters, as in --axes: t for time, z, y and x, and c for channels. */
#ifndef VX_VOLUME_AXES_H
#define VX_VOLUME_AXES_H

#include "volume/volume.h"

/* From the slowest axis to the fastest. */
typedef struct {
    size_t rank;
    uint64_t lengths[VX_MAX_RANK]; /* 0 where unknown */
    char letters[VX_MAX_RANK + 1]; /* '?' where unknown */
    bool by_columns;               /* images are stored column by column, so y is faster than x */
} vx_array;

/* The axes that are not space; SIZE_MAX for one that is absent. */
typedef struct {
    size_t time_axis, channel_axis;
    uint64_t channel; /* from 0 */
} vx_picks;

/* Does nothing to an array that is full. */
void vx_array_add(vx_array *array, char letter, uint64_t length);

/* The axis with this letter, or SIZE_MAX. */
size_t vx_array_find(const vx_array *array, char letter);

/* The product of the lengths that are known. */
uint64_t vx_array_count(const vx_array *array);

/* The letter for a name that files give an axis, such as "frames" or "width"; or '?'. */
char vx_axes_letter(const char *name);

/* Reads the value of --axes, where a letter may be followed by its length: "tz12c2yx". */
vx_status vx_axes_parse(vx_context *ctx, const char *text, vx_array *array);

/* Takes the letters of --axes, if that was given. It must name every axis. */
vx_status vx_axes_take_given(const vx_volume *volume, vx_array *array);

/* Unless each axis has its own letter, names them in the usual order, with a warning that ends in
 * `advice`. */
vx_status vx_axes_name(const vx_volume *volume, vx_array *array, const char *advice);

/* Sets the volume's shape from an array whose axes are named. */
vx_status vx_axes_apply(vx_volume *volume, const vx_array *array, vx_picks *picks);

#endif
