#include "io/table.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define DIGITS "0123456789"

/* A separator of ' ' stands for any run of spaces and tabs. */
typedef struct {
    vx_arena *arena;
    const char *path;
    vx_lines lines;
    char separator;
    char decimal; /* '.' or ',' where the file shows which it uses, else 0 */
} parser;

typedef struct {
    char **cells;
    size_t count, line;
    size_t width; /* the count, with the empty cells at the end */
} record;

/* ---- Numbers ---- */

/* Whether the mark at `at` could part thousands. */
static bool may_group(const char *cell, const char *at)
{
    const char *start = cell + strspn(cell, "+-");
    size_t before = strspn(start, DIGITS);
    return before >= 1 && before <= 3 && *start != '0' && strspn(at + 1, DIGITS) == 3 &&
           !strpbrk(cell, "eE");
}

/* The decimal mark that a cell proves, or 0. */
static char proven_decimal(const char *cell)
{
    const char *point = strrchr(cell, '.'), *comma = strrchr(cell, ',');
    const char *last = !point || (comma && comma > point) ? comma : point;
    if (!last || cell[strspn(cell, DIGITS "+-.,eE")] != '\0')
        return '\0';
    return (char)((point && comma) || !may_group(cell, last) ? *last : '\0');
}

static double to_number(const char *cell, char decimal)
{
    char plain[64], *end;
    size_t n = 0;
    if (strncmp(cell, "\xe2\x88\x92", 3) == 0) { /* the minus sign */
        plain[n++] = '-';
        cell += 3;
    }
    if (strlen(cell) >= sizeof plain - 1)
        return NAN;
    for (const char *c = cell; *c; c++) {
        size_t space = strspn(c, " '\xc2\xa0\xe2\x80\xaf\x99"); /* or an apostrophe */
        if (space > 0 && space <= 3 && may_group(cell, c + space - 1))
            c += space - 1;
        else if (!strchr(DIGITS "+-.,eEdD", *c))
            return NAN;
        else if (*c != '.' && *c != ',')
            plain[n++] = (char)(*c == 'd' || *c == 'D' ? 'e' : *c); /* as Fortran writes */
        else if (!decimal || *c == decimal || !may_group(cell, c))
            plain[n++] = '.';
    }
    plain[n] = '\0';
    double value = strtod(plain, &end);
    return n > 0 && *end == '\0' && isfinite(value) ? value : NAN;
}

static bool is_number(const char *cell)
{
    return !isnan(to_number(cell, proven_decimal(cell)));
}

/* ---- Finding the separator ---- */

/* A spreadsheet's #N/A, #DIV/0! and the like. */
static bool is_error_value(const char *text)
{
    size_t n = text[0] == '#' ? strspn(text + 1, "ADEFILMNRUV/0") : 0;
    return n > 0 && (strncmp(text, "#N/A", 4) == 0 || text[n + 1] == '!' || text[n + 1] == '?');
}

static bool is_comment(const char *line)
{
    line += strspn(line, " \t");
    return (*line == '#' && !is_error_value(line)) || *line == '%' || *line == '`';
}

static size_t count_unquoted(const char *line, char mark)
{
    size_t n = 0;
    for (bool quoted = false; *line; line++) {
        quoted ^= *line == '"';
        n += *line == mark && !quoted;
    }
    return n;
}

static bool has_unquoted(const char *line, char mark)
{
    return count_unquoted(line, mark) > 0;
}

/* Whether two numbers are parted by spaces alone, as in "0,5 1,5". */
static bool has_spaced_numbers(const char *line)
{
    for (const char *c = line; *c; c++) {
        if (!strchr(DIGITS, *c) || c[1] != ' ')
            continue;
        char next = c[1 + strspn(c + 1, " ")];
        if (next != '\0' && next != ',')
            return line[strspn(line, DIGITS "+-,eE ")] == '\0';
    }
    return false;
}

/* What the lines show, if each that starts with a number could be one with a decimal comma. */
typedef struct {
    bool possible, certain;
    bool both_rise; /* as two columns of whole numbers */
    size_t first;   /* line with a comma */
} comma_evidence;

static comma_evidence weigh_commas(const parser *p)
{
    comma_evidence e = {.possible = true, .both_rise = true};
    double previous[2] = {-INFINITY, -INFINITY};
    const char *header = NULL;
    size_t n_rows = 0;
    for (size_t i = 0; i < p->lines.count && e.possible; i++) {
        char *line = p->lines.text[i] = vx_trim(p->lines.text[i]), *comma = strchr(line, ',');
        if (line[strspn(line, ",")] == '\0' || is_comment(line))
            continue;
        if (!strchr(DIGITS "+-\xe2", *line)) {
            e.possible = n_rows == 0 || !comma;
            header = n_rows == 0 ? line : header;
            continue;
        }
        n_rows++;
        e.possible = !comma || (!strchr(line, '.') && is_number(line) && comma[1] != '\0');
        e.certain |= !comma || (comma[1] == '0' && strspn(comma + 1, DIGITS) > 1);
        if (!comma)
            continue;
        e.first = e.first ? e.first : i + 1;
        double halves[2] = {strtod(line, NULL), strtod(comma + 1, NULL)};
        e.both_rise &= halves[0] > previous[0] && halves[1] > previous[1];
        memcpy(previous, halves, sizeof halves);
    }
    e.possible &= !header || !has_unquoted(header, ',') || e.certain;
    e.certain |= header != NULL;
    return e;
}

/* Whether every line has this mark as often, which marks that are merely in names do not. */
static bool is_regular(const parser *p, char mark)
{
    size_t usual = 0;
    for (size_t i = 0; i < p->lines.count; i++) {
        const char *line = p->lines.text[i];
        if (is_comment(line) || line[strspn(line, " \t")] == '\0')
            continue;
        size_t n = count_unquoted(line, mark);
        if (n == 0 || (usual > 0 && n != usual))
            return false;
        usual = n;
    }
    return true;
}

/* Whether the first line is all words, as a header is, and settles the separator as this mark. */
static bool is_parted_only_by(const parser *p, char mark)
{
    const char *header = p->lines.count > 1 ? p->lines.text[0] : "";
    size_t n = count_unquoted(header, mark), n_others = 0;
    for (const char *other = ";|\t,"; *other; other++)
        n_others += *other == mark ? 0 : count_unquoted(header, *other);
    return n > 1 && n_others == 0 && !strpbrk(header, DIGITS) && !is_comment(header) &&
           is_regular(p, mark);
}

static vx_status choose_separator(parser *p, bool one_series)
{
    const char *first = NULL, *last = NULL;
    for (size_t i = 0; i < p->lines.count; i++) {
        const char *line = p->lines.text[i];
        if (!is_comment(line) && strpbrk(line, DIGITS)) {
            first = first ? first : line;
            last = line;
        }
    }
    for (const char *mark = ";\t,"; *mark; mark++) {
        p->separator = *mark;
        if (is_parted_only_by(p, *mark))
            return VOXCLUST_OK;
    }
    p->separator = ' ';
    for (const char *mark = ";|\t"; last && *mark; mark++) {
        if (has_unquoted(last, *mark) &&
            (*mark != '\t' || !strchr(last, ',') || !strchr(last, '.'))) {
            p->separator = *mark;
            return VOXCLUST_OK;
        }
    }
    if (!last || has_spaced_numbers(last) || has_spaced_numbers(first))
        return VOXCLUST_OK;
    comma_evidence commas = weigh_commas(p);
    if (!commas.possible || (commas.first && !commas.certain && !one_series))
        p->separator = has_unquoted(last, ',') || has_unquoted(first, ',') ? ',' : ' ';
    else if (commas.first && !commas.certain && commas.both_rise)
        return VX_BAD_INPUT(p->arena->ctx,
                            "%s, line %zu: '%.40s' could be one number or two; add a first line "
                            "that names the columns",
                            p->path, commas.first, p->lines.text[commas.first - 1]);
    return VOXCLUST_OK;
}

/* ---- Cells ---- */

static bool parts(const parser *p, char c)
{
    return c == p->separator || (p->separator == ' ' && c == '\t');
}

/* Cuts the next cell off `*line`, which becomes NULL after the last. */
static char *next_cell(const parser *p, char **line)
{
    char *cell = *line, *in = cell + strspn(cell, p->separator == '\t' ? " " : " \t"), *out = cell;
    bool quoted = *in == '"';
    for (in += quoted; *in && (quoted || !parts(p, *in)); in++) {
        if (quoted && *in == '"' && in[1] != '"')
            quoted = false;
        else
            *out++ = *(in += quoted && *in == '"');
    }
    *line = *in ? in + 1 : NULL;
    *out = '\0';
    return vx_trim(cell);
}

/* Empty cells at the end do not count. */
static record split(const parser *p, char *line, size_t number, char **room)
{
    record r = {room, 0, number, 0};
    for (size_t n = 0; line; n++) {
        room[n] = next_cell(p, &line);
        r.count = room[n][0] ? n + 1 : r.count;
        r.width = p->separator == ' ' ? r.count : n + 1;
    }
    return r;
}

static size_t count_cells(const parser *p, const char *line)
{
    size_t n = 1;
    for (; *line; line++)
        n += parts(p, *line);
    return n;
}

static bool has_number(const record *r)
{
    for (size_t c = 0; c < r->count; c++)
        if (is_number(r->cells[c]))
            return true;
    return false;
}

static bool is_among(const char *cell, const char *const *words)
{
    while (*words && strcasecmp(cell, *words) != 0)
        words++;
    return *words != NULL;
}

bool vx_table_is_word(const char *cell)
{
    static const char *const missing[] = {"",    "na",   "n/a",      "nan",       "null",
                                          "inf", "-inf", "infinity", "-infinity", NULL};
    return !is_number(cell) && !is_among(cell, missing) && !is_error_value(cell);
}

vx_short_text vx_table_letters(const char *text)
{
    vx_short_text letters = {""};
    for (size_t n = 0; *text && n < sizeof letters.text - 1; text++)
        if (isalnum((unsigned char)*text) || (unsigned char)*text > 127)
            letters.text[n++] = (char)tolower((unsigned char)*text);
    return letters;
}

bool vx_table_is_missing(const char *cell)
{
    static const char *const words[] = {"", "na", "nan", "null", NULL};
    return is_among(vx_table_letters(cell).text, words);
}

/* A title or a header has words where the last row has numbers. pandas heads its index with
 * nothing, and a column that has no name with 0. */
static bool is_heading(const record *r, const record *above, const record *last)
{
    if (r->count > 1 && !r->cells[0][0] && strcmp(r->cells[1], "0") == 0 && last->cells[0][0])
        return true;
    /* Below a whole header, anything like a number is data, however badly typed. */
    bool numeric = has_number(r) || strspn(r->cells[0], DIGITS) > 0;
    if (above && above->count == last->count && !has_number(above) && numeric)
        return false;
    for (size_t c = 0; c < vx_min(r->count, last->count); c++)
        if (vx_table_is_word(r->cells[c]) && (is_number(last->cells[c]) || !has_number(r)))
            return true;
    return false;
}

static bool gives_units(const record *r)
{
    static const char *const units[] = {"-", "---", "s", "ms", "sec", "min", "a.u.", NULL};
    for (size_t c = 0; c < r->count; c++)
        if (is_among(r->cells[c], units) || r->cells[c][0] == '(' || r->cells[c][0] == '[')
            return true;
    return false;
}

/* ---- The table ---- */

/* R leaves the column of row names without a heading. */
static void name_columns(const parser *p, const record *header, vx_table *table)
{
    size_t shift = header->count + 1 == table->n_columns && strcmp(table->cells[0], "1") == 0;
    for (size_t c = 0; c < table->n_columns; c++)
        table->names[c] = c >= shift && c - shift < header->count ? header->cells[c - shift] : "";
    /* One name that had spaces in it is put together again. */
    for (size_t c = 1; p->separator == ' ' && table->n_columns == 1 && c < header->count; c++) {
        char *end = header->cells[0] + strlen(header->cells[0]);
        *end = ' ';
        memmove(end + 1, header->cells[c], strlen(header->cells[c]) + 1);
    }
}

static vx_status fill(parser *p, const record *header, const record *rows, size_t n_rows,
                      vx_table *table)
{
    *table = (vx_table){.path = p->path, .n_rows = n_rows};
    table->n_columns = p->separator == ' ' ? 0 : header->count; /* a named column may be empty */
    for (const record *r = rows; r < rows + n_rows; r++) {
        table->n_columns = vx_max(table->n_columns, r->count);
        for (size_t c = 0; c < r->count && !p->decimal; c++)
            if (is_number(r->cells[c])) /* a date's points prove nothing */
                p->decimal = proven_decimal(r->cells[c]);
    }
    table->names = VX_NEW(p->arena, const char *, table->n_columns);
    table->lines = VX_NEW(p->arena, size_t, n_rows);
    table->widths = VX_NEW(p->arena, size_t, n_rows);
    table->cells = VX_NEW(p->arena, const char *, vx_mul(n_rows, table->n_columns));
    table->values = VX_NEW(p->arena, double, vx_mul(n_rows, table->n_columns));
    if (!table->values)
        return p->arena->status;
    for (size_t r = 0, at = 0; r < n_rows; r++) {
        VX_TRY(vx_poll(p->arena->ctx));
        table->lines[r] = rows[r].line;
        table->widths[r] = vx_min(rows[r].width, table->n_columns);
        for (size_t c = 0; c < table->n_columns; c++, at++) {
            table->cells[at] = c < rows[r].count ? rows[r].cells[c] : "";
            table->values[at] = to_number(table->cells[at], p->decimal);
        }
    }
    name_columns(p, header, table);
    return VOXCLUST_OK;
}

vx_status vx_table_parse(vx_arena *arena, const char *path, vx_lines lines, bool one_series,
                         vx_table *table)
{
    parser p = {.arena = arena, .path = path, .lines = lines};
    VX_TRY(choose_separator(&p, one_series));
    size_t n_cells = 0, n_rows = 0, last = SIZE_MAX, first = 0;
    for (size_t i = 0; i < lines.count; i++)
        n_cells += count_cells(&p, lines.text[i]);
    record *rows = VX_NEW(arena, record, lines.count), comment = {0};
    char **room = VX_NEW(arena, char *, n_cells);
    if (!room)
        return arena->status;

    for (size_t i = 0; i < lines.count; i++) {
        char *line = lines.text[i];
        size_t n = count_cells(&p, line);
        bool aside = is_comment(line);
        record r = split(&p, aside ? line + strspn(line, "#%` \t") : line, i + 1, room);
        room += n;
        if (aside && last == SIZE_MAX)
            comment = r; /* NumPy writes its header as a comment */
        if (aside || r.count == 0)
            continue;
        last = has_number(&r) ? n_rows : last;
        rows[n_rows++] = r;
    }
    if (last == SIZE_MAX)
        return VX_BAD_INPUT(arena->ctx, "%s holds no numbers", path);
    while (first < last && is_heading(&rows[first], first ? &rows[first - 1] : NULL, &rows[last]))
        first++;
    if (comment.count != rows[last].count)
        comment.count = 0;
    const record *header = first > 0 ? &rows[first - 1] : &comment;
    header -= first > 1 && gives_units(header) && header[-1].count >= header->count;
    return fill(&p, header, rows + first, n_rows - first, table);
}

vx_status vx_table_read(vx_arena *arena, const char *path, bool one_series, vx_table *table)
{
    vx_lines lines = {0};
    VX_TRY(vx_lines_read(arena, path, &lines));
    VX_TRY(vx_lines_make_utf8(arena, &lines));
    return vx_table_parse(arena, path, lines, one_series, table);
}

vx_status vx_table_require(vx_context *ctx, const vx_table *table, size_t row, size_t column)
{
    size_t at = row * table->n_columns + column, line = table->lines[row];
    if (!isnan(table->values[at]))
        return VOXCLUST_OK;
    if (table->cells[at][0] == '\0')
        return VX_BAD_INPUT(ctx, "%s, line %zu: column %zu is empty", table->path, line,
                            column + 1);
    return VX_BAD_INPUT(ctx, "%s, line %zu: '%.40s' is not a number", table->path, line,
                        table->cells[at]);
}
