/* Where a variable lies in a classic netCDF file. The netCDF library does not tell, and reads a
 * truncated file without complaint. */
#ifndef VX_VOLUME_FORMATS_CDF_H
#define VX_VOLUME_FORMATS_CDF_H

#include "volume/readers/flat.h"

typedef struct {
    vx_extent extent;         /* of the variable asked for */
    uint64_t bytes, n_pieces; /* it has that many pieces of that size: records, or just one */
    uint64_t file_size;       /* that the header implies */
} vx_cdf_layout;

typedef enum { VX_CDF_FOUND, VX_CDF_SHORT, VX_CDF_DAMAGED } vx_cdf_result;

/* Walks the header in the first `size` bytes of a file. VX_CDF_SHORT asks for more of them. */
vx_cdf_result vx_cdf_locate(const unsigned char *head, size_t size, const char *variable,
                            vx_cdf_layout *layout);

#endif
