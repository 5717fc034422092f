#include "volume/layouts/sift.h"

#include "volume/layouts/fields.h"
#include "volume/planes/map.h"

typedef struct {
    vx_volume *volume;
    vx_arena arena;
    vx_names *files;
    bool in_folder;
    vx_fields fields;
} sifting;

static vx_status refuse_unlike(const sifting *s)
{
    const char *const *paths = s->files->paths;
    for (size_t f = 1; f < s->files->count; f++) {
        if (vx_fields_differ(paths[0], paths[f]))
            return VX_BAD_INPUT(s->volume->ctx,
                                "the names %s and %s speak of different channels, planes or "
                                "positions, and follow no one pattern; name the files of one, or "
                                "give them their order with --list",
                                paths[0], paths[f]);
        if (s->in_folder && !vx_fields_only_numbers_differ(paths[0], paths[f]))
            return VX_BAD_INPUT(s->volume->ctx,
                                "%s holds files that are not named alike, such as %s and %s; name "
                                "those of the recording",
                                s->volume->name, vx_basename(paths[0]), vx_basename(paths[f]));
    }
    return VOXCLUST_OK;
}

/* Names count from 0 or from 1, or else skip the channels that were not saved. */
static void warn_of_numbering(const sifting *s, size_t field, const uint32_t *ranks, size_t n_files)
{
    vx_alternatives *channel = &s->volume->channel;
    for (size_t f = 0; f < n_files && channel->count > 1; f++) {
        uint64_t number = s->fields.values[f * s->fields.count + field];
        if (ranks[f] != channel->index)
            continue;
        if (number > channel->index + 1 && number <= VX_MAX_INDEX)
            vx_warn(s->volume->ctx, "--channel counts those that are there, so %s means that of %s",
                    vx_grouped(channel->index + 1).text, s->files->paths[f]);
        return;
    }
}

/* A word in a name is only a hint, so here even a position must be chosen. */
static vx_status keep_one(sifting *s, const char *role, vx_short_text *letters)
{
    vx_names *files = s->files;
    vx_volume *volume = s->volume;
    const vx_field *field = vx_fields_with(&s->fields, role);
    const char *what = role[0] == 'c' ? "channel" : "position";
    uint64_t *given = role[0] == 'c' ? &volume->options.channel : &volume->options.position;
    uint64_t count = 0, index;
    uint32_t *ranks;
    if (!field || (role[0] == 'c' && volume->options.axes && strpbrk(volume->options.axes, "cC")))
        return VOXCLUST_OK;
    VX_TRY(vx_fields_rank(&s->arena, &s->fields, files->count, role, &ranks, &count));
    if (*given == 0 && count > 1)
        return VX_BAD_INPUT(volume->ctx,
                            "the names of %s speak of %s %ss, as in %s; choose one with --%s, or "
                            "give --fields %s if that counts time",
                            volume->name, vx_grouped(count).text, what, field->example.text, what,
                            vx_fields_letters(&s->fields, role[0] == 'c' ? "zp" : "zc").text);
    VX_TRY((role[0] == 'c' ? vx_volume_channel : vx_volume_position)(volume, count, &index));
    if (role[0] == 'c')
        warn_of_numbering(s, (size_t)(field - s->fields.fields), ranks, files->count);
    *given = 0;
    size_t kept = 0, width = s->fields.count;
    for (size_t f = 0; f < files->count; f++) {
        if (ranks[f] != index)
            continue;
        memmove(s->fields.values + kept * width, s->fields.values + f * width,
                width * sizeof *s->fields.values);
        files->paths[kept++] = files->paths[f];
    }
    files->count = kept;

    /* Fields that have stopped varying need no letter any more. */
    *letters = (vx_short_text){""};
    for (size_t i = 0; i < width; i++) {
        bool varies = false;
        for (size_t f = 1; f < kept; f++)
            varies |= s->fields.values[f * width + i] != s->fields.values[i];
        if (varies)
            vx_append(letters->text, sizeof letters->text, "%c", s->fields.fields[i].role);
    }
    return VOXCLUST_OK;
}

static vx_status sift(sifting *s, vx_arena *arena)
{
    const vx_names *files = s->files;
    vx_input_options *options = &s->volume->options;
    vx_short_text letters = {""};
    size_t n_before = files->count;
    VX_TRY(vx_fields_find(&s->arena, files, options->fields, &s->fields));
    if (!s->fields.alike && !options->list)
        return refuse_unlike(s);
    VX_TRY(keep_one(s, "p", &letters));
    VX_TRY(keep_one(s, "c", &letters));
    if (options->fields && files->count < n_before)
        options->fields = vx_strdup(arena, letters.text);
    return arena->status;
}

vx_status vx_sift_files(vx_arena *arena, vx_volume *volume, bool in_folder, vx_names *files)
{
    sifting s = {volume, vx_arena_new(volume->ctx), files, in_folder, {0}};
    vx_status status = sift(&s, arena);
    vx_arena_free(&s.arena);
    return status;
}
