/* NumPy's .npy files: the header, and the first values. */
#include <string.h>

#include "base/sizes.h"
#include "fuzz.h"
#include "io/npy.h"

static void seed(char version, const char *header)
{
    char file[256] = "\x93NUMPY";
    file[6] = version;
    file[8] = (char)strlen(header);
    memcpy(file + (version == 1 ? 10 : 12), header, strlen(header) + 1);
    fuzz_seed(file, sizeof file);
}

void fuzz_prepare(void)
{
    seed(1, "{'descr': '<f4', 'fortran_order': False, 'shape': (2, 3), }\n");
    seed(2, "{'descr': '>i8', 'fortran_order': True, 'shape': (2L, 3L), }\n");
    seed(3, "{'shape': (7,), 'fortran_order': False, 'descr': '<f2'}\n");
    seed(1, "{'descr': '|O', 'fortran_order': False, 'shape': (), }\n");
}

vx_status fuzz_one(const unsigned char *data, size_t size)
{
    vx_npy npy;
    float values[2000];
    fuzz_write("a.npy", data, size);
    vx_status status = vx_npy_open(ctx, "a.npy", &npy);
    if (status == VOXCLUST_OK) {
        uint64_t count = 1;
        for (size_t a = 0; a < npy.n_axes; a++)
            count = vx_mul(count, npy.lengths[a]);
        REQUIRE(vx_npy_claims("a.npy"));
        REQUIRE(vx_npy_read_floats(ctx, &npy, 0, vx_min(count, VX_COUNT(values)), values) ==
                VOXCLUST_OK);
    }
    vx_npy_close(&npy);
    return status;
}
