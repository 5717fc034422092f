/* Writing a text file of any length through a small buffer.
 *
 * A printer remembers its first failure, so only closing it needs to be checked. The file appears
 * under its name when it is closed, whole and synced, or not at all. */
#ifndef VX_IO_PRINTER_H
#define VX_IO_PRINTER_H

#include "io/folder.h"

typedef struct {
    vx_context *ctx;
    const vx_folder *folder;
    const char *name;
    vx_path draft;
    vx_file file;
    vx_status status;
    uint64_t written;
    size_t buffered;
    char buffer[16384];
} vx_printer;

void vx_printer_open(vx_context *ctx, const vx_folder *folder, const char *name,
                     vx_printer *printer);
vx_status vx_printer_close(vx_printer *printer);

/* Closes the file as a draft and starts the disk; vx_folder_publish completes it. */
vx_status vx_printer_draft(vx_printer *printer);

void vx_print_bytes(vx_printer *printer, const void *data, size_t size);

/* Each call may make up to 4 KiB. */
void vx_print(vx_printer *printer, const char *format, ...) VX_PRINTF(2, 3);

/* A comma, and then a field of a CSV table. Text is quoted as RFC 4180 asks, and an apostrophe
 * keeps a spreadsheet from taking it for a formula. */
void vx_print_field(vx_printer *printer, double value, int digits);
void vx_print_text_field(vx_printer *printer, const char *text);

/* The fewest digits that read back as the same double. */
void vx_print_exactly(vx_printer *printer, double value);

#endif
