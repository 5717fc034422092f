/* The parts that vary in the names of a set of files, and what each stands for: the 3 in fish_z3
 * is a plane, and the B in ChanB a channel. */
#ifndef VX_VOLUME_LAYOUTS_FIELDS_H
#define VX_VOLUME_LAYOUTS_FIELDS_H

#include "volume/join/names.h"
#include "volume/volume.h"

/* The limits that voxclust-input(7) states. */
enum { VX_MAX_FIELDS = 8, VX_MAX_TOKENS = 256 };

typedef struct {
    /* 't', 'z', 'c' or 'p' as in --fields; the rest count time too: 's' for a session or trial,
     * 'k' for part of a clock, '?' for a number that says nothing, and 'w' for a word that may not.
     */
    char role;
    bool is_counter;       /* as in green_channel_0001: padded, and apart from its word */
    vx_short_text example; /* from the first name, with its label */
} vx_field;

typedef struct {
    bool alike; /* all names have their words and numbers in the same places; else there are none */
    size_t count;
    vx_field fields[VX_MAX_FIELDS];
    uint64_t *values; /* [file][field], which sort as the fields do */
} vx_fields;

/* `letters` is the value of --fields, or NULL. */
vx_status vx_fields_find(vx_arena *arena, const vx_names *names, const char *letters,
                         vx_fields *fields);

/* The first field with one of these roles, or NULL. */
const vx_field *vx_fields_with(const vx_fields *fields, const char *roles);

/* "tz", the value of --fields that takes every field but those of these roles for time. */
vx_short_text vx_fields_letters(const vx_fields *fields, const char *roles);

/* Gives each file the rank, from 0, of its values in the fields that have one of these roles. */
vx_status vx_fields_rank(vx_arena *arena, const vx_fields *fields, size_t n_files,
                         const char *roles, uint32_t **ranks, uint64_t *n_distinct);

/* Whether two paths speak of different channels, planes or positions. */
bool vx_fields_differ(const char *first, const char *second);

bool vx_fields_only_numbers_differ(const char *first, const char *second);

#endif
