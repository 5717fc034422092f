#include "volume/join/names.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/text.h"
#include "io/file.h"
#include "io/lines.h"
#include "volume/formats/caiman.h"

#define DIGITS "0123456789"

typedef struct {
    const char *path;
    size_t index, group;
} entry;

/* ---- Order ---- */

static int compare_sizes(size_t a, size_t b)
{
    return (a > b) - (a < b);
}

/* Numbers may have any length, so they are compared as text. */
static int compare_numbers(const char *a, const char *b)
{
    for (;;) {
        a += strcspn(a, DIGITS);
        b += strcspn(b, DIGITS);
        if (!*a || !*b)
            return compare_sizes(*a != '\0', *b != '\0');
        a += strspn(a, "0");
        b += strspn(b, "0");
        size_t n = strspn(a, DIGITS), m = strspn(b, DIGITS);
        int order = n == m ? memcmp(a, b, n) : compare_sizes(n, m);
        if (order != 0)
            return order;
        a += n;
        b += m;
    }
}

static int compare_words(const char *a, const char *b)
{
    for (;; a++, b++) {
        a += strspn(a, DIGITS);
        b += strspn(b, DIGITS);
        if (*a != *b || !*a)
            return *a - *b;
    }
}

static int by_numbers(const void *first, const void *second)
{
    const entry *a = first, *b = second;
    int order = compare_sizes(a->group, b->group);
    order = order ? order : compare_numbers(a->path, b->path);
    return order ? order : compare_sizes(a->index, b->index);
}

static int by_words(const void *first, const void *second)
{
    const entry *a = first, *b = second;
    int order = compare_words(a->path, b->path);
    return order ? order : compare_sizes(a->index, b->index);
}

static const char *stem_of(vx_arena *arena, const char *path)
{
    size_t length = vx_caiman_stem(path);
    char *copy = path[length] ? VX_NEW(arena, char, length + 1) : NULL;
    return copy ? memcpy(copy, path, length) : path;
}

int vx_names_compare(const void *first, const void *second)
{
    const char *a = *(const char *const *)first, *b = *(const char *const *)second;
    int order = compare_numbers(a, b);
    return order ? order : strcmp(a, b);
}

vx_status vx_names_sorted(vx_arena *arena, const char *const *paths, size_t n, vx_names *names)
{
    entry *entries = VX_NEW(arena, entry, n);
    *names = (vx_names){VX_NEW(arena, const char *, n), n};
    if (!names->paths)
        return arena->status;
    for (size_t i = 0; i < n; i++)
        entries[i] = (entry){stem_of(arena, paths[i]), i, 0};
    VX_TRY(arena->status);
    qsort(entries, n, sizeof *entries, by_numbers);
    bool tied = false;
    for (size_t i = 1; i < n; i++)
        tied |= compare_numbers(entries[i - 1].path, entries[i].path) == 0;
    if (tied) {
        qsort(entries, n, sizeof *entries, by_words);
        for (entry *e = entries; e < entries + n; e++)
            e->group =
                e > entries && compare_words(e[-1].path, e->path) == 0 ? e[-1].group : e->index;
        qsort(entries, n, sizeof *entries, by_numbers);
    }
    for (size_t i = 0; i < n; i++)
        names->paths[i] = paths[entries[i].index];
    return VOXCLUST_OK;
}

/* How far the one number that differs goes up; 0 if the paths differ in more than that. */
static uint64_t step_between(const char *a, const char *b)
{
    size_t same = 0;
    uint64_t from, to;
    while (a[same] && a[same] == b[same])
        same++;
    while (same > 0 && strchr(DIGITS, a[same - 1]))
        same--;
    a += same;
    b += same;
    return vx_scan_count(&a, &from) && vx_scan_count(&b, &to) && strcmp(a, b) == 0 ? to - from : 0;
}

void vx_names_warn_of_gap(vx_context *ctx, const vx_names *names)
{
    uint64_t least = UINT64_MAX, most = 0;
    size_t widest = 0;
    for (size_t i = 1; i < names->count; i++) {
        uint64_t step = step_between(names->paths[i - 1], names->paths[i]);
        least = step ? vx_min(least, step) : least;
        widest = step > most ? i : widest;
        most = vx_max(most, step);
    }
    if (most / 2 >= least)
        vx_warn(ctx,
                "the numbers skip from %s to %s; the frames count as evenly spaced unless the "
                "files or --times give their times",
                names->paths[widest - 1], names->paths[widest]);
}

/* ---- Lists ---- */

/* NULL for a line that names nothing. A spreadsheet may quote the name and add empty cells. */
static char *name_on(char *line)
{
    size_t length = strlen(line);
    while (length > 0 && strchr(",; \t", line[length - 1]))
        line[--length] = '\0';
    line = vx_trim(line);
    length = strlen(line);
    if (length >= 2 && strchr("\"'", line[0]) && line[length - 1] == line[0]) {
        line[length - 1] = '\0';
        line++;
    }
    return line[0] == '\0' || line[0] == '#' ? NULL : line;
}

/* Looks beside the list and then in the current folder, and again as if Windows had written the
 * name, with backslashes and in its own encoding. */
static vx_status resolve(vx_arena *arena, const char *list, size_t number, char *name,
                         const char **found)
{
    int folder = name[0] == '/' ? 0 : (int)(vx_basename(list) - list);
    for (int attempt = 0; attempt < 4; attempt++) {
        vx_path path;
        if (attempt == 2)
            VX_TRY(vx_lines_make_utf8(arena, &(vx_lines){&name, 1}));
        VX_TRY(vx_path_format(arena->ctx, &path, "%.*s%s", attempt % 2 ? 0 : folder, list, name));
        for (char *c = path.text; attempt >= 2 && (c = strchr(c, '\\'));)
            *c = '/';
        if (access(path.text, F_OK) == 0) {
            *found = vx_strdup(arena, path.text);
            return arena->status;
        }
    }
    return VX_BAD_INPUT(arena->ctx, "%s, line %zu: there is no file '%.200s'", list, number, name);
}

vx_status vx_names_from_lists(vx_arena *arena, const char *const *lists, size_t n, vx_names *names)
{
    vx_lines *lines = VX_NEW(arena, vx_lines, n);
    size_t n_lines = 0;
    for (size_t i = 0; lines && i < n; n_lines += lines[i++].count)
        VX_TRY(vx_lines_read(arena, strcmp(lists[i], "-") ? lists[i] : "/dev/stdin", &lines[i]));
    *names = (vx_names){VX_NEW(arena, const char *, n_lines), 0};
    if (!lines || !names->paths)
        return arena->status;
    for (size_t i = 0; i < n; i++) {
        size_t before = names->count;
        for (size_t l = 0; l < lines[i].count; l++) {
            char *name = name_on(lines[i].text[l]);
            if (name)
                VX_TRY(resolve(arena, lists[i], l + 1, name, &names->paths[names->count++]));
        }
        if (names->count == before)
            return VX_BAD_INPUT(arena->ctx, "%s names no files", lists[i]);
    }
    return VOXCLUST_OK;
}
