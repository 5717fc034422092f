#include "io/xml.h"

#include <expat.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "io/lines.h"

enum { BLOCK_BYTES = 256 * 1024 };

typedef struct {
    vx_context *ctx;
    const char *name;
    const vx_xml_visitor *visitor;
    XML_Parser parser;
    vx_status status;
    uint64_t reached; /* the offset of the last event */
    size_t depth, text_size;
    vx_xml_element open[VX_XML_MAX_DEPTH];
    char text[PATH_MAX];
    char block[BLOCK_BYTES];
} reading;

/* ---- Events ---- */

static const char *local_name(const char *name)
{
    const char *colon = strrchr(name, ':');
    return colon ? colon + 1 : name;
}

static void conclude(reading *r, vx_status status)
{
    r->reached = (uint64_t)XML_GetCurrentByteIndex(r->parser);
    r->status = status;
    if (status != VOXCLUST_OK)
        XML_StopParser(r->parser, XML_FALSE);
}

static vx_status enter(reading *r, const char *name, const char **attributes)
{
    if (r->depth == VX_XML_MAX_DEPTH)
        return VX_BAD_INPUT(r->ctx, "the XML of %s is past the limit of %d levels", r->name,
                            VX_XML_MAX_DEPTH);
    vx_xml_element *element = &r->open[r->depth];
    element->parent = r->depth++ > 0 ? element - 1 : NULL;
    element->attributes = attributes;
    *stpncpy(element->name, local_name(name), sizeof element->name - 1) = '\0';
    r->text_size = 0;
    vx_status status =
        r->visitor->start ? r->visitor->start(r->visitor->arg, element) : VOXCLUST_OK;
    element->attributes = NULL;
    return status;
}

static void on_start(void *arg, const char *name, const char **attributes)
{
    reading *r = arg;
    if (r->status == VOXCLUST_OK)
        conclude(r, enter(r, name, attributes));
}

static void on_end(void *arg, const char *name)
{
    reading *r = arg;
    (void)name;
    if (r->status != VOXCLUST_OK)
        return;
    const vx_xml_element *element = &r->open[--r->depth];
    r->text[r->text_size] = '\0';
    r->text_size = 0;
    conclude(r, r->visitor->end ? r->visitor->end(r->visitor->arg, element, vx_trim(r->text))
                                : VOXCLUST_OK);
}

static void on_text(void *arg, const char *text, int size)
{
    reading *r = arg;
    size_t n = vx_min((size_t)size, sizeof r->text - 1 - r->text_size);
    memcpy(r->text + r->text_size, text, n);
    r->text_size += n;
    r->reached = (uint64_t)XML_GetCurrentByteIndex(r->parser);
}

static void on_doctype(void *arg, const char *name, const char *system, const char *public,
                       int has_subset)
{
    reading *r = arg;
    (void)name, (void)system, (void)public, (void)has_subset;
    conclude(r, VX_BAD_INPUT(r->ctx,
                             "the XML of %s has a DOCTYPE, which could load other files; remove it",
                             r->name));
}

/* ---- Feeding expat ---- */

/* A character that the end of the block cuts off counts as sound. */
static bool is_utf8(const unsigned char *bytes, size_t size)
{
    for (size_t i = 0, following = 0; i < size; i++) {
        if (((bytes[i] & 0xc0) == 0x80) != (following > 0))
            return false;
        following = following         ? following - 1
                    : bytes[i] < 0x80 ? 0
                                      : 1U + (bytes[i] >= 0xe0) + (bytes[i] >= 0xf0);
    }
    return true;
}

static bool is_utf16(const unsigned char *bytes, size_t size)
{
    return size >= 2 && (bytes[0] >= 0xfe || bytes[0] == 0 || bytes[1] == 0);
}

/* Programs write a micro sign in their own encoding, or save a file again in another, whatever the
 * declaration says. So the bytes decide. */
static vx_status begin(reading *r, size_t size)
{
    const unsigned char *bytes = (const unsigned char *)r->block;
    r->parser = XML_ParserCreate(is_utf16(bytes, size)  ? "UTF-16"
                                 : is_utf8(bytes, size) ? "UTF-8"
                                                        : "ISO-8859-1");
    if (!r->parser)
        return VX_FAIL(r->ctx, VOXCLUST_ERROR_MEMORY, "out of memory");
    XML_SetUserData(r->parser, r);
    XML_SetElementHandler(r->parser, on_start, on_end);
    XML_SetCharacterDataHandler(r->parser, on_text);
    XML_SetStartDoctypeDeclHandler(r->parser, on_doctype);
    return VOXCLUST_OK;
}

static vx_status explain(reading *r)
{
    enum XML_Error error = XML_GetErrorCode(r->parser);
    bool stops = error == XML_ERROR_NO_ELEMENTS || error == XML_ERROR_UNCLOSED_TOKEN ||
                 error == XML_ERROR_PARTIAL_CHAR;
    VX_TRY(r->status);
    if (error == XML_ERROR_NO_MEMORY)
        return VX_FAIL(r->ctx, VOXCLUST_ERROR_MEMORY, "out of memory");
    if (error == XML_ERROR_JUNK_AFTER_DOC_ELEMENT)
        return VOXCLUST_OK;
    if (stops && r->visitor->cut) {
        *r->visitor->cut = true;
        return VOXCLUST_OK;
    }
    return VX_BAD_INPUT(r->ctx, "the XML of %s is %s at line %lu: %s", r->name,
                        stops ? "truncated" : "damaged",
                        (unsigned long)XML_GetCurrentLineNumber(r->parser), XML_ErrorString(error));
}

static vx_status feed(reading *r, vx_file file, uint64_t offset, uint64_t size)
{
    bool wide = false;
    for (uint64_t done = 0;;) {
        size_t n = vx_min(size - done, sizeof r->block), blank = 0;
        VX_TRY(vx_poll(r->ctx));
        VX_TRY(vx_file_read(r->ctx, file, r->block, n, offset + done));
        wide |= done == 0 && is_utf16((const unsigned char *)r->block, n);
        size_t used = wide ? n : strnlen(r->block, n);
        if (done == 0)
            VX_TRY(begin(r, used));
        while (done == 0 && !wide && blank < used && strchr(" \t\r\n", r->block[blank]))
            blank++;
        done += n;
        bool last = done == size || used < n;
        if (XML_Parse(r->parser, r->block + blank, (int)(used - blank), last) != XML_STATUS_OK)
            return explain(r);
        if (last)
            return VOXCLUST_OK;
        if (done - r->reached > VX_XML_MAX_TAG)
            return VX_BAD_INPUT(r->ctx, "the XML of %s has a tag that is past the limit of %s",
                                r->name, vx_bytes(VX_XML_MAX_TAG).text);
    }
}

vx_status vx_xml_read_part(vx_context *ctx, vx_file file, uint64_t offset, uint64_t size,
                           const vx_xml_visitor *visitor)
{
    if (size > VX_XML_MAX_BYTES)
        return VX_BAD_INPUT(ctx, "the XML of %s is past the limit of %s", file.name,
                            vx_bytes(VX_XML_MAX_BYTES).text);
    vx_arena arena = vx_arena_new(ctx);
    reading *r = VX_NEW(&arena, reading, 1);
    if (!r)
        return arena.status;
    r->ctx = ctx;
    r->name = file.name;
    r->visitor = visitor;
    vx_status status = feed(r, file, offset, size);
    if (r->parser)
        XML_ParserFree(r->parser);
    vx_arena_free(&arena);
    return status;
}

vx_status vx_xml_read(vx_context *ctx, const char *path, const vx_xml_visitor *visitor)
{
    vx_file file;
    uint64_t size;
    VX_TRY(vx_file_open(ctx, path, &file, &size));
    vx_status status = vx_xml_read_part(ctx, file, 0, size, visitor);
    vx_file_close(&file);
    return status;
}

/* ---- Looking at elements ---- */

bool vx_xml_has_root(const void *head, size_t size, const char *name)
{
    /* Without its zero bytes, the markup of UTF-16 is ASCII. */
    char text[4096], found[64];
    size_t n = 0;
    for (const char *c = head; c < (const char *)head + size && n + 1 < sizeof text; c++)
        if (*c != '\0')
            text[n++] = *c;
    text[n] = '\0';
    const char *at = text + strspn(text, "\xef\xbb\xbf\xfe\xff \t\r\n");
    while (at && at[0] == '<' && (at[1] == '?' || at[1] == '!')) {
        at = strncmp(at, "<!--", 4) == 0 ? strstr(at, "-->") : at;
        at = at ? strchr(at + 1, '<') : NULL;
    }
    return at && sscanf(at, "<%63[^ \t\r\n/>]", found) == 1 && strcmp(local_name(found), name) == 0;
}

bool vx_xml_is(const vx_xml_element *element, const char *path)
{
    for (size_t end = strlen(path); element; element = element->parent) {
        size_t n = strlen(element->name);
        if (n > end || memcmp(path + end - n, element->name, n) != 0)
            return false;
        if (n == end)
            return true;
        end -= n + 1;
        if (path[end] != '/')
            return false;
    }
    return false;
}

const char *vx_xml_text(const vx_xml_element *element, const char *name)
{
    for (const char **a = element->attributes; a && a[0]; a += 2)
        if (strcmp(local_name(a[0]), name) == 0)
            return a[1];
    return "";
}

uint64_t vx_xml_count(const vx_xml_element *element, const char *name, uint64_t fallback)
{
    const char *text = vx_xml_text(element, name);
    uint64_t count;
    text += strspn(text, " ");
    return vx_scan_count(&text, &count) ? count : fallback;
}

/* Programs on Windows write the decimal comma of their user's language. */
double vx_xml_number(const vx_xml_element *element, const char *name)
{
    char text[64], *end;
    *stpncpy(text, vx_xml_text(element, name), sizeof text - 1) = '\0';
    char *comma = strchr(text, ',');
    if (comma)
        *comma = '.';
    double number = strtod(text, &end);
    return end > text && isfinite(number) ? number : NAN;
}
