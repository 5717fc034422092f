/* An NWB file that is being written: its groups, datasets and attributes, as NWB's storage
 * specification lays them out in HDF5. Objects go by their absolute paths.
 *
 * The file remembers its first failure and then does nothing, so only closing it needs a check. */
#ifndef VX_EXPORT_NWB_FILE_H
#define VX_EXPORT_NWB_FILE_H

#include "base/random.h"
#include "volume/readers/h5.h"

typedef struct {
    vx_context *ctx;
    vx_arena arena;
    const char *name; /* for messages */
    hid_t file;
    hid_t text; /* the type of a C string in UTF-8 */
    vx_random random;
    vx_status status;
} vx_nwb;

/* No axes is a single value. With edges, the dataset is cut into chunks, which are shuffled and
 * deflated. */
typedef struct {
    int rank;
    hsize_t lengths[4], edges[4];
} vx_nwb_shape;

typedef struct {
    char text[256];
} vx_nwb_path;

typedef struct {
    char text[37];
} vx_uuid;

void vx_nwb_create(vx_context *ctx, const char *path, const char *name, vx_nwb *nwb);
vx_status vx_nwb_close(vx_nwb *nwb);

/* Both keep the first failure: of a step of ours, and of a call to HDF5, whose result is given. */
void vx_nwb_note(vx_nwb *nwb, vx_status status);
hid_t vx_nwb_check(vx_nwb *nwb, hid_t result);

vx_nwb_path vx_nwb_child(const char *parent, const char *name);
vx_uuid vx_nwb_uuid(vx_nwb *nwb);

/* Makes an object one of NWB's types, such as "TimeSeries". */
void vx_nwb_set_type(vx_nwb *nwb, const char *path, const char *type);

/* The type and the description may be NULL. */
void vx_nwb_group(vx_nwb *nwb, const char *path, const char *type, const char *description);
void vx_nwb_link(vx_nwb *nwb, const char *path, const char *target);

/* Datasets. `values` may be NULL, to fill it later. */
void vx_nwb_array(vx_nwb *nwb, const char *path, hid_t type, vx_nwb_shape shape,
                  const void *values);
void vx_nwb_text(vx_nwb *nwb, const char *path, const char *text);
void vx_nwb_texts(vx_nwb *nwb, const char *path, const char *const *texts, size_t n);
void vx_nwb_number(vx_nwb *nwb, const char *path, double number);

/* Fills n values of a dataset of one axis. */
void vx_nwb_fill(vx_nwb *nwb, const char *path, uint64_t first, uint64_t n, const void *values);

/* Attributes. */
void vx_nwb_set(vx_nwb *nwb, const char *path, const char *name, hid_t type, vx_nwb_shape shape,
                const void *values);
void vx_nwb_set_text(vx_nwb *nwb, const char *path, const char *name, const char *text);
void vx_nwb_set_number(vx_nwb *nwb, const char *path, const char *name, double number);
void vx_nwb_set_reference(vx_nwb *nwb, const char *path, const char *name, const char *target);

/* The text itself, or a copy that is valid UTF-8. */
const char *vx_nwb_utf8(vx_nwb *nwb, const char *text);

#endif
