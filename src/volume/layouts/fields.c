#include "volume/layouts/fields.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/random.h"
#include "base/sort.h"
#include "volume/formats/caiman.h"

/* A run of digits, or of letters. */
typedef struct {
    const char *at;
    size_t size;
    bool is_number;
} token;

typedef struct {
    size_t count; /* more than there is room for, if the path has too many */
    token tokens[VX_MAX_TOKENS];
} tokens;

/* Words that come before a number, and those that name a channel by themselves. */
static const struct {
    char role;
    const char *words;
} labels[] = {
    {'c', " c ch chn chan channel color colour wavelength "},
    {'z', " z zs zplane zslice pl pln plane slice depth layer "},
    {'p', " pos position xy site tile view angle cm cam camera spm fov roi well "},
    {'s',
     " session ses trial run block part chunk day rep repeat epoch acq acquisition recording "},
    {'C', " w "}, /* these two count only beside another field */
    {'P', " p s "},
    {'t', " t tm tp time timepoint frame "},
};
static const char colours[] = " green red blue gfp egfp rfp yfp cfp gcamp rcamp rgeco tdtomato "
                              "tdtom mcherry dapi ";

/* ---- One path ---- */

static bool is_letter(char c)
{
    return isalpha((unsigned char)c) || (unsigned char)c >= 0x80;
}

/* The suffix is no part of the name, so .tif and .tiff may mix; nor is CaImAn's shape. */
static void split(const char *path, tokens *out)
{
    const char *dot = strchr(vx_basename(path), '.');
    while (dot && (isdigit((unsigned char)dot[1]) || strpbrk(dot, "_-") ||
                   strcspn(dot + 1, ".") > sizeof "tiff"))
        dot = strchr(dot + 1, '.');
    const char *end = path + vx_min(vx_caiman_stem(path), dot ? (size_t)(dot - path) : SIZE_MAX);
    out->count = 0;
    for (const char *at = path, *from = at; at < end; from = at) {
        bool digits = isdigit((unsigned char)*at);
        while (at < end && (digits ? isdigit((unsigned char)*at) : is_letter(*at)))
            at++;
        if (at == from)
            at++;
        else if (out->count++ < VX_MAX_TOKENS)
            out->tokens[out->count - 1] = (token){from, (size_t)(at - from), digits};
    }
}

static bool is_among(token word, const char *words)
{
    char sought[24] = " ";
    if (word.size == 0 || word.size + 3 > sizeof sought)
        return false;
    for (size_t i = 0; i < word.size; i++)
        sought[i + 1] = (char)tolower((unsigned char)word.at[i]);
    sought[word.size + 1] = ' ';
    return strstr(words, sought) != NULL;
}

/* "fishPlane" ends with a word of its own. */
static token last_word(token word)
{
    for (size_t i = word.size; i-- > 1;)
        if (isupper((unsigned char)word.at[i]) && islower((unsigned char)word.at[i - 1]))
            return (token){word.at + i, word.size - i, false};
    return word;
}

static char role_of_label(token word)
{
    for (size_t i = 0; i < VX_COUNT(labels); i++)
        if (is_among(word, labels[i].words) || is_among(last_word(word), labels[i].words))
            return labels[i].role;
    return '?';
}

static bool is_joined(const tokens *all, size_t i, const char *marks)
{
    if (i == 0 || i >= vx_min(all->count, VX_MAX_TOKENS))
        return false;
    token t = all->tokens[i], before = all->tokens[i - 1];
    return t.is_number && before.is_number && before.at + before.size + 1 == t.at &&
           strchr(marks, t.at[-1]);
}

/* A part of 2024-01-02 or 10:00:15, or the digits after a decimal point. */
static bool is_of_a_clock(const tokens *all, size_t i)
{
    bool left = is_joined(all, i, "-:"), right = is_joined(all, i + 1, "-:");
    return is_joined(all, i, ".") || is_joined(all, i + 1, ".") ||
           (all->tokens[i].size == 2 && ((left && (right || is_joined(all, i - 1, "-:"))) ||
                                         (right && is_joined(all, i + 2, "-:"))));
}

/* Also gives where the label starts. */
static char role_of(const tokens *all, size_t i, const char **start)
{
    token t = all->tokens[i], before = i > 0 ? all->tokens[i - 1] : t;
    size_t gap = i > 0 ? (size_t)(t.at - before.at) - before.size : SIZE_MAX;
    bool labelled = gap <= 1 && !before.is_number && t.at[-1] != '/';
    *start = t.at;
    if (t.is_number) {
        *start = labelled ? before.at : t.at;
        char role = (char)(labelled ? role_of_label(before) : '?');
        return (char)(strchr("?t", role) && is_of_a_clock(all, i) ? 'k' : role);
    }
    if (is_among(t, colours) || is_among(last_word(t), colours))
        return 'c';
    token stem =
        t.size == 1 && labelled ? before : (token){t.at, t.size - 1, false}; /* as in ChanB */
    bool lettered = (t.size == 1 || isupper((unsigned char)t.at[t.size - 1])) && stem.size > 1;
    char role = (char)(lettered ? role_of_label(stem) : '?');
    return (char)(strchr("czp", role) ? role : 'w');
}

/* A word sorts by its first bytes, and a hash tells the rest apart. */
static uint64_t value_of(token t)
{
    uint64_t value = 0, hash = 0;
    const char *at = t.at;
    if (t.is_number && vx_scan_count(&at, &value))
        return value;
    for (size_t i = 0; i < vx_max(t.size, 5); i++) {
        uint64_t byte = i < t.size ? (uint64_t)tolower((unsigned char)t.at[i]) : 0;
        value = i < 5 ? value << 8 | byte : value;
        hash = i < 5 ? 0 : vx_hash(hash, byte);
    }
    return value << 24 | hash >> 40;
}

static uint64_t hash_of_fields(const char *path, bool of_words)
{
    tokens all = {0};
    uint64_t hash = 0;
    const char *start;
    split(path, &all);
    for (size_t i = 0; i < all.count && i < VX_MAX_TOKENS; i++)
        if (of_words ? !all.tokens[i].is_number : strchr("czp", role_of(&all, i, &start)) != NULL)
            hash = vx_hash(hash, value_of(all.tokens[i]));
    return hash;
}

bool vx_fields_differ(const char *first, const char *second)
{
    return hash_of_fields(first, false) != hash_of_fields(second, false);
}

bool vx_fields_only_numbers_differ(const char *first, const char *second)
{
    return hash_of_fields(first, true) == hash_of_fields(second, true);
}

/* ---- All the paths ---- */

enum { IN_TEXT = 1, IN_SIGN = 2 };

/* It is a sign if some names lack it. */
static bool has_minus(const tokens *all, size_t i)
{
    return i > 0 && all->tokens[i].is_number && all->tokens[i].at[-1] == '-';
}

static uint64_t signed_value(const tokens *all, size_t i, unsigned varies)
{
    uint64_t value = value_of(all->tokens[i]), zero = varies & IN_SIGN ? INT64_MAX : 0;
    return zero && has_minus(all, i) ? zero - value : zero + value;
}

/* Marks the tokens that vary, and tells whether the names are alike. */
static bool compare_all(const vx_names *names, const tokens *first, unsigned char *varies)
{
    tokens other;
    for (size_t f = 1; f < names->count; f++) {
        split(names->paths[f], &other);
        if (other.count != first->count)
            return false;
        for (size_t i = 0; i < first->count; i++) {
            token a = first->tokens[i], b = other.tokens[i];
            if (a.is_number != b.is_number)
                return false;
            if (a.size != b.size || memcmp(a.at, b.at, a.size) != 0)
                varies[i] |= IN_TEXT;
            if (has_minus(first, i) != has_minus(&other, i))
                varies[i] |= IN_SIGN;
        }
    }
    return true;
}

static vx_status obey(vx_context *ctx, const char *letters, vx_fields *fields)
{
    char examples[VX_MAX_FIELDS * (sizeof(vx_short_text) + 2)] = "";
    if (letters[strspn(letters, "tzcp")] != '\0')
        return VX_BAD_USAGE(ctx, "--fields takes the letters t, z, c and p, such as tz; not '%s'",
                            letters);
    if (!fields->alike)
        return VX_BAD_INPUT(ctx, "--fields needs names that differ only in the same few places");
    for (size_t i = 0; i < fields->count; i++)
        vx_append(examples, sizeof examples, "%s%s", i > 0 ? ", " : "",
                  fields->fields[i].example.text);
    if (strlen(letters) != fields->count)
        return VX_BAD_INPUT(ctx, "--fields has %zu letters, and the names vary in %zu places (%s)",
                            strlen(letters), fields->count, examples);
    for (size_t i = 0; i < fields->count; i++)
        fields->fields[i].role = letters[i];
    return VOXCLUST_OK;
}

vx_status vx_fields_find(vx_arena *arena, const vx_names *names, const char *letters,
                         vx_fields *fields)
{
    tokens all = {0};
    unsigned char varies[VX_MAX_TOKENS] = {0};
    size_t places[VX_MAX_FIELDS] = {0};
    split(names->paths[0], &all);
    *fields = (vx_fields){.alike = all.count <= VX_MAX_TOKENS && compare_all(names, &all, varies)};
    for (size_t i = 0; fields->alike && i < all.count; i++) {
        fields->alike = !varies[i] || fields->count < VX_MAX_FIELDS;
        if (!varies[i] || !fields->alike)
            continue;
        const char *start;
        vx_field *field = &fields->fields[fields->count];
        field->role = role_of(&all, i, &start);
        snprintf(field->example.text, sizeof field->example.text, "%.*s",
                 (int)(all.tokens[i].at + all.tokens[i].size - start), start);
        token t = all.tokens[i];
        field->is_counter = t.is_number && t.size >= 4 && start < t.at && !is_letter(t.at[-1]);
        places[fields->count++] = i;
    }
    fields->count = fields->alike ? fields->count : 0;
    for (vx_field *f = fields->fields; f < fields->fields + fields->count; f++)
        if (isupper((unsigned char)f->role))
            f->role = (char)(fields->count > 1 ? tolower((unsigned char)f->role) : '?');
    if (fields->count == 1 && fields->fields[0].is_counter && strchr("czp", fields->fields[0].role))
        fields->fields[0].role = 'w';
    fields->values = VX_NEW(arena, uint64_t, names->count * fields->count);
    for (size_t f = 0; fields->values && f < names->count; f++) {
        split(names->paths[f], &all);
        for (size_t i = 0; i < fields->count; i++)
            fields->values[f * fields->count + i] =
                signed_value(&all, places[i], varies[places[i]]);
    }
    VX_TRY(arena->status);
    return letters ? obey(arena->ctx, letters, fields) : VOXCLUST_OK;
}

const vx_field *vx_fields_with(const vx_fields *fields, const char *roles)
{
    for (size_t i = 0; i < fields->count; i++)
        if (strchr(roles, fields->fields[i].role))
            return &fields->fields[i];
    return NULL;
}

vx_short_text vx_fields_letters(const vx_fields *fields, const char *roles)
{
    vx_short_text letters = {""};
    for (size_t i = 0; i < fields->count; i++)
        letters.text[i] =
            (char)(strchr(roles, fields->fields[i].role) ? fields->fields[i].role : 't');
    return letters;
}

/* ---- Ranks ---- */

typedef struct {
    const vx_fields *fields;
    bool counts[VX_MAX_FIELDS];
} ordering;

static int by_values(const void *first, const void *second, void *arg)
{
    const ordering *o = arg;
    size_t n = o->fields->count;
    const uint64_t *a = o->fields->values + *(const uint32_t *)first * n;
    const uint64_t *b = o->fields->values + *(const uint32_t *)second * n;
    for (size_t i = 0; i < n; i++)
        if (o->counts[i] && a[i] != b[i])
            return a[i] < b[i] ? -1 : 1;
    return 0;
}

vx_status vx_fields_rank(vx_arena *arena, const vx_fields *fields, size_t n_files,
                         const char *roles, uint32_t **ranks, uint64_t *n_distinct)
{
    ordering o = {.fields = fields};
    uint32_t *order = VX_NEW(arena, uint32_t, n_files);
    *ranks = VX_NEW(arena, uint32_t, n_files);
    if (!order || !*ranks)
        return arena->status;
    for (size_t i = 0; i < fields->count; i++)
        o.counts[i] = strchr(roles, fields->fields[i].role) != NULL;
    for (uint32_t f = 0; f < n_files; f++)
        order[f] = f;
    vx_sort(order, n_files, sizeof *order, by_values, &o);
    *n_distinct = 1;
    for (size_t f = 1; f < n_files; f++) {
        *n_distinct += by_values(&order[f - 1], &order[f], &o) != 0;
        (*ranks)[order[f]] = (uint32_t)*n_distinct - 1;
    }
    return VOXCLUST_OK;
}
