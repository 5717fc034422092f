#include "volume/formats/tiff_description.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The text after `key`, if that occurs before `end`; else "". */
static const char *after(const char *text, const char *end, const char *key)
{
    const char *at = strstr(text, key);
    return at && (!end || at < end) ? at + strlen(key) : "";
}

static uint64_t count_after(const char *text, const char *end, const char *key)
{
    const char *at = after(text, end, key);
    uint64_t count;
    return vx_scan_count(&at, &count) && count > 0 ? count : 1;
}

static double size_after(const char *text, const char *end, const char *key)
{
    double size = fabs(strtod(after(text, end, key), NULL));
    return size > 1e-30 && size < 1e30 ? size : 0;
}

static bool starts(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

/* Micrometres have many spellings, and MINC's is "um". */
static void take_units(const char *text, vx_tiff_description *stack)
{
    static const char *const microns[] = {"micron",    "\\u00B5m", "\xc2\xb5m",
                                          "\xce\xbcm", "\xb5m",    "&#181;m"};
    for (size_t i = 0; i < VX_COUNT(microns); i++)
        text = starts(text, microns[i]) ? "um" : text;
    size_t n = 0;
    while (n + 1 < sizeof stack->units && text[n] >= 'a' && text[n] <= 'z')
        n++;
    snprintf(stack->units, sizeof stack->units, "%.*s", (int)n, text);
}

static void add_if_long(vx_tiff_description *stack, char letter, uint64_t length)
{
    if (length > 1)
        vx_array_add(&stack->array, letter, length);
}

/* ImageJ numbers its functions. It holds signed 16-bit pixels as unsigned ones on a line. */
static void take_calibration(const char *text, vx_tiff_description *stack)
{
    enum { STRAIGHT_LINE = 0, NO_FUNCTION = 20 };
    const char *at = after(text, NULL, "\ncf=");
    uint64_t function;
    if (!vx_scan_count(&at, &function) || function == NO_FUNCTION)
        return;
    double offset = strtod(after(text, NULL, "\nc0="), NULL);
    double slope = strtod(after(text, NULL, "\nc1="), NULL);
    stack->curved = function != STRAIGHT_LINE;
    if (!stack->curved && isnormal(slope) && isfinite(offset)) {
        stack->slope = slope;
        stack->offset = offset;
    }
}

/* Lines of key=value. Channels vary fastest, then slices. */
static void parse_imagej(const char *text, vx_tiff_description *stack)
{
    stack->dialect = VX_IMAGEJ;
    add_if_long(stack, 't', count_after(text, NULL, "\nframes="));
    add_if_long(stack, 'z', count_after(text, NULL, "\nslices="));
    add_if_long(stack, 'c', count_after(text, NULL, "\nchannels="));
    uint64_t n_images = count_after(text, NULL, "\nimages=");
    if (n_images > 1 && n_images != vx_array_count(&stack->array)) {
        stack->array = (vx_array){0};
        vx_array_add(&stack->array, '?', n_images);
    }
    stack->steps[0] = size_after(text, NULL, "\nspacing=");
    stack->interval = size_after(text, NULL, "\nfinterval=");
    if (starts(after(text, NULL, "\ntunit="), "ms"))
        stack->interval /= 1000;
    take_units(after(text, NULL, "\nunit="), stack);
    take_calibration(text, stack);
}

/* The attributes of the first Pixels element are all that we need of the XML. */
static void parse_ome(const char *pixels, vx_tiff_description *stack)
{
    const char *end = strchr(pixels, '>'), *order = after(pixels, end, " DimensionOrder=\"XY");
    if (strspn(order, "ZCT") != 3)
        return;
    stack->dialect = VX_OME;
    for (size_t a = 3; a-- > 0;) {
        char key[32];
        snprintf(key, sizeof key, " Size%c=\"", order[a]);
        add_if_long(stack, (char)tolower(order[a]), count_after(pixels, end, key));
        snprintf(key, sizeof key, " PhysicalSize%c=\"", "ZYX"[a]);
        stack->steps[a] = size_after(pixels, end, key);
    }
    stack->interval = size_after(pixels, end, " TimeIncrement=\"");
    if (starts(after(pixels, end, " TimeIncrementUnit=\""), "ms"))
        stack->interval /= 1000;
    const char *units = after(pixels, end, " PhysicalSizeXUnit=\"");
    if (stack->steps[2] > 0)
        take_units(units[0] ? units : "um", stack);
}

/* {"shape": [40, 3, 64, 64], "axes": "TZYX"}, where S stands for the samples of a pixel. */
static void parse_shaped(const char *text, vx_tiff_description *stack)
{
    json_t *value = json_loads(text, JSON_DISABLE_EOF_CHECK, NULL);
    json_t *shape = json_object_get(value, "shape");
    const char *axes = json_string_value(json_object_get(value, "axes"));
    size_t rank = json_array_size(shape);
    stack->dialect = rank >= 2 && rank <= VX_MAX_RANK - 2 ? VX_SHAPED : VX_UNDESCRIBED;
    for (size_t a = 0; a < rank && stack->dialect == VX_SHAPED; a++) {
        json_int_t length = json_integer_value(json_array_get(shape, a));
        int letter = axes && strlen(axes) == rank ? tolower((unsigned char)axes[a]) : '?';
        vx_array_add(&stack->array, (char)(letter == 's' ? 'c' : letter),
                     length > 0 ? (uint64_t)length : 1);
    }
    json_decref(value);
}

vx_tiff_description vx_tiff_description_parse(const char *description)
{
    vx_tiff_description stack = {0};
    const char *pixels = strstr(description, "Pixels ");
    if (starts(description, "ImageJ=") || starts(description, "SCIFIO="))
        parse_imagej(description, &stack);
    else if (description[0] == '{')
        parse_shaped(description, &stack);
    else if (pixels && strstr(description, "openmicroscopy.org"))
        parse_ome(pixels, &stack);
    return stack;
}
