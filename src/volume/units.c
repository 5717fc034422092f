#include "volume/units.h"

#include <math.h>
#include <string.h>
#include <strings.h>

/* It is `factor` times ten to the `exponent` metres or seconds. */
typedef struct {
    const char *symbol, *word;
    double factor;
    int exponent;
} unit;

/* clang-format off */
static const unit prefixes[] = {
    {"", "", 1, 0},
    {"da", "deca", 1, 1}, {"h", "hecto", 1, 2}, {"k", "kilo", 1, 3}, {"M", "mega", 1, 6},
    {"G", "giga", 1, 9}, {"T", "tera", 1, 12}, {"P", "peta", 1, 15}, {"E", "exa", 1, 18},
    {"Z", "zetta", 1, 21}, {"Y", "yotta", 1, 24},
    {"d", "deci", 1, -1}, {"c", "centi", 1, -2}, {"m", "milli", 1, -3}, {"u", "micro", 1, -6},
    {"n", "nano", 1, -9}, {"p", "pico", 1, -12}, {"f", "femto", 1, -15}, {"a", "atto", 1, -18},
    {"z", "zepto", 1, -21}, {"y", "yocto", 1, -24},
    {0},
};

/* Those that take a prefix, and those that do not. */
static const unit metres[] = {{"m", "metre", 1, 0}, {"m", "meter", 1, 0}, {0}};
static const unit other_lengths[] = {
    {"um", "micron", 1, -6}, {"Angstrom", "angstrom", 1, -10},
    {"thou", "mil", 254, -7}, {"pt", "point", 254.0 / 72, -4}, {"li", "line", 254.0 / 12, -4},
    {"in", "inch", 254, -4}, {"in", "inches", 254, -4}, {"ft", "foot", 3048, -4},
    {"ft", "feet", 3048, -4}, {"yd", "yard", 9144, -4}, {"mi", "mile", 1609344, -3},
    {"ua", "au", 149597870700, 0}, {"ly", "lightyear", 9.4607304725808, 15},
    {"pc", "parsec", 3.0856775814913673, 16},
    {0},
};
static const unit seconds[] = {{"s", "second", 1, 0}, {"s", "sec", 1, 0}, {0}};
static const unit other_times[] = {
    {"min", "minute", 60, 0}, {"min", "min", 60, 0}, {"h", "hour", 3600, 0}, {"h", "hr", 3600, 0},
    {"d", "day", 86400, 0},
    {0},
};
/* clang-format on */

/* The case of a symbol matters. That of a word does not, and it may be plural. */
static const unit *find(const unit *units, const char *name)
{
    for (const unit *u = units; u->symbol; u++) {
        size_t n = strlen(u->word);
        if (strcmp(name, u->symbol) == 0 ||
            (strncasecmp(name, u->word, n) == 0 && (!name[n] || strcasecmp(name + n, "s") == 0)))
            return u;
    }
    return NULL;
}

static bool parse(const char *name, const unit *prefixed, const unit *others, unit *found)
{
    const unit *known = find(others, name);
    for (const unit *p = prefixes; p->symbol && !known; p++) {
        size_t n_symbol = strlen(p->symbol), n_word = strlen(p->word);
        if ((strncmp(name, p->symbol, n_symbol) == 0 && find(prefixed, name + n_symbol)) ||
            (strncasecmp(name, p->word, n_word) == 0 && find(prefixed, name + n_word)))
            known = p;
    }
    if (known)
        *found = *known;
    return known != NULL;
}

/* A negative power of ten is not exact, so we divide by the positive one. */
static double scale(double value, double factor, int exponent)
{
    return exponent < 0 ? value * factor / pow(10, -exponent) : value * factor * pow(10, exponent);
}

bool vx_length_convert(double *value, const char *from, const char *to)
{
    unit a, b;
    if (!parse(from, metres, other_lengths, &a) || !parse(to, metres, other_lengths, &b))
        return false;
    *value = scale(*value, a.factor / b.factor, a.exponent - b.exponent);
    return true;
}

bool vx_time_to_seconds(double *value, const char *from)
{
    unit u;
    if (!parse(from, seconds, other_times, &u))
        return false;
    *value = scale(*value, u.factor, u.exponent);
    return true;
}
