/* The store's metadata files: .zattrs, .zgroup, each array's .zarray, and the frame times. */
#ifndef VX_STORE_HEADER_H
#define VX_STORE_HEADER_H

#include "store/store.h"

/* Everything that a store puts in its folder, with .zattrs first; ends with NULL. The arrays are
 * the entries from VX_FIRST_ARRAY on. */
extern const char *const vx_store_entries[];
enum { VX_FIRST_ARRAY = 2 };

/* Sets the members that follow from store->header. */
vx_status vx_header_derive(vx_store *store);

/* Reads .zattrs alone, so the header's times are left NULL. `times_crc` stands for them. */
vx_status vx_header_read(vx_store *store, uint32_t *times_crc, uint32_t *digest);
vx_status vx_header_read_times(vx_store *store, uint32_t times_crc);

/* Fails if a Zarr file is not what the header calls for. */
vx_status vx_header_check_arrays(const vx_store *store);

/* Whether those files, the times and the spacetypes are as they should be, for a store whose header
 * is known. */
bool vx_header_is_whole(const vx_store *store);

vx_status vx_header_write(const vx_store *store);

/* Writes what vx_header_is_whole looks at. */
vx_status vx_header_write_arrays(const vx_store *store);

/* Whether the folder holds a store of ours, in whatever state. */
vx_status vx_header_is_ours(vx_context *ctx, const vx_folder *folder, bool *ours);

uint32_t vx_times_crc(const vx_basis_spec *basis);

#endif
