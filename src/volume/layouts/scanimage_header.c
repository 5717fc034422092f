#include "volume/layouts/scanimage_header.h"

#include <math.h>
#include <string.h>

#include "base/vector.h"
#include "io/json.h"
#include "volume/layouts/settings.h"

enum { MAX_DEPTHS_READ = 1024 };

/* The first of some keys that has a number, as the versions spell them in turn. */
static double first_of(const char *text, const char *const *keys)
{
    double value = NAN;
    while (*keys && isnan(value))
        value = vx_setting_number(text, *keys++);
    return value;
}

#define NUMBER(text, ...) first_of(text, (const char *const[]){__VA_ARGS__, NULL})

static void read_channels(const char *text, vx_scanimage_header *h)
{
    double numbers[VX_SCANIMAGE_MAX_CHANNELS];
    const char *key = vx_setting(text, "channelSave") ? "channelSave" : "channelsSave";
    size_t n = vx_min(vx_setting_numbers(text, key, numbers, VX_COUNT(numbers)), VX_COUNT(numbers));
    for (size_t c = 0; c < n; c++)
        h->channels[h->n_channels++] = vx_max(vx_as_count(numbers[c]), 1) - 1;
    for (uint64_t c = 0; c < 4 && n == 0; c++) {
        char old[] = "acq.savingChannel?";
        old[sizeof old - 2] = (char)('1' + c);
        if (vx_setting_number(text, old) == 1)
            h->channels[h->n_channels++] = c;
    }
    h->n_channels = vx_max(h->n_channels, 1);
}

/* From 5.7 on. The settings of a stack stay in the header while it is switched off. */
static void read_new_stack(const char *text, vx_scanimage_header *h)
{
    if (NUMBER(text, "hStackManager.enable") == 0)
        return;
    const char *mode = vx_setting(text, "hStackManager.stackMode");
    uint64_t without = vx_as_count(NUMBER(text, "hStackManager.numFramesPerVolume"));
    uint64_t with = vx_as_count(NUMBER(text, "hStackManager.numFramesPerVolumeWithFlyback"));
    h->is_fast =
        mode && *mode ? strncmp(mode + 1, "fast", 4) == 0 : NUMBER(text, "hFastZ.enable") == 1;
    h->n_depths =
        vx_as_count(NUMBER(text, "hStackManager.actualNumSlices", "hStackManager.numSlices"));
    h->n_repeats = vx_as_count(NUMBER(text, "hStackManager.framesPerSlice")) / h->n_averaged;
    if (with > 0 && without > 0)
        h->n_flyback = with - vx_min(with, without);
    else if (h->is_fast && NUMBER(text, "hFastZ.discardFlybackFrames") != 0)
        h->n_flyback = vx_as_count(NUMBER(text, "hFastZ.numDiscardFlybackFrames"));
}

/* Here a fast stack scans each plane once, whatever framesPerSlice says. */
static void read_old_stack(const char *text, vx_scanimage_header *h)
{
    h->is_fast = NUMBER(text, "hFastZ.enable", "fastZEnable") == 1;
    h->n_depths = vx_as_count(NUMBER(text, "hStackManager.slicesPerAcq", "hStackManager.numSlices",
                                     "stackNumSlices", "acq.numberOfZSlices"));
    if (!h->is_fast) {
        h->n_repeats = vx_as_count(NUMBER(text, "hStackManager.framesPerSlice", "acqNumFrames",
                                          "acq.numberOfFrames")) /
                       h->n_averaged;
        if (NUMBER(text, "acq.averaging") == 1 && !vx_setting(text, "acq.numAvgFramesSave"))
            h->n_repeats = 1;
        return;
    }
    if (!vx_setting(text, "hStackManager.slicesPerAcq"))
        h->n_depths = vx_max(h->n_depths, vx_setting_numbers(text, "hStackManager.zs", NULL, 0));
    uint64_t period = vx_as_count(NUMBER(text, "hFastZ.numFramesPerVolume"));
    if (period >= h->n_depths)
        h->n_flyback = period - h->n_depths;
    else if (NUMBER(text, "hFastZ.discardFlybackFrames", "fastZDiscardFlybackFrames") != 0)
        h->n_flyback =
            vx_as_count(NUMBER(text, "hFastZ.numDiscardFlybackFrames", "fastZNumDiscardFrames"));
}

static void read_steps(const char *text, const vx_page_form *form, vx_scanimage_header *h)
{
    double zs[MAX_DEPTHS_READ], corners[8];
    size_t n = vx_min(vx_setting_numbers(text, "hStackManager.zs", zs, VX_COUNT(zs)), VX_COUNT(zs));
    for (size_t i = 1; i < n && h->steps[0] == 0; i++)
        h->steps[0] = fmax(fabs(zs[i] - zs[0]), 0);
    if (h->steps[0] == 0)
        h->steps[0] = fmax(fabs(NUMBER(text, "stackZStepSize", "acq.zStepSize")), 0);
    if (h->has_regions || vx_setting_numbers(text, "hRoiManager.imagingFovUm", corners, 8) != 8)
        return;
    h->steps[1] = hypot(corners[4] - corners[2], corners[5] - corners[3]) / form->height;
    h->steps[2] = hypot(corners[2] - corners[0], corners[3] - corners[1]) / form->width;
}

static void parse(const char *text, const vx_page_form *form, vx_scanimage_header *h)
{
    h->found = strstr(text, "SI.hChannels.") || strstr(text, "scanimage.SI") ||
               vx_setting(text, "state.acq.numberOfZSlices");
    if (!h->found)
        return;
    read_channels(text, h);
    h->n_averaged = vx_max(vx_as_count(NUMBER(text, "hScan2D.logAverageFactor",
                                              "acqNumAveragedFrames", "acq.numAvgFramesSave")),
                           1);
    if (vx_setting(text, "hStackManager.enable") ||
        vx_setting(text, "hStackManager.actualNumSlices"))
        read_new_stack(text, h);
    else
        read_old_stack(text, h);
    h->n_depths = vx_max(h->n_depths, 1);
    h->n_repeats = h->n_depths > 1 || h->n_flyback > 0 ? vx_max(h->n_repeats, 1) : 1;
    h->has_regions = NUMBER(text, "hRoiManager.mroiEnable") == 1;
    double period = NUMBER(text, "hRoiManager.scanFramePeriod", "scanFramePeriod");
    period = period > 0 ? period : 1 / NUMBER(text, "hRoiManager.scanFrameRate", "acq.frameRate");
    h->scan_seconds = fmax(period, 0) * (double)h->n_averaged;
    read_steps(text, form, h);
}

/* ---- A header in JSON, which becomes the usual lines ---- */

static vx_status add_line(vx_vector *lines, const char *part, const char *key, json_t *value)
{
    char line[8192] = "";
    vx_append(line, sizeof line / 2, "\nSI.%s.%s = ", part, key);
    size_t n = strlen(line);
    size_t more = json_dumpb(value, line + n, sizeof line - n, JSON_ENCODE_ANY | JSON_COMPACT);
    return more <= sizeof line - n ? vx_vector_append(lines, line, n + more) : VOXCLUST_OK;
}

static vx_status flatten(json_t *root, vx_vector *lines)
{
    const char *part, *key;
    json_t *members, *value;
    json_object_foreach(json_object_get(root, "SI"), part, members)
    {
        json_object_foreach(members, key, value)
        {
            if (!json_is_object(value))
                VX_TRY(add_line(lines, part, key, value));
        }
    }
    return vx_vector_append(lines, "", 1);
}

static vx_status parse_json(vx_context *ctx, const char *text, const vx_page_form *form,
                            vx_scanimage_header *header)
{
    vx_vector lines = vx_vector_new(ctx, 1);
    json_t *root = NULL;
    vx_status status = vx_json_parse(ctx, text, strlen(text), &root);
    if (status == VOXCLUST_OK)
        status = flatten(root, &lines);
    if (status == VOXCLUST_OK)
        parse(lines.items, form, header);
    json_decref(root);
    vx_vector_free(&lines);
    return status;
}

/* ---- The tags ---- */

static vx_status read_tag(const vx_tiff_file *tiff, const vx_directory *page, vx_tag_values tag,
                          vx_arena *arena, vx_scanimage_header *header)
{
    size_t size = vx_min(vx_min(tag.count, tiff->size), VX_SCANIMAGE_MAX_HEADER) + 1;
    char *text = VX_NEW(arena, char, size);
    if (!text)
        return arena->status;
    VX_TRY(vx_tag_text(tiff, tag, text, size));
    if (text[0] == '{' && strstr(text, "\"hChannels\""))
        return parse_json(tiff->ctx, text, &page->form, header);
    /* ImageJ and OME quote the header in files that are no longer laid out by it. */
    if (text[0] != '<' && text[0] != '{' && strncmp(text, "ImageJ", 6) != 0)
        parse(text, &page->form, header);
    if (header->found && tag.count > VX_SCANIMAGE_MAX_HEADER)
        return VX_BAD_INPUT(tiff->ctx, "the ScanImage header of %s is past the limit of %s",
                            tiff->file.name, vx_bytes(VX_SCANIMAGE_MAX_HEADER).text);
    return VOXCLUST_OK;
}

/* It is in the Software tag from 2016 on, and in the description before. */
vx_status vx_scanimage_header_read(const vx_tiff_file *tiff, const vx_directory *page,
                                   vx_scanimage_header *header)
{
    vx_arena arena = vx_arena_new(tiff->ctx);
    *header = (vx_scanimage_header){0};
    vx_status status = read_tag(tiff, page, page->software, &arena, header);
    if (status == VOXCLUST_OK && !header->found)
        status = read_tag(tiff, page, page->description, &arena, header);
    vx_arena_free(&arena);
    return status;
}
