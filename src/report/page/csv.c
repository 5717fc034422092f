#include "report/page/csv.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"

void vx_csv_open(vx_context *ctx, const vx_folder *folder, const char *name, vx_csv *csv)
{
    *csv = (vx_csv){.ctx = ctx, .file = VX_NO_FILE, .row = 1};
    csv->status = vx_path_format(ctx, &csv->path, "%s/%s", folder->path.text, name);
    if (csv->status == VOXCLUST_OK)
        csv->status = vx_file_open(ctx, csv->path.text, &csv->file, &csv->size);
}

vx_status vx_csv_close(vx_csv *csv)
{
    vx_file_close(&csv->file);
    return csv->status;
}

void vx_csv_reject(vx_csv *csv, const char *problem)
{
    if (csv->status == VOXCLUST_OK)
        csv->status = VX_BAD_INPUT(csv->ctx, "%s %s, at row %s", csv->path.text, problem,
                                   vx_grouped(csv->row).text);
}

static int peek(vx_csv *csv)
{
    if (csv->status == VOXCLUST_OK && csv->at == csv->filled && csv->offset < csv->size) {
        csv->at = 0;
        csv->filled = vx_min(csv->size - csv->offset, sizeof csv->buffer);
        csv->status = vx_file_read(csv->ctx, csv->file, csv->buffer, csv->filled, csv->offset);
        csv->offset += csv->filled;
    }
    return csv->status == VOXCLUST_OK && csv->at < csv->filled ? (unsigned char)csv->buffer[csv->at]
                                                               : EOF;
}

const char *vx_csv_field(vx_csv *csv)
{
    if (csv->row_ended)
        return NULL;
    size_t length = 0;
    bool quoted = false;
    int c;
    while ((c = peek(csv)) != EOF) {
        csv->at++;
        if (!quoted && (c == ',' || c == '\n'))
            break;
        bool literal = c != '"' && (quoted || c != '\r');
        if (c == '"' && quoted && peek(csv) == '"') {
            literal = true;
            csv->at++;
        } else if (c == '"') {
            quoted = !quoted;
        }
        if (literal && length + 1 < sizeof csv->field)
            csv->field[length++] = (char)c;
    }
    csv->row_ended = c != ',';
    csv->field[length] = '\0';
    return csv->field;
}

bool vx_csv_next_row(vx_csv *csv)
{
    /* Only a name can hold a quoted line break, and no name beneath the headers is skipped. */
    while (csv->row == 1 && vx_csv_field(csv))
        continue;
    while (!csv->row_ended && peek(csv) != EOF) {
        const char *end = memchr(csv->buffer + csv->at, '\n', csv->filled - csv->at);
        csv->at = end ? (size_t)(end - csv->buffer) + 1 : csv->filled;
        csv->row_ended = end != NULL;
    }
    csv->row_ended = peek(csv) == EOF;
    csv->row++;
    return !csv->row_ended;
}

bool vx_csv_need_row(vx_csv *csv)
{
    if (!vx_csv_next_row(csv))
        vx_csv_reject(csv, "ends too soon");
    return csv->status == VOXCLUST_OK;
}

double vx_csv_number(vx_csv *csv)
{
    const char *field = vx_csv_field(csv);
    char *end = NULL;
    double value = field && field[0] ? strtod(field, &end) : NAN;
    if (!field || (end && *end))
        vx_csv_reject(csv, "lacks a number");
    return value;
}

vx_csv_header vx_csv_read_header(vx_csv *csv, const char *const *names, size_t n_names, size_t text)
{
    vx_csv_header header = {.n_names = n_names, .text = text};
    size_t n_found = 0;
    while (n_found < n_names && header.n_columns < VX_MAX_COLUMNS && vx_csv_field(csv)) {
        unsigned char place = 0;
        while (place < n_names && strcmp(names[place], csv->field) != 0)
            place++;
        header.places[header.n_columns++] = place;
        n_found += place < n_names;
    }
    if (n_found < n_names)
        vx_csv_reject(csv, "lacks a column");
    return header;
}

void vx_csv_values(vx_csv *csv, const vx_csv_header *header, double *values)
{
    for (size_t i = 0; i < header->n_names; i++)
        values[i] = NAN;
    for (size_t column = 0; column < header->n_columns; column++) {
        size_t place = header->places[column];
        if (place == header->n_names)
            vx_csv_field(csv);
        else if (place == header->text)
            snprintf(csv->text, sizeof csv->text, "%s", vx_csv_field(csv) ? csv->field : "");
        else
            values[place] = vx_csv_number(csv);
    }
}

const char *vx_csv_unguarded(const char *name)
{
    const char *first = name[0] == '\'' ? name + 1 + strspn(name + 1, " ") : "";
    return *first && strchr("=+-@\t\r", *first) ? name + 1 : name;
}

size_t vx_csv_columns(vx_csv *csv, const char *const *names, size_t n_names, double *values,
                      size_t most)
{
    const vx_csv_header header = vx_csv_read_header(csv, names, n_names, n_names);
    size_t n_rows = 0;
    for (; n_rows < most && vx_csv_next_row(csv); n_rows++)
        vx_csv_values(csv, &header, values + n_rows * n_names);
    return n_rows;
}
