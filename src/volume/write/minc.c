#include "volume/write/minc.h"

#include <errno.h>
#include <fcntl.h>
#include <isa-l/crc.h>
#include <math.h>
#include <minc.h>
#include <minc2.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "os/os.h"
#include "volume/cursor.h"
#include "volume/formats/file.h"
#include "volume/readers/h5.h"

void vx_writer_new(vx_arena *arena, const vx_writer_options *options, vx_writer *writer)
{
    /* libminc compresses a chunk again each time it is touched, so then few writes are better. */
    uint64_t bytes = options->compress ? 8 * VX_MIB : 256 * VX_KIB;
    *writer = (vx_writer){.ctx = arena->ctx, .options = *options, .range = {INFINITY, -INFINITY}};
    writer->capacity = bytes / vx_type_size(options->type);
    writer->buffer = VX_NEW(arena, unsigned char, bytes);
    vx_charge(arena, options->compress ? 2 * bytes : VX_MIB); /* libminc's copy, and HDF5's */
}

static vx_status failed(const vx_writer *writer)
{
    return VX_SYSTEM(writer->ctx, errno, "cannot write %s", writer->path.text);
}

static vx_status reads_back_wrong(const vx_writer *writer)
{
    return VX_SYSTEM(writer->ctx, 0, "cannot write %s: it does not read back as it was written",
                     writer->path.text);
}

static bool is_regular(const double *times, uint64_t n)
{
    for (uint64_t f = 2; f < n; f++)
        if (times[f] != times[0] + (double)f * (times[1] - times[0]))
            return false;
    return true;
}

static bool create_time(const vx_writer_options *o, midimhandle_t *axis)
{
    uint64_t n = o->n_frames;
    bool regular = is_regular(o->times, n);
    if (micreate_dimension(
            "time", MI_DIMCLASS_TIME,
            regular ? MI_DIMATTR_REGULARLY_SAMPLED : MI_DIMATTR_NOT_REGULARLY_SAMPLED, n, axis) < 0)
        return false;
    double step = n > 1 ? o->times[1] - o->times[0] : 1;
    if (miset_dimension_start(*axis, o->times[0]) < 0)
        return false;
    return regular ? miset_dimension_separation(*axis, step) >= 0
                   : miset_dimension_offsets(*axis, n, 0, o->times) >= 0;
}

/* An axis starts in millimetres, and libminc leaks that string whenever it is given another. */
static bool set_units(midimhandle_t axis, const char *units)
{
    return units[0] == '\0' || strcmp(units, "mm") == 0 || miset_dimension_units(axis, units) >= 0;
}

static bool create_space(const vx_axis *from, midimhandle_t *axis)
{
    midimattr_t sampling =
        from->positions ? MI_DIMATTR_NOT_REGULARLY_SAMPLED : MI_DIMATTR_REGULARLY_SAMPLED;
    return micreate_dimension(from->name, MI_DIMCLASS_SPATIAL, sampling, from->length, axis) >= 0 &&
           (!from->positions ||
            miset_dimension_offsets(*axis, from->length, 0, from->positions) >= 0) &&
           miset_dimension_start(*axis, from->start) >= 0 &&
           miset_dimension_separation(*axis, from->step) >= 0 &&
           miset_dimension_cosines(*axis, from->cosines) >= 0 && set_units(*axis, from->units);
}

static mitype_t minc_type(vx_type type)
{
    return type == VX_UINT16 ? MI_TYPE_USHORT : type == VX_UINT32 ? MI_TYPE_UINT : MI_TYPE_FLOAT;
}

static bool create_volume(vx_writer *writer, midimhandle_t *axes)
{
    const vx_writer_options *o = &writer->options;
    mivolumeprops_t properties;
    if (minew_volume_props(&properties) < 0)
        return false;
    miset_props_compression_type(properties, o->compress ? MI_COMPRESS_ZLIB : MI_COMPRESS_NONE);
    if (o->compress)
        miset_props_zlib_compression(properties, o->compress);
    /* MI_CLASS_LABEL would write an HDF5 enum, which the MINC tools cannot read. */
    int result = micreate_volume(writer->path.text, (int)writer->rank, axes, minc_type(o->type),
                                 MI_CLASS_REAL, properties, &writer->handle);
    mifree_volume_props(properties);
    return result >= 0;
}

static bool add_text(hid_t file, const char *owner, const char *name, const char *text)
{
    hid_t type = H5Tcopy(H5T_C_S1), space = H5Screate(H5S_SCALAR);
    H5Tset_size(type, strlen(text) + 1);
    hid_t attribute =
        H5Acreate_by_name(file, owner, name, type, space, H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT);
    bool added = H5Awrite(attribute, type, text) >= 0;
    vx_h5_close(attribute);
    vx_h5_close(space);
    vx_h5_close(type);
    return added;
}

/* libminc has no call for an attribute of an axis, so we add it to the file that libminc has open.
 * NIfTI says in its own way what space it is in, and we do not contradict that. */
static bool add_spacetypes(const vx_writer *writer)
{
    const vx_geometry *geometry = writer->options.geometry;
    if (geometry->has_nifti)
        return true;
    hid_t file = vx_h5_find_open(writer->path.text);
    for (const vx_axis *a = geometry->axes; a < geometry->axes + geometry->n_axes; a++) {
        char owner[64];
        snprintf(owner, sizeof owner, "/minc-2.0/dimensions/%.*s", VX_NAME_SIZE, a->name);
        if (!add_text(file, owner, "spacetype", a->spacetype[0] ? a->spacetype : VX_NATIVE_SPACE))
            return false;
    }
    return true;
}

static bool add_history(const vx_writer *writer)
{
    const char *old = writer->options.history ? writer->options.history : "";
    const char *command = writer->ctx->settings.command;
    char stamp[64];
    time_t now = time(NULL);
    struct tm local;
    strftime(stamp, sizeof stamp, "%a %b %e %H:%M:%S %Y", localtime_r(&now, &local));
    command = command ? command : "libvoxclust";
    size_t room = strlen(old) + strlen(stamp) + strlen(command) + sizeof "\n>>> \n";
    char *history = malloc(room);
    if (!history)
        return false;
    int length = snprintf(history, room, "%s%s%s>>> %s\n", old,
                          old[0] && old[strlen(old) - 1] != '\n' ? "\n" : "", stamp, command);
    /* An HDF5 attribute holds 64 KiB at most, so a long history loses its beginning. */
    size_t kept = vx_min((size_t)length, 60000);
    bool added = miadd_history_attr(writer->handle, kept + 1, history + (size_t)length - kept) >= 0;
    free(history);
    return added;
}

vx_status vx_writer_open(vx_writer *writer, const char *path)
{
    const vx_writer_options *o = &writer->options;
    midimhandle_t axes[1 + VX_SPACE_AXES] = {0};
    VX_TRY(vx_path_format(writer->ctx, &writer->path, "%s", path));
    errno = 0;
    bool made = true;
    if (o->n_frames > 0) {
        made = create_time(o, &axes[0]);
        writer->lengths[writer->rank++] = o->n_frames;
    }
    for (size_t a = 0; a < o->geometry->n_axes; a++) {
        made = made && create_space(&o->geometry->axes[a], &axes[writer->rank]);
        writer->lengths[writer->rank++] = o->geometry->axes[a].length;
    }
    if (made && create_volume(writer, axes)) {
        made = micreate_volume_image(writer->handle) >= 0 && add_spacetypes(writer) &&
               add_history(writer);
        return made ? VOXCLUST_OK : failed(writer);
    }
    vx_status status = failed(writer);
    writer->handle = NULL;
    for (size_t a = 0; a < writer->rank; a++)
        if (axes[a])
            mifree_dimension_handle(axes[a]);
    return status;
}

/* The largest box that starts at the next voxel and holds at most n. */
static uint64_t next_box(const vx_writer *writer, uint64_t n, misize_t *start, misize_t *count)
{
    uint64_t size = 1, stride = 1;
    for (size_t a = writer->rank; a-- > 0; stride *= writer->lengths[a]) {
        start[a] = writer->written / stride % writer->lengths[a];
        count[a] = size == stride ? vx_min(n / stride, writer->lengths[a] - start[a]) : 1;
        count[a] = vx_max(count[a], 1);
        size *= count[a];
    }
    return size;
}

static vx_status flush(vx_writer *writer)
{
    vx_type type = writer->options.type;
    for (uint64_t done = 0, n; done < writer->buffered; done += n, writer->written += n) {
        misize_t start[1 + VX_SPACE_AXES], count[1 + VX_SPACE_AXES];
        n = next_box(writer, writer->buffered - done, start, count);
        vx_h5_handler handler = vx_h5_silence(); /* any thread may be writing */
        errno = 0;
        int result = miset_voxel_value_hyperslab(writer->handle, minc_type(type), start, count,
                                                 writer->buffer + done * vx_type_size(type));
        vx_h5_restore(handler);
        if (result < 0)
            return failed(writer);
    }
    writer->buffered = 0;
    return VOXCLUST_OK;
}

vx_status vx_writer_append(vx_writer *writer, const void *voxels, uint64_t n)
{
    size_t size = vx_type_size(writer->options.type);
    for (uint64_t i = 0; writer->options.type == VX_FLOAT32 && i < n; i++) {
        float value = ((const float *)voxels)[i];
        writer->range[0] = value < writer->range[0] ? value : writer->range[0];
        writer->range[1] = value > writer->range[1] ? value : writer->range[1];
    }
    writer->checksum = crc32_gzip_refl(writer->checksum, voxels, n * size);
    for (uint64_t done = 0, part; done < n; done += part) {
        part = vx_min(n - done, writer->capacity - writer->buffered);
        memcpy(writer->buffer + writer->buffered * size, (const char *)voxels + done * size,
               part * size);
        writer->buffered += part;
        if (writer->buffered == writer->capacity)
            VX_TRY(flush(writer));
    }
    return VOXCLUST_OK;
}

/* With the valid range equal to the real range, an integer means itself. */
static vx_status set_range(const vx_writer *writer)
{
    double low = 0, high = (double)vx_max(writer->options.largest, 1);
    if (writer->options.type == VX_FLOAT32 && writer->range[0] <= writer->range[1]) {
        low = writer->range[0];
        high = writer->range[1];
    }
    errno = 0;
    if (miset_volume_valid_range(writer->handle, high, low) < 0 ||
        miset_volume_range(writer->handle, high, low) < 0)
        return failed(writer);
    return VOXCLUST_OK;
}

typedef struct {
    vx_batch *batch;
    size_t size;
    uint32_t checksum;
} check;

static vx_status add_to_check(void *arg)
{
    check *c = arg;
    c->checksum =
        crc32_gzip_refl(c->checksum, c->batch->frames[0], c->size * c->batch->box.n_voxels);
    return VOXCLUST_OK;
}

static vx_status check_voxels(const vx_writer *writer, vx_volume *volume)
{
    vx_arena arena = vx_arena_new(writer->ctx);
    vx_cursor cursor = vx_cursor_new(&arena, volume, writer->capacity, 1);
    check c = {.batch = &cursor.batch, .size = vx_type_size(writer->options.type)};
    vx_status status = arena.status;
    for (uint64_t v = 0; v < volume->n_voxels && status == VOXCLUST_OK; v += writer->capacity) {
        vx_box box = {v, vx_min(writer->capacity, volume->n_voxels - v), 0, 1};
        status = vx_cursor_visit(&cursor, box, add_to_check, &c);
    }
    vx_batch_release(&cursor.batch);
    vx_arena_free(&arena);
    if (status == VOXCLUST_OK && c.checksum != writer->checksum)
        return reads_back_wrong(writer);
    return status;
}

/* libminc does not report a write that fails as it closes a file, so we read the file back: the
 * header always, and the voxels unless it is a whole recording. */
static vx_status read_back(const vx_writer *writer)
{
    vx_volume volume;
    vx_status status = vx_volume_open_file(writer->ctx, writer->path.text, &volume);
    if (status == VOXCLUST_OK && (volume.scaling || !vx_encoding_is_unscaled(&volume.encoding)))
        status = reads_back_wrong(writer);
    if (status == VOXCLUST_OK && writer->options.n_frames == 0)
        status = check_voxels(writer, &volume);
    vx_volume_close(&volume);
    return status == VOXCLUST_ERROR_INPUT ? VOXCLUST_ERROR_SYSTEM : status;
}

vx_status vx_writer_close(vx_writer *writer, vx_status status)
{
    if (!writer->handle)
        return status;
    if (status == VOXCLUST_OK)
        status = flush(writer);
    if (status == VOXCLUST_OK)
        status = set_range(writer);
    errno = 0;
    int result = miclose_volume(writer->handle);
    writer->handle = NULL;
    VX_TRY(status);
    if (result < 0 || errno == ENOSPC || errno == EDQUOT || errno == EFBIG || errno == EIO)
        return failed(writer);
    VX_TRY(read_back(writer));

    vx_file file = {open(writer->path.text, O_RDONLY | O_CLOEXEC), writer->path.text};
    if (file.fd < 0 || !vx_os_sync(file.fd))
        status = failed(writer);
    vx_file_close(&file);
    return status;
}
