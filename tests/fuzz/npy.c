/* NumPy's .npy files: the header and the first values, as a table and as a recording. */
#include <string.h>

#include "base/sizes.h"
#include "fuzz.h"
#include "io/npy.h"
#include "volume/cursor.h"
#include "volume/formats/file.h"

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
    seed(1, "{'descr': '<u2', 'fortran_order': True, 'shape': (3, 2, 2, 3), }\n");
}

/* Whatever opens can be read. */
static void read_as_recording(const char *axes)
{
    const vx_input_options options = {.axes = axes, .channel = axes ? 2 : 0};
    vx_volume volume;
    float values[16 * 16];
    if (vx_volume_open_as(ctx, "a.npy", &options, &volume) == VOXCLUST_OK && !volume.sequential) {
        vx_box box = {0, vx_min(volume.n_voxels, 16), 0, vx_min(volume.n_frames, 16)};
        vx_cursor cursor = vx_cursor_new(&volume.arena, &volume, box.n_voxels, box.n_frames);
        REQUIRE(volume.arena.status != VOXCLUST_OK ||
                vx_cursor_read(&cursor, box, values, 16) == VOXCLUST_OK);
        vx_batch_release(&cursor.batch);
    }
    vx_volume_close(&volume);
    vx_forget_failure(ctx);
}

vx_status fuzz_one(const unsigned char *data, size_t size)
{
    vx_npy npy;
    float values[2000];
    fuzz_write("a.npy", data, size);
    if (size > 0 && data[0] == (unsigned char)VX_NPY_MAGIC[0])
        for (size_t i = 0; i < 4; i++)
            read_as_recording((const char *[]){NULL, "tcyx", "tycx", "yxtc"}[i]);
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
