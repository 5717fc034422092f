/* The list of all formats that are read. */
#ifndef VX_VOLUME_FORMATS_TABLE_H
#define VX_VOLUME_FORMATS_TABLE_H

#include "volume/format.h"

/* In the order in which they are tried; ends with a NULL name. */
extern const vx_format vx_formats[];

/* The format of a file that shows no signature and is described by the options. */
const vx_format *vx_format_raw(void);

/* The format of the folder that this path names or stands for, or NULL. */
const vx_format *vx_format_claiming(const char *path);

/* The first format that recognises these bytes, or NULL. */
const vx_format *vx_format_recognise(vx_head head);

/* By the name that a store or a model records; NULL if there is none. */
const vx_format *vx_format_named(const char *name);

/* "MINC, NIfTI, TIFF or HDF5": the families that recognise `head`, or all if that is NULL. */
typedef struct {
    char text[256];
} vx_format_list;

vx_format_list vx_format_families(const vx_head *head);

#endif
