/* Gzipped files: streaming their samples, and unpacking the parts that a library must seek in. */
#ifndef VX_VOLUME_READERS_GZIP_H
#define VX_VOLUME_READERS_GZIP_H

#include "volume/readers/flat.h"

bool vx_gzip_recognise(vx_head head);

/* Reads unpacked bytes from `offset` on. There may be fewer. */
vx_status vx_gzip_read_at(const vx_volume *volume, uint64_t offset, void *data, size_t size,
                          size_t *got);

/* The unpacked size, which takes unpacking all of it. But a size that is `expected`, unless that is
 * 0, is believed if the file's last bytes agree. */
vx_status vx_gzip_size(const vx_volume *volume, uint64_t expected, uint64_t *size);

/* Streams samples from where they lie in the unpacked file. Whatever follows them is only checked,
 * unless `wrong_length` is given: then they must be all that there is. */
vx_status vx_gzip_attach(vx_volume *volume, vx_extent extent,
                         vx_status (*wrong_length)(vx_volume *volume, void *state, uint64_t bytes));

/* A nameless file of the unpacked size, with holes wherever nothing has been unpacked. */
typedef struct {
    const vx_volume *volume;
    vx_arena arena;
    struct vx_gzip *gzip;
    uint64_t size;
    vx_file file;
    vx_short_text path; /* by which this process can open it */
} vx_unpacking;

/* `filled` is how much will be unpacked. Close the copy even if these fail. */
vx_status vx_unpacking_in_memory(const vx_volume *volume, uint64_t size, uint64_t filled,
                                 vx_unpacking *copy);

/* Checks the space in the temporary folder, and warns that it will be taken. */
vx_status vx_unpacking_on_disk(const vx_volume *volume, uint64_t size, vx_unpacking *copy);

/* Ranges must come in order. The one that ends the file checks its checksum too. */
vx_status vx_unpack(vx_unpacking *copy, uint64_t begin, uint64_t end);

void vx_unpacking_close(vx_unpacking *copy);

#endif
