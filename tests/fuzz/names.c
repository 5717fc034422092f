/* The names of a set of files, one to a line, after a line for --fields. All are links to one TIFF.
 */
#define _GNU_SOURCE
#include <stdlib.h>
#include <unistd.h>

#include "fuzz.h"

enum { MAX_NAMES = 12 };

void fuzz_prepare(void)
{
    fuzz_write_tiff(".page", 1, NULL, NULL);
    fuzz_seed_text("\nt1_z1_ChanA.tif\nt1_z2_ChanA.tif\nt2_z1_ChanA.tif\nt2_z2_ChanB.tif");
    fuzz_seed_text("tz\na_1_1.tif\na_1_2.tif\na_2_1.tif\na_2_2.tif");
    fuzz_seed_text("\ntrial1_green_s1_0.5.ome.tif\ntrial2_red_s2_1.5.ome.tif");
    fuzz_seed_text("\nimg_000000000_GFP_000.tif\nimg_channel0_position1_time2_z3.tif");
}

vx_status fuzz_one(const unsigned char *data, size_t size)
{
    char *text = fuzz_text(data, size), *rest = text, *name;
    const char *letters = strsep(&rest, "\n"), *names[MAX_NAMES];
    size_t n = 0;
    while (n < MAX_NAMES && (name = strsep(&rest, "\n")))
        if (!strchr(name, '/') && strcmp(name, "-") != 0 && link(".page", name) == 0)
            names[n++] = name;
    vx_input_options options = {.fields = letters[0] ? letters : NULL,
                                .channel = size % 3,
                                .position = size % 5 / 3,
                                .slices = size % 7 == 0 ? 2 : 0};
    vx_status status = size % 2 ? fuzz_recording(names, n, &options)
                                : fuzz_recording((const char *[]){"."}, 1, &options);
    while (n > 0)
        REQUIRE(unlink(names[--n]) == 0);
    free(text);
    return status;
}
