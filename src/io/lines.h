/* Text files as editors and spreadsheets save them, cut into lines. */
#ifndef VX_IO_LINES_H
#define VX_IO_LINES_H

#include "base/memory.h"

/* Line i of the file, counted from 1, is text[i - 1], without its ending. */
typedef struct {
    char **text;
    size_t count;
} vx_lines;

/* Reads a file or a named pipe. UTF-16 and UTF-32 become UTF-8, a byte-order mark is dropped, and
 * other bytes stay as they are. Lines end with LF, CRLF or CR. */
vx_status vx_lines_read(vx_arena *arena, const char *path, vx_lines *lines);

/* The same for bytes in memory; `name` is for messages. */
vx_status vx_lines_split(vx_arena *arena, const char *name, const char *bytes, size_t size,
                         vx_lines *lines);

/* Takes any line that is not UTF-8 for Windows-1252, the commonest of the old encodings. */
vx_status vx_lines_make_utf8(vx_arena *arena, vx_lines *lines);

/* Cuts white space off both ends, in place. No-break and zero-width spaces count. */
char *vx_trim(char *text);

#endif
