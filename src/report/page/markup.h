/* Writing HTML and SVG. A figure goes into the page and into a file of its own at once. */
#ifndef VX_REPORT_PAGE_MARKUP_H
#define VX_REPORT_PAGE_MARKUP_H

#include "io/printer.h"

typedef struct {
    vx_printer *page;      /* NULL during a figure that is only a file */
    vx_printer *figure;    /* NULL between figures */
    unsigned char held[3]; /* bytes that wait for their base64 group to fill */
    size_t n_held;
} vx_markup;

/* These two write markup as it is, so nothing that comes from a file may pass through them. */
void vx_mark(vx_markup *markup, const char *format, ...) VX_PRINTF(2, 3);
void vx_mark_bytes(vx_markup *markup, const void *data, size_t size);

/* Any bytes as text, safe in an element or a quoted attribute. What is not printable UTF-8 becomes
 * U+FFFD, and what follows `most` characters an ellipsis. NULL is no text. */
void vx_mark_text(vx_markup *markup, const char *text, size_t most);

/* Any number of pieces, then the end. */
void vx_mark_base64(vx_markup *markup, const unsigned char *data, size_t size);
void vx_mark_base64_end(vx_markup *markup);

#endif
