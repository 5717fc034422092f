#include "volume/input/open.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "volume/formats/file.h"
#include "volume/input/contents.h"
#include "volume/input/pipe.h"
#include "volume/join/names.h"
#include "volume/join/series.h"
#include "volume/layouts/gather.h"
#include "volume/layouts/named.h"
#include "volume/layouts/sift.h"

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

static vx_status open_whole_frames(const vx_names *files, vx_volume *volume)
{
    vx_context *ctx = volume->ctx;
    const vx_input_options options = volume->options;
    if (files->count == 1) {
        vx_volume_close(volume);
        return open_one(ctx, files->paths[0], &options, volume);
    }
    volume->options.role = VX_MEMBER;
    VX_TRY(vx_series_open(volume, files->paths, files->count));
    if (!options.list)
        vx_names_warn_of_gap(ctx, files);
    return VOXCLUST_OK;
}

/* A pipe, a Zarr folder and a file that is not there go straight to the formats. */
static bool are_plain_files(const vx_names *files)
{
    struct stat info;
    return strcmp(files->paths[0], "-") != 0 && stat(files->paths[0], &info) == 0 &&
           (S_ISREG(info.st_mode) || files->count > 1);
}

/* Metadata comes first, then the names, and last each file by itself. */
static vx_status open_files(vx_arena *arena, vx_names *files, const char *folder, vx_volume *volume)
{
    size_t n_named = files->count;
    if (!are_plain_files(files))
        return open_whole_frames(files, volume);
    VX_TRY(vx_layout_open_files(volume, files, folder));
    if (!volume->reader)
        VX_TRY(vx_sift_files(arena, volume, folder != NULL, files));
    /* What the names have settled is kept for `info`. */
    const vx_alternatives channel = volume->channel, position = volume->position;
    if (!volume->reader && files->count < n_named)
        VX_TRY(vx_layout_open_files(volume, files, folder));
    if (!volume->reader)
        VX_TRY(vx_named_open(volume, folder != NULL, files));
    if (!volume->reader)
        VX_TRY(open_whole_frames(files, volume));
    volume->channel = channel.count > 1 ? channel : volume->channel;
    volume->position = position.count > 1 ? position : volume->position;
    return VOXCLUST_OK;
}

static vx_status open_all(vx_arena *arena, const char *const *inputs, size_t n_inputs,
                          const vx_input_options *options, vx_volume *volume)
{
    vx_names files;
    vx_path name;
    const char *folder = NULL;
    VX_TRY(
        (options->list ? vx_names_from_lists : vx_names_sorted)(arena, inputs, n_inputs, &files));
    const char *first = files.paths[0];
    if (files.count > 1)
        VX_TRY(vx_path_format(arena->ctx, &name, "the set that starts with %.200s", first));
    VX_TRY(vx_volume_begin(arena->ctx, files.count > 1 ? name.text : first, options, volume));
    if (vx_contents_are_meant(&files))
        VX_TRY(vx_contents_open(arena, volume, &files, &folder));
    return volume->reader ? VOXCLUST_OK : open_files(arena, &files, folder, volume);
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
