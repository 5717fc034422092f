/* Opening an input: telling the formats apart, and noting which contents were opened. */
#include <errno.h>
#include <fcntl.h>
#include <isa-l/crc64.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/random.h"
#include "volume/gzip.h"
#include "volume/names.h"

#define HDF5_MAGIC "\x89HDF\r\n\x1a\n"
#define MAGIC(offset, literal)                                                                     \
    {                                                                                              \
        offset, sizeof(literal) - 1, literal                                                       \
    }

typedef struct {
    size_t offset, size;
    const char *bytes;
} magic;

/* Four bytes could be a voxel, so most formats must show two marks. HDF5 may begin with a block
 * of the user's, as in MATLAB's files. Older nifti_clib ends the magic of NIfTI-2 with zeros. */
static const struct format {
    const char *name;
    vx_status (*open)(vx_volume *volume);
    magic marks[2];
} formats[] = {
    {"MINC or HDF5", vx_hdf5_open, {MAGIC(0, HDF5_MAGIC)}},
    {"HDF5", vx_hdf5_open, {MAGIC(512, HDF5_MAGIC)}},
    {"HDF5", vx_hdf5_open, {MAGIC(1024, HDF5_MAGIC)}},
    {"HDF5", vx_hdf5_open, {MAGIC(2048, HDF5_MAGIC)}},
    {"MINC", vx_minc1_open, {MAGIC(0, "CDF\1"), MAGIC(8, "\0\0\0")}},
    {"MINC", vx_minc1_open, {MAGIC(0, "CDF\2"), MAGIC(8, "\0\0\0")}},
    {"NIfTI", vx_nifti_open, {MAGIC(0, "\x5c\1\0\0"), MAGIC(344, "n+1\0")}},
    {"NIfTI", vx_nifti_open, {MAGIC(0, "\0\0\1\x5c"), MAGIC(344, "n+1\0")}},
    {"NIfTI", vx_nifti_open, {MAGIC(4, "n+2\0\r\n\x1a\n")}},
    {"NIfTI", vx_nifti_open, {MAGIC(0, "\x1c\2\0\0"), MAGIC(4, "n+2\0\0\0\0\0")}},
    {"NIfTI", vx_nifti_open, {MAGIC(0, "\0\0\2\x1c"), MAGIC(4, "n+2\0\0\0\0\0")}},
    {"TIFF", vx_tiff_open, {MAGIC(0, "II*\0")}},
    {"TIFF", vx_tiff_open, {MAGIC(0, "MM\0*")}},
    {"TIFF", vx_tiff_open, {MAGIC(0, "II+\0\x08\0")}},
    {"TIFF", vx_tiff_open, {MAGIC(0, "MM\0+\0\x08")}},
};

static const magic gzip = MAGIC(0, "\x1f\x8b\x08");

static bool shows(const unsigned char *head, size_t size, magic m)
{
    return m.size == 0 ||
           (size >= m.offset + m.size && memcmp(head + m.offset, m.bytes, m.size) == 0);
}

static const struct format *identify(const unsigned char *head, size_t size)
{
    for (const struct format *f = formats; f < formats + VX_COUNT(formats); f++)
        if (shows(head, size, f->marks[0]) && shows(head, size, f->marks[1]))
            return f;
    return NULL;
}

/* The flags and the byte after the time take few values, which tells gzip from chance. */
static bool is_gzip(const unsigned char *head, size_t size)
{
    return shows(head, size, gzip) && size > 9 && head[3] < 32 && head[8] <= 4 &&
           (head[9] < 20 || head[9] == 255);
}

const char *vx_format_name(const unsigned char *head, size_t size)
{
    const struct format *format = identify(head, size);
    return format ? format->name : is_gzip(head, size) ? "gzipped" : NULL;
}

static vx_status refuse_unknown(const vx_volume *volume, const unsigned char *head, size_t size)
{
    const char *why = "is not MINC, NIfTI, TIFF or HDF5; for raw voxels give --like or --shape, "
                      "and for a list of files --list";
    bool nifti = shows(head, size, (magic)MAGIC(0, "\x5c\1\0\0")) ||
                 shows(head, size, (magic)MAGIC(0, "\0\0\1\x5c"));
    if (size == 0)
        why = "is empty";
    else if (nifti && size < 348)
        why = "is truncated: it ends within its header";
    else if ((nifti && (size <= 352 || shows(head, size, (magic)MAGIC(344, "ni1")))) ||
             shows(head, size, (magic)MAGIC(4, "ni2\0")))
        why = "is the header of a .hdr and .img pair; save the image as one .nii file";
    else if (shows(head, size, (magic)MAGIC(0, "MATLAB 5")))
        why = "is an old kind of MATLAB file; save it with -v7.3";
    else if (volume->options.role == VX_STILL)
        why = "is not MINC, NIfTI, TIFF or HDF5";
    return VX_BAD_INPUT(volume->ctx, "%s %s", volume->name, why);
}

/* ---- Fingerprints ---- */

static uint64_t stamp_of(const struct stat *info)
{
    uint64_t hash = vx_hash((uint64_t)info->st_size, (uint64_t)info->st_mtim.tv_sec);
    return vx_hash(hash, (uint64_t)info->st_mtim.tv_nsec) | 1;
}

vx_status vx_stamp_check(vx_context *ctx, const char *path, uint64_t stamp)
{
    struct stat info;
    if (stat(path, &info) == 0 && stamp_of(&info) != stamp)
        return VX_SYSTEM(ctx, 0, "%s changed while it was being read", path);
    return VOXCLUST_OK;
}

/* The size, the time of the last change and some blocks stand for the contents, which are too long
 * to read. In a series the files are many, so each gives few blocks. */
static vx_status take_fingerprint(vx_volume *volume, vx_file file, uint64_t size)
{
    unsigned char block[VX_HEAD_BYTES];
    struct stat info;
    if (fstat(file.fd, &info) != 0)
        return VX_SYSTEM(volume->ctx, errno, "cannot read %s", file.name);
    volume->fingerprint = volume->stamp = stamp_of(&info);
    uint64_t n_blocks = volume->options.role == VX_MEMBER ? 3 : 16, n = vx_min(size, sizeof block);
    for (uint64_t i = n_blocks; i-- > 0;) {
        uint64_t at = i + 1 == n_blocks ? size - n : (size - n) / (n_blocks - 1) * i;
        VX_TRY(vx_file_read(volume->ctx, file, block, n, at));
        volume->fingerprint = crc64_ecma_refl(volume->fingerprint, block, n);
    }
    volume->gzipped = is_gzip(block, n);
    return VOXCLUST_OK;
}

/* The same bytes read in another way are another input. */
static void add_reading(vx_volume *volume)
{
    const vx_input_options *o = &volume->options;
    const uint64_t numbers[] = {volume->encoding.type, volume->inner, volume->n_frames, o->slices,
                                vx_max(o->channel, 1)};
    const char *const words[] = {o->dataset, o->axes};
    uint64_t hash = volume->fingerprint;
    for (size_t i = 0; i < VX_COUNT(numbers); i++)
        hash = vx_hash(hash, numbers[i]);
    for (size_t i = 0; i < VX_COUNT(words); i++)
        if (words[i])
            hash = crc64_ecma_refl(hash + i, (const unsigned char *)words[i], strlen(words[i]));
    volume->fingerprint = hash | 1;
}

/* ---- Opening ---- */

vx_status vx_volume_head(const vx_volume *volume, void *data, size_t size, size_t *got)
{
    if (volume->gzipped)
        return vx_gzip_head(volume, data, size, got);
    vx_file file;
    uint64_t whole;
    VX_TRY(vx_file_open(volume->ctx, volume->name, &file, &whole));
    *got = vx_min(size, whole);
    vx_status status = vx_file_read(volume->ctx, file, data, *got, 0);
    vx_file_close(&file);
    return status;
}

vx_status vx_extent_attach(vx_volume *volume, vx_extent extent)
{
    return volume->gzipped ? vx_gzip_attach(volume, extent, NULL)
                           : vx_flat_attach(volume, volume->name, extent);
}

vx_status vx_volume_open_as(vx_context *ctx, const char *path, const vx_input_options *options,
                            vx_volume *volume)
{
    unsigned char head[VX_HEAD_BYTES];
    vx_file file;
    uint64_t size;
    size_t got;
    VX_TRY(vx_volume_begin(ctx, path, options, volume));
    VX_TRY(vx_file_open(ctx, path, &file, &size));
    vx_status status = take_fingerprint(volume, file, size);
    vx_file_close(&file);
    VX_TRY(status);
    VX_TRY(vx_volume_head(volume, head, sizeof head, &got));

    const struct format *format = identify(head, got);
    bool raw = options->like || options->shape;
    if (format && (raw || options->type))
        return VX_BAD_USAGE(
            ctx, "%s describes itself: --like, --shape and --type are for raw voxels", path);
    if (!format && (!raw || got == 0))
        return refuse_unknown(volume, head, got);
    VX_TRY((format ? format->open : vx_raw_open)(volume));
    add_reading(volume);
    return VOXCLUST_OK;
}

vx_status vx_volume_open_file(vx_context *ctx, const char *path, vx_volume *volume)
{
    return vx_volume_open_as(ctx, path, &(vx_input_options){.role = VX_STILL}, volume);
}

static vx_status open_one(vx_context *ctx, const char *path, const vx_input_options *options,
                          vx_volume *volume)
{
    struct stat info;
    bool standard = strcmp(path, "-") == 0;
    if (!standard && vx_is_folder(path))
        return VX_BAD_INPUT(ctx,
                            "%s is a folder, not a file; give the files in it, or --list and a "
                            "file of their names",
                            path);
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
