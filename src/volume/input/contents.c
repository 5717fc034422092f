#include "volume/input/contents.h"

#include <sys/stat.h>

#include "base/vector.h"
#include "volume/formats/folder.h"
#include "volume/formats/table.h"
#include "volume/join/listing.h"
#include "volume/layouts/gather.h"

enum {
    MAX_LEVELS = 4,
    FEW_FILES = 3 /* may be only a mean image or the like */
};

/* Files are told by their bytes when they are opened, but here there may be too many to open. */
static const char *const kinds[][5] = {
    {"data.bin", "data_chan2.bin"}, /* suite2p's, among its results */
    {"*.nwb"},                      /* which may point to the others */
    {"*.tif", "*.tiff", "*.btf", "*.tf8", "*.tf2"},
    {"*.mnc", "*.mnc.gz"},
    {"*.nii", "*.nii.gz"},
    {"*.h5", "*.hdf5", "*.hdf", "*.he5"},
    {"*.ims"},
    {"*.zarr"},
    {"*.mat"},
    {"*.npy"},
    {"*.mmap"},
    {"*.raw", "*.bin", "*.dat", "*.raw.gz"}, /* with --shape or --like */
};
enum { SUITE2P = 0, NWB = 1, TIFF = 2, RAW = VX_COUNT(kinds) - 1, N_KINDS };

typedef struct {
    vx_arena *arena;
    vx_volume *volume;
    vx_vector level, below; /* paths of folders, which end with a slash */
    vx_vector files[N_KINDS];
} search;

/* suite2p keeps some settings beside the folders of its planes. A file of unknown name might be
 * an image, unless it is text. */
static bool is_image(const char *path)
{
    static const char *const others[] = {"*.txt", "*.log",    "*.csv",  "*.json",
                                         "*.md",  "ops*.npy", "db.npy", "settings.npy"};
    for (size_t i = 0; i < VX_COUNT(others); i++)
        if (vx_name_matches(path, others[i]))
            return false;
    return true;
}

static size_t kind_of(const char *path, const vx_input_options *options)
{
    bool raw = options->like || options->shape;
    for (size_t k = raw ? RAW : 0; k < (raw ? N_KINDS : RAW); k++)
        for (size_t p = 0; p < VX_COUNT(kinds[k]) && kinds[k][p]; p++)
            if (vx_name_matches(path, kinds[k][p]) && is_image(path))
                return k;
    return N_KINDS;
}

static vx_status add_folder(search *s, const char *path)
{
    vx_path folder;
    size_t n = strlen(path);
    VX_TRY(
        vx_path_format(s->arena->ctx, &folder, "%s%s", path, n && path[n - 1] == '/' ? "" : "/"));
    const char *copy = vx_strdup(s->arena, folder.text);
    return copy ? vx_vector_append(&s->below, &copy, 1) : s->arena->status;
}

/* Results are often put beside the recording that they came from. */
static vx_status sort_entries(search *s, const char *folder)
{
    vx_names entries;
    VX_TRY(vx_listing(s->arena, folder, "*", &entries));
    for (size_t i = 0; i < entries.count; i++) {
        const char **path = &entries.paths[i];
        size_t kind = kind_of(*path, &s->volume->options);
        if (kind != TIFF && vx_is_own_folder(*path))
            continue;
        if (kind < N_KINDS)
            VX_TRY(vx_vector_append(&s->files[kind], path, 1));
        else if (vx_is_folder(*path))
            VX_TRY(add_folder(s, *path));
    }
    return VOXCLUST_OK;
}

static uint64_t total_size(const vx_vector *files)
{
    uint64_t bytes = 0;
    struct stat info;
    for (size_t f = 0; f < files->count; f++)
        if (stat(((const char **)files->items)[f], &info) == 0)
            bytes = vx_add(bytes, S_ISDIR(info.st_mode) ? UINT64_MAX : (uint64_t)info.st_size);
    return bytes;
}

/* Of several kinds, the largest is the recording; the others are behaviour, stimuli or results. */
static vx_status take_files(search *s, vx_names *files)
{
    const vx_vector *best = NULL, *other = NULL;
    for (const vx_vector *kind = s->files; kind < s->files + N_KINDS; kind++) {
        if (kind->count == 0 || best == &s->files[SUITE2P])
            continue;
        bool better = !best || (best != &s->files[NWB] && total_size(kind) > total_size(best));
        other = better ? best : kind;
        best = better ? kind : best;
    }
    if (!best)
        return VOXCLUST_OK;
    const char **paths = best->items;
    if (other) {
        const char *name = vx_basename(*(const char **)other->items);
        vx_warn(s->arena->ctx,
                "%s holds files of several kinds; those like %s are read, and not %s",
                s->volume->name, vx_basename(paths[0]), name);
    }
    if (best->count <= FEW_FILES && best != &s->files[SUITE2P] && s->below.count > 0)
        vx_warn(s->arena->ctx, "%s is read, and nothing in the folders beside it, such as %s",
                paths[0], *(const char **)s->below.items);
    if (best != &s->files[TIFF])
        return vx_names_sorted(s->arena, paths, best->count, files);
    *files = (vx_names){vx_vector_copy(best, s->arena), best->count};
    return s->arena->status;
}

static vx_status descend(search *s, vx_names *files, const char **folder)
{
    for (size_t i = 0; i < files->count; i++)
        if (vx_is_folder(files->paths[i]))
            VX_TRY(add_folder(s, files->paths[i]));
    const char *first = files->count == 1 ? files->paths[0] : *(const char **)s->below.items;
    *files = (vx_names){0};
    *folder = s->volume->name;
    for (size_t level = 0; level < MAX_LEVELS && s->below.count > 0; level++) {
        vx_vector_free(&s->level);
        s->level = s->below;
        s->below = vx_vector_new(s->arena->ctx, sizeof(char *));
        const char **folders = s->level.items;
        if (s->level.count == 1) {
            *folder = folders[0];
            VX_TRY(vx_layout_open_folder(s->volume, *folder));
        }
        for (size_t f = 0; f < s->level.count && !s->volume->reader; f++)
            VX_TRY(sort_entries(s, folders[f]));
        VX_TRY(take_files(s, files));
        if (files->count > 0 || s->volume->reader)
            return VOXCLUST_OK;
    }
    return vx_refuse_folder(s->arena->ctx, first, VX_RECORDING);
}

bool vx_contents_are_meant(const vx_names *inputs)
{
    bool any = false;
    for (const char **path = inputs->paths; path < inputs->paths + inputs->count; path++) {
        bool is_folder = vx_is_folder(*path);
        if (is_folder ? vx_format_claiming(*path) || vx_is_own_folder(*path) : is_image(*path))
            return false;
        any |= is_folder;
    }
    return any;
}

vx_status vx_contents_open(vx_arena *arena, vx_volume *volume, vx_names *inputs,
                           const char **folder)
{
    vx_vector empty = vx_vector_new(arena->ctx, sizeof(char *));
    search s = {.arena = arena, .volume = volume, .level = empty, .below = empty};
    for (size_t k = 0; k < N_KINDS; k++)
        s.files[k] = empty;
    vx_status status = descend(&s, inputs, folder);
    vx_vector_free(&s.level);
    vx_vector_free(&s.below);
    for (size_t k = 0; k < N_KINDS; k++)
        vx_vector_free(&s.files[k]);
    return status;
}
