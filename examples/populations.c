/* Finds the populations in a recording that lies in memory, and prints each one's size and peak.
 *
 *     cc populations.c $(pkg-config --cflags --libs voxclust) -o populations
 *     ./populations store out
 */
#include <stdio.h>
#include <stdlib.h>

#include <voxclust/voxclust.h>

enum { FRAMES = 120, ROWS = 30, COLUMNS = 40 };

static uint16_t pixels[FRAMES][ROWS][COLUMNS];

/* Three bands of pixels, each with one flash: at frame 30, 60 or 90. */
static void record(void)
{
    uint32_t random = 1;
    for (int f = 0; f < FRAMES; f++) {
        for (int y = 0; y < ROWS; y++) {
            int band = y / 10 + 1, lag = f - 30 * band;
            for (int x = 0; x < COLUMNS; x++) {
                random = random * 1664525 + 1013904223;
                pixels[f][y][x] = (uint16_t)(100 * band + 9000 / (50 + lag * lag) + (random >> 28));
            }
        }
    }
}

static void warn(void *user, const char *message)
{
    (void)user;
    fprintf(stderr, "warning: %s\n", message);
}

static voxclust_status print_cluster(voxclust_result *result, uint64_t cluster, uint64_t k)
{
    double size = 0, value = 0, peak = 0;
    uint64_t peak_frame = 0;
    voxclust_status status = voxclust_result_read(result, "sizes", cluster, 1, &size);
    for (uint64_t f = 0; f < FRAMES && status == VOXCLUST_OK; f++) {
        status = voxclust_result_read(result, "curves", f * k + cluster, 1, &value);
        if (value > peak) {
            peak = value;
            peak_frame = f;
        }
    }
    if (status == VOXCLUST_OK)
        printf("cluster %d: %.0f pixels, peak at frame %d\n", (int)cluster + 1, size,
               (int)peak_frame);
    return status;
}

static voxclust_status analyse(voxclust_context *context, const char *store, const char *outdir)
{
    voxclust_array recording = VOXCLUST_ARRAY_INIT;
    recording.data = pixels;
    recording.type = "uint16";
    recording.lengths[0] = FRAMES;
    recording.lengths[1] = ROWS;
    recording.lengths[2] = COLUMNS;

    voxclust_cluster_options options = VOXCLUST_CLUSTER_OPTIONS_INIT;
    options.k_max = 12;

    voxclust_result *result = NULL;
    uint64_t k[VOXCLUST_MAX_AXES] = {0};
    voxclust_status status = voxclust_fit_array(context, &recording, NULL, store, NULL);
    if (status == VOXCLUST_OK)
        status = voxclust_cluster(context, store, outdir, &options);
    if (status == VOXCLUST_OK)
        status = voxclust_result_open(context, outdir, &result);
    if (status == VOXCLUST_OK)
        status = voxclust_result_shape(result, "sizes", k);
    for (uint64_t cluster = 0; cluster < k[0] && status == VOXCLUST_OK; cluster++)
        status = print_cluster(result, cluster, k[0]);
    voxclust_result_free(result);
    return status;
}

int main(int argc, char **argv)
{
    if (argc != 3) {
        fprintf(stderr, "usage: populations STORE OUTDIR\n");
        return 2;
    }
    voxclust_settings settings = VOXCLUST_SETTINGS_INIT;
    settings.warning = warn;
    voxclust_context *context = voxclust_context_new(&settings);
    if (!context)
        return EXIT_FAILURE;

    record();
    voxclust_status status = analyse(context, argv[1], argv[2]);
    if (status != VOXCLUST_OK)
        fprintf(stderr, "populations: %s\n", voxclust_message(context));
    voxclust_context_free(context);
    return status == VOXCLUST_OK ? EXIT_SUCCESS : EXIT_FAILURE;
}
