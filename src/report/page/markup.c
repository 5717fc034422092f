#include "report/page/markup.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void vx_mark_bytes(vx_markup *m, const void *data, size_t size)
{
    if (m->page)
        vx_print_bytes(m->page, data, size);
    if (m->figure)
        vx_print_bytes(m->figure, data, size);
}

void vx_mark(vx_markup *m, const char *format, ...)
{
    char text[2048];
    va_list args;
    va_start(args, format);
    vsnprintf(text, sizeof text, format, args);
    va_end(args);
    vx_mark_bytes(m, text, strlen(text));
}

/* The bytes in the character at `c`, or 0 if it is not one that both XML and HTML allow. */
static size_t character_size(const unsigned char *c)
{
    static const uint32_t least[] = {0, 0, 0xA0, 0x800, 0x10000};
    if (*c < 0x80)
        return (*c >= ' ' && *c != 0x7F) || *c == '\t' || *c == '\n';
    size_t size = *c >= 0xF8 || *c < 0xC0 ? 0 : *c >= 0xF0 ? 4 : *c >= 0xE0 ? 3 : 2;
    uint32_t code = *c & (0x7FU >> size);
    for (size_t i = 1; i < size; i++) {
        if ((c[i] & 0xC0) != 0x80)
            return 0;
        code = code << 6 | (c[i] & 0x3FU);
    }
    bool reserved = (code >= 0xD800 && code <= 0xDFFF) || (code & 0xFFFE) == 0xFFFE;
    return code >= least[size] && code <= 0x10FFFF && !reserved ? size : 0;
}

void vx_mark_text(vx_markup *m, const char *text, size_t most)
{
    for (size_t n = 0, size; text && *text; n++, text += vx_max(size, 1)) {
        size = character_size((const unsigned char *)text);
        if (n == most) {
            vx_mark(m, "&#8230;");
            return;
        }
        if (size == 0)
            vx_mark(m, "&#65533;");
        else if (strchr("<>&\"'", *text))
            vx_mark(m, "&#%d;", *text);
        else
            vx_mark_bytes(m, text, size);
    }
}

static void encode_group(const unsigned char *bytes, char *out)
{
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    uint32_t bits = (uint32_t)bytes[0] << 16 | (uint32_t)bytes[1] << 8 | bytes[2];
    for (size_t i = 0; i < 4; i++)
        out[i] = digits[bits >> (18 - 6 * i) & 63];
}

void vx_mark_base64(vx_markup *m, const unsigned char *data, size_t size)
{
    char text[4096];
    size_t length = 0;
    for (size_t i = 0; i < size; i++) {
        m->held[m->n_held++] = data[i];
        if (m->n_held < 3)
            continue;
        encode_group(m->held, text + length);
        m->n_held = 0;
        length += 4;
        if (length == sizeof text) {
            vx_mark_bytes(m, text, length);
            length = 0;
        }
    }
    vx_mark_bytes(m, text, length);
}

void vx_mark_base64_end(vx_markup *m)
{
    char text[4];
    if (m->n_held == 0)
        return;
    memset(m->held + m->n_held, 0, 3 - m->n_held);
    encode_group(m->held, text);
    memset(text + m->n_held + 1, '=', 3 - m->n_held);
    vx_mark_bytes(m, text, sizeof text);
    m->n_held = 0;
}
