/* Small strings: building messages and reading option values. */
#ifndef VX_BASE_TEXT_H
#define VX_BASE_TEXT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define VX_PRINTF(string, first) __attribute__((format(printf, string, first)))

/* Returned by value, so that it can be used inside a call: printf("%s", vx_bytes(n).text). */
typedef struct {
    char text[32];
} vx_short_text;

/* "1.5 GiB" */
vx_short_text vx_bytes(uint64_t bytes);

/* "1,785,000" */
vx_short_text vx_grouped(uint64_t count);

/* Appends to the string in `buffer`, cutting what does not fit. */
void vx_append(char *buffer, size_t size, const char *format, ...) VX_PRINTF(3, 4);

/* The position of `word` in a NULL-terminated list, or -1. */
int vx_word_index(const char *const *words, const char *word);

/* Whether `word` occurs in `text`, in any case. */
bool vx_mentions(const char *text, const char *word);

/* As strcmp, but in the order in which people count: spot 9, spot 10. */
int vx_compare_counting(const char *a, const char *b);

/* The last `c` among the first `n` characters, or NULL. */
const char *vx_find_last(const char *text, size_t n, char c);

/* Reads the digits at `*text` and moves past them. False if there are none, or too many. */
bool vx_scan_count(const char **text, uint64_t *count);

#endif
