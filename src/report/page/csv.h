/* Reading back our own CSV files, of any size, one field at a time. */
#ifndef VX_REPORT_PAGE_CSV_H
#define VX_REPORT_PAGE_CSV_H

#include "io/folder.h"

/* A field has room for the longest name of a regressor. */
enum { VX_FIELD_SIZE = 512, VX_MAX_COLUMNS = 64 };

/* It remembers its first failure, and then acts as if the file had ended. */
typedef struct {
    vx_context *ctx;
    vx_path path;
    vx_file file;
    vx_status status;
    uint64_t size, offset, row;
    size_t at, filled;
    bool row_ended;
    char field[VX_FIELD_SIZE], text[VX_FIELD_SIZE];
    char buffer[16384];
} vx_csv;

/* Starts in the row of headers. */
void vx_csv_open(vx_context *ctx, const vx_folder *folder, const char *name, vx_csv *csv);
vx_status vx_csv_close(vx_csv *csv);

/* Skips what is left of this row, and tells whether there is another. */
bool vx_csv_next_row(vx_csv *csv);

/* The same where there must be another. */
bool vx_csv_need_row(vx_csv *csv);

/* The row's next field, unquoted and cut to fit, or NULL at the row's end. */
const char *vx_csv_field(vx_csv *csv);

/* The same as a number, which must be there; an empty field gives NaN. */
double vx_csv_number(vx_csv *csv);

/* Which of some names each column has. */
typedef struct {
    size_t n_columns, n_names, text;
    unsigned char places[VX_MAX_COLUMNS];
} vx_csv_header;

/* From a file that has just been opened. All the names must be there. Their columns hold numbers,
 * but for that of names[text], if there is such a name. */
vx_csv_header vx_csv_read_header(vx_csv *csv, const char *const *names, size_t n_names,
                                 size_t text);

/* Reads a row's numbers into values[n_names], and its text into csv->text. */
void vx_csv_values(vx_csv *csv, const vx_csv_header *header, double *values);

/* A name without the apostrophe that keeps a spreadsheet from taking it for a formula. */
const char *vx_csv_unguarded(const char *name);

/* Reads the named columns of the first `most` rows into values[row][n_names], from a file that has
 * just been opened. Gives the number of rows. */
size_t vx_csv_columns(vx_csv *csv, const char *const *names, size_t n_names, double *values,
                      size_t most);

/* Records that the file is not as we wrote it. `problem` follows its name in the message. */
void vx_csv_reject(vx_csv *csv, const char *problem);

#endif
