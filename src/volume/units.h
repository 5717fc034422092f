/* Units of length and time, by their SI symbols, by those of OME-XML, or spelt out in English.
 * The prefix micro is written u. */
#ifndef VX_VOLUME_UNITS_H
#define VX_VOLUME_UNITS_H

#include <stdbool.h>

/* Each converts `value` in place, or gives false and leaves it if it does not know a unit. */
bool vx_length_convert(double *value, const char *from, const char *to);
bool vx_time_to_seconds(double *value, const char *from);

#endif
