/* ScanImage's headers and pages, and Micro-Manager's index map, metadata.txt and NDTiff.index. */
#include <stdlib.h>
#include <sys/stat.h>

#include "fuzz.h"

static void seed_scanimage(const char *description, const char *software)
{
    fuzz_write_tiff("seed", 6, description, software);
    fuzz_seed_file("seed");
}

/* The header's marks take the place of the first samples. */
static void seed_stack(void)
{
    size_t size;
    fuzz_write_tiff("seed", 1, NULL, NULL);
    unsigned char *tiff = fuzz_read("seed", &size), bytes[1024];
    uint32_t header[] = {54773648, (uint32_t)size, 0, 0, 0, 0, 2355492, 8};
    uint32_t index[] = {3453623, 2, 0, 0, 0, 0, tiff[4], 0, 0, 1, 0, tiff[4]};
    memcpy(bytes, tiff, size);
    memcpy(bytes + 8, header, sizeof header);
    memcpy(bytes + size, index, sizeof index);
    fuzz_seed(bytes, size + sizeof index);
    free(tiff);
}

static void seed_index(void)
{
    static const char entry[] =
        "\x20\0\0\0{\"time\":1,\"z\":-1,\"channel\":\"gf\"}\5\0\0\0a.tif"
        "\x08\0\0\0\5\0\0\0\4\0\0\0\1\0\0\0\0\0\0\0\x08\0\0\0\x10\0\0\0\0\0\0";
    fuzz_seed(entry, sizeof entry);
}

void fuzz_prepare(void)
{
    mkdir("files", 0777);
    fuzz_write_tiff("files/img_000000000_GFP_000.tif", 1, NULL, NULL);
    fuzz_write_tiff("files/img_channel000_position000_time000000001_z000.tif", 1, NULL, NULL);
    fuzz_write_tiff("a.tif", 1, NULL, NULL);
    seed_scanimage("frameNumbers = #\nacquisitionNumbers = 1\nframeTimestamps_sec = 0.#\n",
                   "SI.hChannels.channelSave = [1;2]\nSI.hStackManager.enable = true\n"
                   "SI.hStackManager.actualNumSlices = 2\nSI.hStackManager.stackMode = 'fast'\n"
                   "SI.hStackManager.framesPerSlice = 1\nSI.hStackManager.zs = [0 5]\n"
                   "SI.hFastZ.numDiscardFlybackFrames = 1\nSI.hScan2D.logAverageFactor = 1\n"
                   "SI.hRoiManager.imagingFovUm = [0 0;1 0;1 1;0 1]\n");
    seed_scanimage(
        "Frame Number = #\nscanimage.SI5.channelsSave = 1\nscanimage.SI5.fastZEnable = 1\n"
        "scanimage.SI5.stackNumSlices = 2\nSI.hFastZ.numFramesPerVolume = 3\n",
        NULL);
    seed_scanimage("state.acq.numberOfZSlices=2\rstate.acq.numberOfFrames=3\r"
                   "state.acq.savingChannel2=1\rstate.acq.frameRate=8\r",
                   NULL);
    seed_scanimage("{\"frameNumbers\": #}",
                   "{\"SI\": {\"hChannels\": {\"channelSave\": [[1],[2]]}}}");
    seed_stack();
    seed_index();
    fuzz_seed_text(
        "{\"Summary\": {\"ChNames\": [\"GFP\"], \"Interval_ms\": 5, \"z-step_um\": \"2\"},"
        "\"FrameKey-0-0-0\": {\"ElapsedTime-ms\": 1, \"PositionIndex\": 0, \"a\": \"\\\"}\"},"
        "\"Metadata-a/img_channel000_position000_time000000001_z000.tif\": "
        "{\"ElapsedTime-ms\": 2, \"PixelSizeUm\": 1}}");
}

vx_status fuzz_one(const unsigned char *data, size_t size)
{
    bool is_tiff = size > 2 && (memcmp(data, "II", 2) == 0 || memcmp(data, "MM", 2) == 0);
    const char *path = is_tiff                      ? "b.tif"
                       : size > 0 && data[0] == '{' ? "files/metadata.txt"
                                                    : "NDTiff.index";
    fuzz_write(path, data, size);
    return fuzz_recording(&path, 1, &(vx_input_options){.channel = 1 + (size % 5 == 0)});
}
