/* Reading and writing open files in full, with messages that name them. */
#ifndef VX_IO_FILE_H
#define VX_IO_FILE_H

#include <limits.h>

#include "base/context.h"

typedef struct {
    char text[PATH_MAX];
} vx_path;

vx_status vx_path_format(vx_context *ctx, vx_path *path, const char *format, ...) VX_PRINTF(3, 4);

/* The part of a path after its last slash. */
const char *vx_basename(const char *path);

/* That part from its last dot on, or the path's end if it has none. */
const char *vx_suffix(const char *path);

/* The same, but with the suffix before a ".gz" too: ".nii.gz". */
const char *vx_whole_suffix(const char *path);

bool vx_is_folder(const char *path);

/* Whether both paths lead to one file or folder. */
bool vx_is_same_file(const char *first, const char *second);

/* Whether there is something called `name` in the folder at `path`. */
bool vx_path_exists(const char *path, const char *name);

typedef struct {
    int fd;           /* -1 when closed */
    const char *name; /* for messages; not owned */
} vx_file;
#define VX_NO_FILE ((vx_file){.fd = -1})

/* Opens a regular file for reading. */
vx_status vx_file_open(vx_context *ctx, const char *path, vx_file *file, uint64_t *size);
void vx_file_close(vx_file *file);

/* Asks the system to start reading part of a file into its cache. */
void vx_file_prefetch(const char *path, uint64_t offset, uint64_t size);

/* Whether an errno value tells of a failed or vanished drive, or of a lack of memory. The file may
 * then be sound, and the work worth resuming. */
bool vx_is_device_error(int error);

/* An early end of the file is an error. */
vx_status vx_file_read(vx_context *ctx, vx_file file, void *data, size_t size, uint64_t offset);
vx_status vx_file_write(vx_context *ctx, vx_file file, const void *data, size_t size,
                        uint64_t offset);

/* For pipes. Reading stops early only at the end, and notices a cancellation while it waits. */
vx_status vx_stream_read(vx_context *ctx, vx_file file, void *data, size_t size, size_t *got);
vx_status vx_stream_write(vx_context *ctx, vx_file file, const void *data, size_t size);

/* Asks for a large pipe buffer, which saves most of the switches between the two ends. */
void vx_stream_widen(vx_file file);

#endif
