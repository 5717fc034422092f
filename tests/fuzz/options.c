/* The command line, a word to a line, and then the text in its options: shapes, ranges, sizes,
 * boxes and shards. The recording is always the same small file. */
#define _GNU_SOURCE
#include <stdlib.h>
#include <string.h>

#include "cli/cli.h"
#include "fit/fit.h"
#include "fuzz.h"
#include "model/settings.h"
#include "volume/axes.h"

enum { MAX_WORDS = 32 };

static const char *const input = "voxels";

void fuzz_prepare(void)
{
    static const unsigned char voxels[16 * 2 * 3 * 4];
    fuzz_write(input, voxels, sizeof voxels);
    fuzz_seed_text("run\n--shape\n16,2,3,4\n-k\n2:50\n--alpha=0.25\n-memory\n1.5GiB\nin\nout");
    fuzz_seed_text("fit\n--roi\n0:1,:,1:3\n--frames\n2:15\n--shard\n2/3\n--basis\n5\nin\nout");
    fuzz_seed_text("fit\n--shape=24x2x4\n--type\nuint16\n--detrend\nnone\n--exact\n--\n-\nout");
    fuzz_seed_text("info\n--axes\ntz12c2yx\n--channel\n2\nin");
    fuzz_seed_text("cluster\n-k7\n--metric\nplain\n--seed\n0\n--preset\npaper\n--clober\nin\nout");
}

static vx_status interpret(cli_request *request)
{
    voxclust_fit_options *options = &request->fit;
    vx_cluster_settings settings;
    VX_TRY(vx_cluster_settings_read(ctx, &request->cluster, &settings));
    REQUIRE(settings.k_min >= 1 && settings.k_min <= settings.k_max &&
            settings.k_max <= VX_MAX_CLUSTERS && settings.alpha >= 0 && settings.alpha < 1);

    vx_array array;
    if (options->axes)
        VX_TRY(vx_axes_parse(ctx, options->axes, &array));
    options->like = options->mask = options->times = NULL; /* these name files */
    options->list = 0;
    options->shape = options->shape ? options->shape : "16,2,3,4";
    options->type = options->type ? options->type : "uint8";
    vx_fit fit;
    vx_status status = vx_fit_open(ctx, &input, 1, options, &fit);
    if (status == VOXCLUST_OK)
        REQUIRE(fit.selection.first_frame + fit.selection.n_frames <= fit.volume.n_frames &&
                fit.header.basis.d <= fit.selection.n_frames &&
                fit.shard < vx_max(fit.options.n_shards, 1));
    vx_fit_close(&fit);
    return status;
}

vx_status fuzz_one(const unsigned char *data, size_t size)
{
    char *text = fuzz_text(data, size), *rest = text, *words[MAX_WORDS + 1] = {0};
    const char *arguments[MAX_WORDS];
    int n = 0;
    do
        words[n++] = strsep(&rest, "\n");
    while (rest && n < MAX_WORDS);
    free(cli_quote(n, words));
    cli_request request = {VOXCLUST_SETTINGS_INIT, VOXCLUST_FIT_OPTIONS_INIT,
                           VOXCLUST_CLUSTER_OPTIONS_INIT, VOXCLUST_SIMULATE_OPTIONS_INIT,
                           .arguments = arguments};
    const cli_command *command = cli_find_command(words[0]);
    bool parsed = command && cli_parse(command, n - 1, words + 1, &request);
    vx_status status = parsed ? interpret(&request) : VOXCLUST_OK;
    free(text);
    return status;
}
