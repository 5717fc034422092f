#include "io/lines.h"

#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <string.h>

#include "base/text.h"
#include "io/file.h"

#define MAX_TEXT (512 * VX_MIB)

/* NULL for an encoding that extends ASCII. Without a mark, the zero bytes give the others away. */
static const char *wide_encoding(const char *bytes, size_t size)
{
    if (size >= 4 && memcmp(bytes, "\xff\xfe\0\0", 4) == 0)
        return "UTF-32LE";
    if (size >= 4 && memcmp(bytes, "\0\0\xfe\xff", 4) == 0)
        return "UTF-32BE";
    if (size >= 2 && (memcmp(bytes, "\xff\xfe", 2) == 0 || (bytes[0] && !bytes[1])))
        return "UTF-16LE";
    if (size >= 2 && (memcmp(bytes, "\xfe\xff", 2) == 0 || (!bytes[0] && bytes[1])))
        return "UTF-16BE";
    return NULL;
}

/* `out` has room for three times the input. Gives the length, or SIZE_MAX if the input is not
 * valid. */
static size_t convert(const char *encoding, const char *bytes, size_t size, char *out)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return SIZE_MAX;
    char *from = (char *)bytes, *to = out;
    size_t room = 3 * size, result = iconv(converter, &from, &size, &to, &room);
    iconv_close(converter);
    return result == SIZE_MAX ? SIZE_MAX : (size_t)(to - out);
}

static size_t cut(char *text, char **lines)
{
    size_t n = 0;
    while (*text) {
        char *end = text + strcspn(text, "\r\n");
        if (lines)
            lines[n] = text;
        n++;
        size_t returns = strspn(end, "\r"); /* text mode on Windows can double them */
        text = end[returns] == '\n' ? end + returns + 1 : end + (returns > 0);
        if (lines)
            *end = '\0';
    }
    return n;
}

vx_status vx_lines_split(vx_arena *arena, const char *name, const char *bytes, size_t size,
                         vx_lines *lines)
{
    const char *encoding = wide_encoding(bytes, size);
    char *text = VX_NEW(arena, char, (encoding ? 3 : 1) * size + 1);
    if (!text)
        return arena->status;
    if (encoding)
        size = convert(encoding, bytes, size, text);
    else
        memcpy(text, bytes, size);
    while (size != SIZE_MAX && size > 0 && (text[size - 1] == '\0' || text[size - 1] == '\x1a'))
        text[--size] = '\0'; /* padding, and the end mark of DOS */
    if (size == SIZE_MAX || strlen(text) != size)
        return VX_BAD_INPUT(arena->ctx, "%s is not a text file%s", name,
                            strncmp(text, "PK\3\4", 4) == 0 ? "; save a spreadsheet as CSV" : "");
    text += strncmp(text, "\xef\xbb\xbf", 3) == 0 ? 3 : 0;
    lines->count = cut(text, NULL);
    lines->text = VX_NEW(arena, char *, lines->count);
    if (lines->text)
        cut(text, lines->text);
    return arena->status;
}

/* A pipe does not tell its size, so the buffer grows until it is not filled. */
static vx_status read_all(vx_arena *buffer, vx_file file, char **bytes, size_t *size)
{
    for (size_t capacity = 64 * VX_KIB, got; capacity <= MAX_TEXT; capacity *= 2) {
        vx_arena larger = vx_arena_new(buffer->ctx);
        char *moved = VX_NEW(&larger, char, capacity);
        if (moved && *bytes)
            memcpy(moved, *bytes, *size);
        vx_arena_free(buffer);
        *buffer = larger;
        *bytes = moved;
        if (!moved)
            return larger.status;
        VX_TRY(vx_stream_read(buffer->ctx, file, moved + *size, capacity - *size, &got));
        *size += got;
        if (*size < capacity || (!wide_encoding(moved, *size) && memchr(moved, 0, *size)))
            return VOXCLUST_OK;
    }
    return VX_BAD_INPUT(buffer->ctx, "%s is past the limit of %s for a text file", file.name,
                        vx_bytes(MAX_TEXT).text);
}

vx_status vx_lines_read(vx_arena *arena, const char *path, vx_lines *lines)
{
    vx_file file = {open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK), path};
    if (file.fd < 0)
        return VX_SYSTEM(arena->ctx, errno, "cannot open %s", path);
    vx_arena buffer = vx_arena_new(arena->ctx);
    char *bytes = NULL;
    size_t size = 0;
    vx_status status = read_all(&buffer, file, &bytes, &size);
    vx_file_close(&file);
    if (status == VOXCLUST_OK && bytes)
        status = vx_lines_split(arena, path, bytes, size, lines);
    vx_arena_free(&buffer);
    return status;
}

vx_status vx_lines_make_utf8(vx_arena *arena, vx_lines *lines)
{
    for (char **line = lines->text; line < lines->text + lines->count; line++) {
        size_t size = strlen(*line), ascii = 0;
        while (ascii < size && (unsigned char)(*line)[ascii] < 0x80)
            ascii++;
        if (ascii == size)
            continue;
        char *text = VX_NEW(arena, char, 3 * size + 1);
        if (!text)
            return arena->status;
        size_t length = convert("UTF-8", *line, size, text);
        length = length != SIZE_MAX ? length : convert("CP1252", *line, size, text);
        length = length != SIZE_MAX ? length : convert("ISO-8859-1", *line, size, text);
        if (length != SIZE_MAX) {
            text[length] = '\0';
            *line = text;
        }
    }
    return VOXCLUST_OK;
}

char *vx_trim(char *text)
{
    static const char *const spaces[] = {
        " ", "\t", "\f", "\xc2\xa0", "\xe2\x80\x8b", "\xe2\x80\xaf", "\xef\xbb\xbf"};
    size_t length = strlen(text);
    for (size_t i = 0; i < VX_COUNT(spaces);) {
        size_t n = strlen(spaces[i]);
        bool leads = length >= n && memcmp(text, spaces[i], n) == 0;
        bool trails = length >= n && memcmp(text + length - n, spaces[i], n) == 0;
        text += leads ? n : 0;
        length -= leads || trails ? n : 0;
        i = leads || trails ? 0 : i + 1;
    }
    text[length] = '\0';
    return text;
}
