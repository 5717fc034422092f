/* The bytes of a volume's file, for formats that need not care whether it is gzipped. */
#ifndef VX_VOLUME_READERS_BYTES_H
#define VX_VOLUME_READERS_BYTES_H

#include "volume/readers/flat.h"

/* Reads from `offset` on. The file may have fewer bytes. */
vx_status vx_bytes_read(const vx_volume *volume, uint64_t offset, void *data, size_t size,
                        size_t *got);

/* The size, unpacked. `expected` is as for vx_gzip_size. */
vx_status vx_bytes_count(const vx_volume *volume, uint64_t expected, uint64_t *size);

/* Attaches the flat reader, or the stream reader if the file is gzipped. */
vx_status vx_bytes_attach(vx_volume *volume, vx_extent extent);

#endif
