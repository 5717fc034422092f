/* Finding a setting in text such as `SI.hFastZ.enable = true` or `"Interval_ms": 500`, which
 * microscopes write for every page and need not be parsed whole. */
#ifndef VX_VOLUME_LAYOUTS_SETTINGS_H
#define VX_VOLUME_LAYOUTS_SETTINGS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The text from the start of its value on, or NULL. The key may be the end of a dotted name. */
const char *vx_setting(const char *text, const char *key);

/* Reads up to `room` numbers of a value, which may be quoted, a list in brackets, true or false.
 * Gives how many it has. */
size_t vx_setting_numbers(const char *text, const char *key, double *numbers, size_t room);

/* Moves through a value that is a list of quoted texts. Gives NULL at its end. */
const char *vx_setting_next_text(const char **list, size_t *size);

/* Its first number, or NaN. */
double vx_setting_number(const char *text, const char *key);

/* A setting as a count of at most UINT32_MAX; 0 if it is absent, negative or endless. */
uint64_t vx_as_count(double value);

#endif
