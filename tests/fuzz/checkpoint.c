/* The checkpoint of a clustering: it is taken up whole or not at all. (libFuzzer sees the checksum
 * being compared and learns to forge it, so we cannot ask that only the saved bytes pass.) */
#include <stdlib.h>
#include <string.h>

#include "fuzz.h"
#include "io/checkpoint.h"

enum { KEY = 77, ROUNDS = 3 };

static const unsigned char state[40] = "what three rounds of work have left";
static unsigned char *saved;
static size_t saved_size;

static vx_checkpoint checkpoint_of(unsigned char *block)
{
    return (vx_checkpoint){
        .ctx = ctx, .folder = &here, .key = KEY, .block = block, .bytes = sizeof state};
}

void fuzz_prepare(void)
{
    unsigned char block[sizeof state];
    vx_checkpoint checkpoint = checkpoint_of(memcpy(block, state, sizeof state));
    checkpoint.n_done = ROUNDS;
    vx_checkpoint_end(&checkpoint, VOXCLUST_CANCELLED);
    saved = fuzz_read(VX_CHECKPOINT, &saved_size);
    fuzz_seed(saved, saved_size);
}

vx_status fuzz_one(const unsigned char *data, size_t size)
{
    static const unsigned char untouched[sizeof state];
    unsigned char block[sizeof state] = {0};
    vx_checkpoint checkpoint = checkpoint_of(block);
    fuzz_write(VX_CHECKPOINT, data, size);
    REQUIRE(vx_checkpoint_load(&checkpoint) == VOXCLUST_OK);
    if (size == saved_size && memcmp(data, saved, size) == 0)
        REQUIRE(checkpoint.n_done == ROUNDS);
    if (checkpoint.n_done > 0 || memcmp(block, untouched, sizeof block) != 0)
        REQUIRE(size > sizeof block && memcmp(block, data, sizeof block) == 0 &&
                data[sizeof block] == KEY);
    return VOXCLUST_OK;
}
