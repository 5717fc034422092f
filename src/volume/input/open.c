#include "volume/input/open.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "volume/formats/file.h"
#include "volume/input/pipe.h"
#include "volume/join/names.h"
#include "volume/join/series.h"

static vx_status open_one(vx_context *ctx, const char *path, const vx_input_options *options,
                          vx_volume *volume)
{
    struct stat info;
    bool standard = strcmp(path, "-") == 0;
    if (!standard && (stat(path, &info) != 0 || !S_ISFIFO(info.st_mode)))
        return vx_volume_open_as(ctx, path, options, volume);
    VX_TRY(vx_volume_begin(ctx, standard ? "standard input" : path, options, volume));
    int fd = standard ? STDIN_FILENO : open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (fd < 0)
        return VX_SYSTEM(ctx, errno, "cannot open %s", path);
    return vx_pipe_open(volume, fd);
}

static vx_status open_all(vx_arena *arena, const char *const *inputs, size_t n_inputs,
                          const vx_input_options *options, vx_volume *volume)
{
    vx_names names;
    VX_TRY(
        (options->list ? vx_names_from_lists : vx_names_sorted)(arena, inputs, n_inputs, &names));
    if (names.count == 1)
        return open_one(arena->ctx, names.paths[0], options, volume);
    vx_path name;
    VX_TRY(vx_path_format(arena->ctx, &name, "%.200s and the %s after it", names.paths[0],
                          names.count == 2 ? "file" : "files"));
    VX_TRY(vx_volume_begin(arena->ctx, name.text, options, volume));
    volume->options.role = VX_MEMBER;
    VX_TRY(vx_series_open(volume, names.paths, names.count));
    if (!options->list)
        vx_names_warn_of_gap(arena->ctx, &names);
    return VOXCLUST_OK;
}

vx_status vx_volume_open(vx_context *ctx, const char *const *inputs, size_t n_inputs,
                         const vx_input_options *options, vx_volume *volume)
{
    *volume = (vx_volume){0};
    if (n_inputs == 0)
        return VX_BAD_USAGE(ctx, "an input is needed");
    for (size_t i = 0; i < n_inputs && n_inputs > 1; i++)
        if (strcmp(inputs[i], "-") == 0)
            return VX_BAD_USAGE(ctx, "standard input cannot be one of several inputs");
    vx_arena arena = vx_arena_new(ctx);
    vx_status status = open_all(&arena, inputs, n_inputs, options, volume);
    vx_arena_free(&arena);
    return status;
}
