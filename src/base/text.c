#include "base/text.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "base/sizes.h"

vx_short_text vx_bytes(uint64_t bytes)
{
    static const char *const units[] = {"bytes", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
    double value = (double)bytes;
    size_t unit = 0;
    for (; value >= 1024; unit++)
        value /= 1024;
    vx_short_text result;
    snprintf(result.text, sizeof result.text, "%.*f %s", unit > 0 && value < 100, value,
             units[unit]);
    return result;
}

vx_short_text vx_grouped(uint64_t count)
{
    char digits[24];
    int n = snprintf(digits, sizeof digits, "%" PRIu64, count);
    vx_short_text result = {{0}};
    char *out = result.text;
    for (int i = 0; i < n; i++) {
        if (i > 0 && (n - i) % 3 == 0)
            *out++ = ',';
        *out++ = digits[i];
    }
    return result;
}

void vx_append(char *buffer, size_t size, const char *format, ...)
{
    size_t used = strlen(buffer);
    va_list args;
    va_start(args, format);
    vsnprintf(buffer + used, size - used, format, args);
    va_end(args);
}

int vx_word_index(const char *const *words, const char *word)
{
    for (int i = 0; words[i]; i++)
        if (strcmp(words[i], word) == 0)
            return i;
    return -1;
}

bool vx_mentions(const char *text, const char *word)
{
    for (size_t n = strlen(word); strncasecmp(text, word, n) != 0; text++)
        if (!*text)
            return false;
    return true;
}

/* Numbers may have any length, so they are compared as text. */
int vx_compare_counting(const char *a, const char *b)
{
    static const char digits[] = "0123456789";
    const int plainly = strcmp(a, b);
    while (*a && *b) {
        if (strchr(digits, *a) && strchr(digits, *b)) {
            a += strspn(a, "0");
            b += strspn(b, "0");
            size_t n = strspn(a, digits), m = strspn(b, digits);
            int order = n == m ? memcmp(a, b, n) : n < m ? -1 : 1;
            if (order != 0)
                return order;
            a += n;
            b += n;
        } else if (*a == *b) {
            a++;
            b++;
        } else {
            break;
        }
    }
    return *a != *b ? (unsigned char)*a - (unsigned char)*b : plainly;
}

const char *vx_find_last(const char *text, size_t n, char c)
{
    while (n-- > 0)
        if (text[n] == c)
            return text + n;
    return NULL;
}

bool vx_scan_count(const char **text, uint64_t *count)
{
    const char *start = *text;
    for (*count = 0; **text >= '0' && **text <= '9'; ++*text)
        *count = vx_add(vx_mul(*count, 10), (uint64_t)(**text - '0'));
    return *text != start && *count != UINT64_MAX;
}
