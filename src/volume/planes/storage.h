/* The ways in which a file may hold planes. */
#ifndef VX_VOLUME_PLANES_STORAGE_H
#define VX_VOLUME_PLANES_STORAGE_H

#include "volume/planes/map.h"

/* Pixels `begin` to `end` of a plane, and where the first of them goes. */
typedef struct {
    const char *path;
    const vx_source *source;
    vx_address address;
    uint64_t begin, end;
    unsigned char *out;
} vx_plane_piece;

/* What a storage finds out about the planes. */
typedef struct {
    uint64_t width, height;
    uint64_t grain;              /* pixels that are decoded together */
    uint64_t scratch_bytes;      /* for `read` */
    vx_short_text remark;        /* "LZW" */
    const void *state;           /* the storage's own, in the volume's arena */
    const vx_geometry *geometry; /* of a plane, in place of the width and height; may be NULL */
} vx_plane_form;

struct vx_plane_table;

typedef struct vx_storage {
    const char *format; /* a name in formats/table.c */

    /* Sets the volume's encoding and the form, completes the addresses, and marks the planes that
     * their files lack. The map has only the planes that are wanted, and may be sorted anew. */
    vx_status (*locate)(vx_plane_map *map, vx_plane_form *form);

    /* Any thread may call these. The samples come in that encoding. */
    vx_status (*read)(vx_context *ctx, const vx_plane_form *form, const vx_plane_piece *piece,
                      unsigned char *scratch);
    void (*advise)(const vx_plane_form *form, const vx_plane_piece *piece);

    /* In place of those two, a reader of its own. It is called as vx_plane_reader_attach is. */
    vx_status (*attach)(vx_volume *volume, struct vx_plane_table *table);
} vx_storage;

/* A plane is the page with this number, from 0. If an offset is given too, it is that of the
 * page's directory, which saves a walk through the file. */
extern const vx_storage vx_tiff_storage;

/* A plane is a run of samples at this offset. */
extern const vx_storage vx_raw_storage;

#endif
