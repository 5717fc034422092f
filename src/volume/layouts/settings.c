#include "volume/layouts/settings.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

const char *vx_setting(const char *text, const char *key)
{
    for (const char *at = text; (at = strstr(at, key)); at++) {
        const char *value = at + strlen(key);
        value += *value == '"';
        value += strspn(value, " \t");
        if ((at == text || strchr(".\" \t\r\n", at[-1])) && (*value == '=' || *value == ':'))
            return value + 1 + strspn(value + 1, " \t");
    }
    return NULL;
}

size_t vx_setting_numbers(const char *text, const char *key, double *numbers, size_t room)
{
    const char *at = vx_setting(text, key);
    size_t n = 0;
    for (bool listed = at && *at == '['; at && (listed || n == 0); n++) {
        char *end;
        at += strspn(at, listed ? "[ \t,;" : "\"'");
        at += listed && at[0] == ']' && at[1] == ',' ? strspn(at, "], [") : 0; /* a row of JSON's */
        double number = strtod(at, &end);
        bool truth = strncmp(at, "true", 4) == 0, logical = truth || strncmp(at, "false", 5) == 0;
        if ((end == at && !logical) || *at == '\n' || *at == '\r')
            break;
        if (n < room)
            numbers[n] = logical ? truth : number;
        at = logical ? at + 5 - truth : end;
    }
    return n;
}

const char *vx_setting_next_text(const char **list, size_t *size)
{
    const char *text = *list ? strpbrk(*list, "\"]") : NULL;
    if (!text || *text++ != '"')
        return NULL;
    *size = strcspn(text, "\"");
    *list = text + *size + (text[*size] != '\0');
    return text;
}

double vx_setting_number(const char *text, const char *key)
{
    double number = NAN;
    vx_setting_numbers(text, key, &number, 1);
    return number;
}

uint64_t vx_as_count(double value)
{
    return value >= 1 && isfinite(value) ? (uint64_t)fmin(value, UINT32_MAX) : 0;
}
