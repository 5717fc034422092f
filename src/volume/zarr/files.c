#include "volume/zarr/files.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#include "base/parallel.h"
#include "base/random.h"
#include "volume/stamp.h"

enum { ENTRY_BYTES = 16, CHECKSUM_BYTES = 4, INDEX_PIECE = 1 << 15, CENSUS_RUN = 1024 };

vx_status vx_zarr_files_open(vx_arena *arena, const vx_zarr_node *node, const vx_zarr_array *array,
                             vx_picks picks, vx_zarr_files *files)
{
    const char *path = node->folder.path.text;
    *files = (vx_zarr_files){.array = array, .count = 1, .time_axis = picks.time_axis};
    for (size_t a = 0; a < array->rank; a++) {
        bool picked = a == picks.channel_axis;
        files->first[a] = picked ? picks.channel / array->file_edges[a] : 0;
        files->counts[a] = picked ? 1 : vx_div_up(array->axes[a].length, array->file_edges[a]);
        files->count = vx_mul(files->count, files->counts[a]);
    }
    if (files->count > VX_ZARR_MAX_FILES)
        return VX_BAD_INPUT(arena->ctx,
                            "%s is past the limit of %s files; save it in larger chunks or in "
                            "shards",
                            path, vx_grouped(VX_ZARR_MAX_FILES).text);
    files->path = vx_strdup(arena, path);
    if (array->index.has_checksum)
        files->checked = VX_NEW(arena, atomic_uint_least64_t, vx_div_up(files->count, 64));
    VX_TRY(arena->status);
    files->fd = fcntl(node->folder.fd, F_DUPFD_CLOEXEC, 0);
    return files->fd < 0 ? VX_SYSTEM(arena->ctx, errno, "cannot open %s", path) : VOXCLUST_OK;
}

void vx_zarr_files_close(vx_zarr_files *files)
{
    close(files->fd);
}

/* ---- Names ---- */

typedef struct {
    uint64_t place[VX_MAX_RANK]; /* in files */
    char text[2 + VX_MAX_RANK * 21];
} file_name;

static file_name name_of(const vx_zarr_files *files, uint64_t number)
{
    const vx_zarr_array *array = files->array;
    file_name name = {.text = "c"};
    for (size_t a = array->rank; a-- > 0; number /= files->counts[a])
        name.place[a] = files->first[a] + number % files->counts[a];
    char *end = name.text + array->has_prefix;
    for (size_t a = 0; a < array->rank; a++) {
        if (end > name.text)
            *end++ = array->separator;
        end +=
            snprintf(end, (size_t)(name.text + sizeof name.text - end), "%" PRIu64, name.place[a]);
    }
    return name;
}

/* ---- The census ---- */

typedef struct {
    vx_context *ctx;
    const vx_zarr_files *files;
    pthread_mutex_t lock;
    vx_zarr_census total;
} counting;

/* A link that leads nowhere is a chunk that was not fetched, and must not pass for an absent one.
 */
static vx_status look_at(const counting *c, const char *name, struct stat *info, bool *present)
{
    const vx_zarr_files *files = c->files;
    *present = fstatat(files->fd, name, info, AT_SYMLINK_NOFOLLOW) == 0;
    if (!*present && errno == ENOENT)
        return VOXCLUST_OK;
    if (*present && (!S_ISLNK(info->st_mode) || fstatat(files->fd, name, info, 0) == 0))
        return VOXCLUST_OK;
    if (errno == ENOENT)
        return VX_BAD_INPUT(c->ctx, "%s/%s is a link to a file that is not there", files->path,
                            name);
    return VX_SYSTEM(c->ctx, errno, "cannot look for %s/%s", files->path, name);
}

static void add_census(vx_zarr_census *total, vx_zarr_census more)
{
    total->hash += more.hash;
    total->n_present += more.n_present;
    total->n_frames = vx_max(total->n_frames, more.n_frames);
}

static vx_status count_run(void *arg, size_t run, size_t worker)
{
    counting *c = arg;
    const vx_zarr_files *files = c->files;
    size_t time = files->time_axis;
    vx_zarr_census own = {0};
    (void)worker;
    for (uint64_t n = run * CENSUS_RUN; n < vx_min((run + 1) * CENSUS_RUN, files->count); n++) {
        file_name name = name_of(files, n);
        struct stat info;
        bool present;
        VX_TRY(look_at(c, name.text, &info, &present));
        uint64_t end =
            time == SIZE_MAX ? 1 : (name.place[time] + 1) * files->array->file_edges[time];
        if (present)
            add_census(&own, (vx_zarr_census){vx_hash(n, vx_stamp_of(&info)), 1, end});
    }
    pthread_mutex_lock(&c->lock);
    add_census(&c->total, own);
    pthread_mutex_unlock(&c->lock);
    return VOXCLUST_OK;
}

vx_status vx_zarr_files_count(vx_context *ctx, const vx_zarr_files *files, vx_zarr_census *census)
{
    counting c = {.ctx = ctx, .files = files, .lock = PTHREAD_MUTEX_INITIALIZER};
    vx_status status = vx_parallel(ctx, vx_workers_within(ctx, vx_memory_left(ctx), 0),
                                   vx_div_up(files->count, CENSUS_RUN), count_run, &c);
    pthread_mutex_destroy(&c.lock);
    *census = c.total;
    return status;
}

/* ---- Finding a chunk ---- */

void vx_zarr_file_begin(vx_zarr_file *file)
{
    file->number = UINT64_MAX;
    file->file = VX_NO_FILE;
}

static vx_status open_file(vx_context *ctx, const vx_zarr_files *files, uint64_t number,
                           vx_zarr_file *file)
{
    file_name name = name_of(files, number);
    struct stat info;
    vx_file_close(&file->file);
    VX_TRY(vx_path_format(ctx, &file->path, "%s/%s", files->path, name.text));
    file->number = number;
    file->file =
        (vx_file){openat(files->fd, name.text, O_RDONLY | O_CLOEXEC | O_NONBLOCK), file->path.text};
    if (file->file.fd < 0 && errno == ENOENT)
        return VOXCLUST_OK;
    if (file->file.fd < 0 || fstat(file->file.fd, &info) != 0)
        return VX_SYSTEM(ctx, errno, "cannot open %s", file->path.text);
    if (!S_ISREG(info.st_mode))
        return VX_BAD_INPUT(ctx, "%s should be the file of a chunk, and is not", file->path.text);
    file->size = (uint64_t)info.st_size;
    return VOXCLUST_OK;
}

static vx_status damaged_index(vx_context *ctx, const vx_zarr_file *file, const char *why)
{
    return VX_BAD_INPUT(ctx, "the shard %s is damaged or truncated: its index %s", file->path.text,
                        why);
}

/* Once for each shard, or twice if two threads come at once. */
static vx_status check_index(vx_context *ctx, const vx_zarr_files *files, const vx_zarr_file *file,
                             uint64_t offset)
{
    unsigned char piece[INDEX_PIECE];
    uint64_t bit = (uint64_t)1 << file->number % 64;
    uint32_t crc = 0;
    if (!files->checked || files->checked[file->number / 64] & bit)
        return VOXCLUST_OK;
    for (uint64_t left = files->array->index.n_chunks * ENTRY_BYTES, n; left > 0; left -= n) {
        n = vx_min(left, sizeof piece);
        VX_TRY(vx_file_read(ctx, file->file, piece, n, offset));
        crc = vx_zarr_crc32c(crc, piece, n);
        offset += n;
    }
    VX_TRY(vx_file_read(ctx, file->file, piece, CHECKSUM_BYTES, offset));
    if (crc != vx_zarr_integer(piece, CHECKSUM_BYTES, false))
        return damaged_index(ctx, file, "fails its checksum");
    files->checked[file->number / 64] |= bit;
    return VOXCLUST_OK;
}

static vx_status look_up(vx_context *ctx, const vx_zarr_files *files, const vx_zarr_file *file,
                         uint64_t entry, vx_zarr_extent *extent)
{
    const vx_zarr_index *index = &files->array->index;
    uint64_t size = index->n_chunks * ENTRY_BYTES + (index->has_checksum ? CHECKSUM_BYTES : 0);
    unsigned char bytes[ENTRY_BYTES];
    if (file->size < size)
        return damaged_index(ctx, file, "is incomplete");
    uint64_t offset = index->at_start ? 0 : file->size - size;
    VX_TRY(check_index(ctx, files, file, offset));
    VX_TRY(vx_file_read(ctx, file->file, bytes, sizeof bytes, offset + entry * ENTRY_BYTES));
    extent->offset = vx_zarr_integer(bytes, ENTRY_BYTES / 2, index->big_endian);
    extent->size = vx_zarr_integer(bytes + ENTRY_BYTES / 2, ENTRY_BYTES / 2, index->big_endian);
    extent->present = extent->offset != UINT64_MAX || extent->size != UINT64_MAX;
    if (extent->present && vx_add(extent->offset, extent->size) > file->size)
        return damaged_index(ctx, file, "places a chunk past its end");
    return VOXCLUST_OK;
}

vx_status vx_zarr_locate(vx_context *ctx, const vx_zarr_files *files, const uint64_t *corner,
                         vx_zarr_file *file, vx_zarr_extent *extent)
{
    const vx_zarr_array *array = files->array;
    uint64_t number = 0, entry = 0;
    for (size_t a = 0; a < array->rank; a++) {
        number = number * files->counts[a] + corner[a] / array->file_edges[a] - files->first[a];
        entry += corner[a] % array->file_edges[a] / array->axes[a].edge * array->index.strides[a];
    }
    if (number != file->number)
        VX_TRY(open_file(ctx, files, number, file));
    *extent = (vx_zarr_extent){.present = file->file.fd >= 0};
    if (extent->present && array->index.n_chunks > 0)
        return look_up(ctx, files, file, entry, extent);
    extent->size = extent->present ? file->size : 0;
    return VOXCLUST_OK;
}
