#include "volume/formats/tiff_description.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* The text after `key`, or "". */
static const char *after(const char *text, const char *key)
{
    const char *at = strstr(text, key);
    return at ? at + strlen(key) : "";
}

static uint64_t count_at(const char *text)
{
    uint64_t count;
    return vx_scan_count(&text, &count) && count > 0 ? count : 1;
}

static double size_at(const char *text)
{
    double size = fabs(strtod(text, NULL));
    return size > 1e-30 && size < 1e30 ? size : 0;
}

static bool starts(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

/* Reads a character in UTF-8 or Latin-1, or as XML or Java escapes it. */
static unsigned long next_character(const char **text)
{
    const char *at = *text;
    const unsigned char *b = (const unsigned char *)at;
    if (starts(at, "&#")) {
        char *end;
        bool hexadecimal = at[2] == 'x';
        unsigned long code = strtoul(at + 2 + hexadecimal, &end, hexadecimal ? 16 : 10);
        *text = end + (*end == ';');
        return code;
    }
    if (starts(at, "\\u") && strspn(at + 2, "0123456789abcdefABCDEF") >= 4) {
        *text += 6;
        return strtoul((char[]){at[2], at[3], at[4], at[5], '\0'}, NULL, 16);
    }
    size_t n = b[0] < 0xc0 || (b[1] & 0xc0) != 0x80   ? 1
               : b[0] < 0xe0 || (b[2] & 0xc0) != 0x80 ? 2
                                                      : 3;
    unsigned long code = n == 1 ? b[0] : b[0] & 0x7fU >> n;
    for (size_t i = 1; i < n; i++)
        code = code << 6 | (b[i] & 0x3fU);
    *text += n;
    return code;
}

vx_short_text vx_unit_parse(const char *text, const char *fallback)
{
    enum { MICRO = 0xb5, MU = 0x3bc, RING_A = 0xc5, ANGSTROM = 0x212b };
    vx_short_text unit = {""};
    text += strspn(text, " ");
    for (size_t n = 0; n < sizeof unit.text && !strchr("\n\r\"'", *text); n++) {
        unsigned long c = next_character(&text);
        if (c == RING_A || c == ANGSTROM)
            return (vx_short_text){"Angstrom"};
        vx_append(unit.text, sizeof unit.text, "%c",
                  c == MICRO || c == MU  ? 'u'
                  : c >= ' ' && c < 0x7f ? (int)c
                                         : '?');
    }
    for (size_t n = strlen(unit.text); n > 0 && unit.text[n - 1] == ' ';)
        unit.text[--n] = '\0';
    if (starts(unit.text, "micron"))
        return (vx_short_text){"um"};
    if (!unit.text[0])
        snprintf(unit.text, sizeof unit.text, "%s", fallback);
    return unit;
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
    const char *at = after(text, "\ncf=");
    uint64_t function;
    if (!vx_scan_count(&at, &function) || function == NO_FUNCTION)
        return;
    double offset = strtod(after(text, "\nc0="), NULL);
    double slope = strtod(after(text, "\nc1="), NULL);
    stack->curved = function != STRAIGHT_LINE;
    if (!stack->curved && isnormal(slope) && isfinite(offset)) {
        stack->slope = slope;
        stack->offset = offset;
    }
}

/* Lines of key=value. The order names the fastest axis first. */
static void parse_imagej(const char *text, vx_tiff_description *stack)
{
    const char *stated = after(text, "\norder=");
    char order[4] = "";
    stated += strncasecmp(stated, "xy", 2) == 0 ? 2 : 0;
    for (size_t a = 0; a < 3 && stated[a]; a++)
        order[a] = (char)tolower((unsigned char)stated[a]);
    if (!strchr(order, 'c') || !strchr(order, 'z') || !strchr(order, 't'))
        memcpy(order, "czt", sizeof order);
    stack->dialect = VX_IMAGEJ;
    stack->n_channels = count_at(after(text, "\nchannels="));
    for (size_t a = 3; a-- > 0;)
        add_if_long(stack, order[a],
                    order[a] == 'c'
                        ? stack->n_channels
                        : count_at(after(text, order[a] == 'z' ? "\nslices=" : "\nframes=")));
    uint64_t n_images = count_at(after(text, "\nimages="));
    if (n_images > 1 && n_images != vx_array_count(&stack->array)) {
        stack->array = (vx_array){0};
        vx_array_add(&stack->array, '?', n_images);
    }
    stack->steps[0] = size_at(after(text, "\nspacing="));
    stack->interval = size_at(after(text, "\nfinterval="));
    stack->time_unit = vx_unit_parse(after(text, "\ntunit="), "s");
    stack->units[2] = vx_unit_parse(after(text, "\nunit="), "");
    stack->units[1] = vx_unit_parse(after(text, "\nyunit="), stack->units[2].text);
    stack->units[0] = vx_unit_parse(after(text, "\nzunit="), stack->units[2].text);
    take_calibration(text, stack);
}

#define XML_SPACE " \t\r\n"

/* The text from the start of an attribute's value on, or "" if the element has no such. */
static const char *attribute(const char *element, const char *name)
{
    const char *at = element + strspn(element, XML_SPACE);
    while (*at && *at != '>') {
        bool wanted = strcspn(at, XML_SPACE "=") == strlen(name) && starts(at, name);
        at += strcspn(at, "\"'>");
        const char *close = *at && *at != '>' ? strchr(at + 1, *at) : NULL;
        if (!close || wanted)
            return close ? at + 1 : "";
        at = close + 1 + strspn(close + 1, XML_SPACE);
    }
    return "";
}

/* Where the attributes of the first Pixels element begin, or NULL. */
static const char *find_pixels(const char *xml)
{
    for (const char *at = xml; (at = strstr(at, "Pixels")); at++)
        if (at > xml && strchr("<:", at[-1]) && strspn(at + strlen("Pixels"), XML_SPACE) > 0)
            return at + strlen("Pixels");
    return NULL;
}

/* Those attributes are all that we need of the XML. Each size has a unit of its own. */
static void parse_ome(const char *pixels, vx_tiff_description *stack)
{
    const char *order = attribute(pixels, "DimensionOrder");
    stack->n_channels = count_at(attribute(pixels, "SizeC"));
    if (!starts(order, "XY") || strspn(order + 2, "ZCT") != 3)
        return;
    stack->dialect = VX_OME;
    for (size_t a = 3; a-- > 0;) {
        char name[32];
        snprintf(name, sizeof name, "Size%c", order[2 + a]);
        add_if_long(stack, (char)tolower(order[2 + a]), count_at(attribute(pixels, name)));
        snprintf(name, sizeof name, "PhysicalSize%c", "ZYX"[a]);
        stack->steps[a] = size_at(attribute(pixels, name));
        vx_append(name, sizeof name, "Unit");
        if (stack->steps[a] > 0)
            stack->units[a] = vx_unit_parse(attribute(pixels, name), "um");
    }
    stack->interval = size_at(attribute(pixels, "TimeIncrement"));
    stack->time_unit = vx_unit_parse(attribute(pixels, "TimeIncrementUnit"), "s");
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
    const char *channels = axes && strlen(axes) == rank ? strpbrk(axes, "Cc") : NULL;
    json_int_t n_channels =
        channels ? json_integer_value(json_array_get(shape, (size_t)(channels - axes))) : 0;
    stack->n_channels = n_channels > 0 ? (uint64_t)n_channels : 0;
    json_decref(value);
}

vx_tiff_description vx_tiff_description_parse(const char *description)
{
    vx_tiff_description stack = {0};
    const char *pixels = find_pixels(description);
    if (starts(description, "ImageJ=") || starts(description, "SCIFIO="))
        parse_imagej(description, &stack);
    else if (description[0] == '{')
        parse_shaped(description, &stack);
    else if (pixels && strstr(description, "openmicroscopy.org"))
        parse_ome(pixels, &stack);
    return stack;
}
