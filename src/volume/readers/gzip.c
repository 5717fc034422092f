#include "volume/readers/gzip.h"

#include <errno.h>
#include <isa-l/igzip_lib.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "os/os.h"
#include "volume/readers/stream.h"

#define BUFFER_BYTES (128 * VX_KIB)

typedef struct vx_gzip {
    vx_file file;
    uint64_t size, offset; /* of the packed file, and of what follows the input buffer */
    uint64_t position;     /* in the unpacked bytes */
    bool ended;
    struct inflate_state state;
    unsigned char in[BUFFER_BYTES], out[BUFFER_BYTES];
} vx_gzip;

static vx_status refill(vx_context *ctx, vx_gzip *z)
{
    z->offset -= z->state.avail_in;
    uint64_t n = vx_min(z->size - z->offset, BUFFER_BYTES);
    z->state.next_in = z->in;
    z->state.avail_in = (uint32_t)n;
    z->offset += n;
    return vx_file_read(ctx, z->file, z->in, n, z->offset - n);
}

/* A file may hold several members, as those of bgzip do, and padding after the last. */
static vx_status begin_member(vx_context *ctx, vx_gzip *z)
{
    z->offset -= z->state.avail_in;
    isal_inflate_init(&z->state);
    z->state.crc_flag = ISAL_GZIP;
    VX_TRY(refill(ctx, z));
    z->ended = z->state.avail_in < 2 || z->in[0] != 0x1f || z->in[1] != 0x8b;
    return VOXCLUST_OK;
}

static void gzip_close(vx_gzip *z)
{
    if (z)
        vx_file_close(&z->file);
}

/* Close it even if this fails. */
static vx_status gzip_open(vx_arena *arena, const char *path, vx_gzip **z)
{
    *z = VX_NEW(arena, vx_gzip, 1);
    if (!*z)
        return arena->status;
    VX_TRY(vx_file_open(arena->ctx, path, &(*z)->file, &(*z)->size));
    return begin_member(arena->ctx, *z);
}

/* Gives fewer bytes than asked only at the end. With no `data` it passes over them. */
static vx_status gzip_read(vx_context *ctx, vx_gzip *z, unsigned char *data, uint64_t size,
                           uint64_t *got)
{
    struct inflate_state *s = &z->state;
    for (*got = 0; *got < size && !z->ended;) {
        VX_TRY(vx_poll(ctx));
        if (s->avail_in == 0)
            VX_TRY(refill(ctx, z));
        uint32_t room = (uint32_t)vx_min(size - *got, data ? VX_GIB : BUFFER_BYTES);
        uint32_t offered = s->avail_in;
        s->next_out = data ? data + *got : z->out;
        s->avail_out = room;
        int result = isal_inflate(s);
        *got += room - s->avail_out;
        z->position += room - s->avail_out;
        bool stuck = s->avail_out == room && s->avail_in == offered;
        if (result == ISAL_DECOMP_OK && s->block_state == ISAL_BLOCK_FINISH)
            VX_TRY(begin_member(ctx, z));
        else if (result != ISAL_DECOMP_OK || (stuck && offered > 0))
            return VX_BAD_INPUT(ctx, "%s is damaged: its compressed data %s", z->file.name,
                                result == ISAL_INCORRECT_CHECKSUM ? "do not match their checksum"
                                                                  : "cannot be unpacked");
        else if (stuck)
            return VX_BAD_INPUT(ctx, "%s is truncated: its compressed data end early",
                                z->file.name);
    }
    return VOXCLUST_OK;
}

static vx_status skip_to(vx_context *ctx, vx_gzip *z, uint64_t position)
{
    uint64_t got;
    return gzip_read(ctx, z, NULL, position - vx_min(position, z->position), &got);
}

/* The flags and the byte after the time take few values, which tells gzip from chance. */
bool vx_gzip_recognise(vx_head head)
{
    const unsigned char *b = head.bytes;
    return VX_HEAD_SHOWS(head, 0, "\x1f\x8b\x08") && head.size > 9 && b[3] < 32 && b[8] <= 4 &&
           (b[9] < 20 || b[9] == 255);
}

vx_status vx_gzip_read_at(const vx_volume *volume, uint64_t offset, void *data, size_t size,
                          size_t *got)
{
    vx_arena arena = vx_arena_new(volume->ctx);
    vx_gzip *z;
    uint64_t n = 0;
    vx_status status = gzip_open(&arena, volume->name, &z);
    if (status == VOXCLUST_OK && z)
        status = skip_to(volume->ctx, z, offset);
    if (status == VOXCLUST_OK && z)
        status = gzip_read(volume->ctx, z, data, size, &n);
    *got = n;
    gzip_close(z);
    vx_arena_free(&arena);
    return status;
}

/* The trailer has only 32 bits of the size, and only that of the last member. */
static vx_status measure(vx_context *ctx, vx_gzip *z, uint64_t expected, uint64_t *size)
{
    unsigned char trailer[4];
    VX_TRY(vx_file_read(ctx, z->file, trailer, sizeof trailer, z->size - sizeof trailer));
    uint32_t stated = 0;
    for (size_t i = sizeof trailer; i-- > 0;)
        stated = stated << 8 | trailer[i];
    *size = expected;
    if (expected != 0 && stated == (uint32_t)expected)
        return VOXCLUST_OK;
    return gzip_read(ctx, z, NULL, UINT64_MAX, size);
}

vx_status vx_gzip_size(const vx_volume *volume, uint64_t expected, uint64_t *size)
{
    vx_arena arena = vx_arena_new(volume->ctx);
    vx_gzip *z;
    vx_status status = gzip_open(&arena, volume->name, &z);
    if (status == VOXCLUST_OK && z)
        status = measure(volume->ctx, z, expected, size);
    gzip_close(z);
    vx_arena_free(&arena);
    return status;
}

/* ---- Samples ---- */

typedef struct {
    vx_gzip *gzip;
    vx_extent extent;
    uint64_t given, total;
} samples;

static uint64_t place_of(const vx_extent *e, uint64_t at)
{
    return vx_add(e->offset,
                  vx_add(vx_mul(at / e->record_bytes, e->record_stride), at % e->record_bytes));
}

static vx_status read_samples(vx_volume *volume, void *state, void *data, size_t size, size_t *got)
{
    samples *s = state;
    uint64_t record = s->extent.record_bytes, n = 1;
    *got = 0;
    if (s->given == s->total)
        return skip_to(volume->ctx, s->gzip, UINT64_MAX);
    for (; *got < size && s->given < s->total && n > 0; *got += n, s->given += n) {
        VX_TRY(skip_to(volume->ctx, s->gzip, place_of(&s->extent, s->given)));
        VX_TRY(gzip_read(volume->ctx, s->gzip, (unsigned char *)data + *got,
                         vx_min(size - *got, record - s->given % record), &n));
    }
    return VOXCLUST_OK;
}

static vx_status too_short(vx_volume *volume, void *state, uint64_t bytes)
{
    const samples *s = state;
    (void)bytes;
    return vx_truncated(volume, s->gzip->position, vx_add(place_of(&s->extent, s->total - 1), 1));
}

static void close_samples(void *state)
{
    gzip_close(((samples *)state)->gzip);
}

vx_status vx_gzip_attach(vx_volume *volume, vx_extent extent,
                         vx_status (*wrong_length)(vx_volume *volume, void *state, uint64_t bytes))
{
    samples *s = VX_NEW(&volume->arena, samples, 1);
    if (!s)
        return volume->arena.status;
    *s = (samples){.extent = extent, .total = wrong_length ? UINT64_MAX : vx_volume_bytes(volume)};
    if (extent.record_bytes == 0)
        s->extent.record_bytes = s->extent.record_stride = s->total;
    VX_TRY(vx_stream_attach(
        volume,
        (vx_source){s, read_samples, wrong_length ? wrong_length : too_short, close_samples}));
    snprintf(volume->layout, sizeof volume->layout, "gzipped, read as a stream");
    return gzip_open(&volume->arena, volume->name, &s->gzip);
}

/* ---- Copies ---- */

static vx_status unpacking_begin(const vx_volume *volume, uint64_t size, vx_unpacking *copy)
{
    *copy = (vx_unpacking){
        .volume = volume, .arena = vx_arena_new(volume->ctx), .size = size, .file = VX_NO_FILE};
    if (size > INT64_MAX)
        return VX_BAD_INPUT(volume->ctx, "%s is damaged: its size is impossible", volume->name);
    return gzip_open(&copy->arena, volume->name, &copy->gzip);
}

static vx_status create(vx_unpacking *copy, const vx_folder *folder)
{
    vx_context *ctx = copy->volume->ctx;
    VX_TRY(vx_folder_scratch(ctx, folder, copy->size, &copy->file));
    copy->file.name = folder ? "the temporary folder" : copy->file.name;
    snprintf(copy->path.text, sizeof copy->path.text, "%s", vx_os_path_of(copy->file.fd).text);
    if (ftruncate(copy->file.fd, (off_t)copy->size) != 0)
        return VX_SYSTEM(ctx, errno, "cannot unpack %s", copy->volume->name);
    return VOXCLUST_OK;
}

vx_status vx_unpacking_in_memory(const vx_volume *volume, uint64_t size, uint64_t filled,
                                 vx_unpacking *copy)
{
    VX_TRY(unpacking_begin(volume, size, copy));
    vx_charge(&copy->arena, filled);
    VX_TRY(copy->arena.status);
    return create(copy, NULL);
}

/* /tmp often lies in memory, and /var/tmp does not. */
vx_status vx_unpacking_on_disk(const vx_volume *volume, uint64_t size, vx_unpacking *copy)
{
    const char *path = getenv("TMPDIR");
    path = path && path[0] ? path : "/var/tmp";
    vx_folder folder;
    VX_TRY(unpacking_begin(volume, size, copy));
    VX_TRY(vx_folder_open(volume->ctx, path, &folder));
    vx_warn(volume->ctx,
            "%s cannot be read in order, so it is unpacked to a temporary file of %s in %s; "
            "gunzip it, or set TMPDIR to choose the folder",
            volume->name, vx_bytes(size).text, path);
    vx_status status = vx_folder_require_space(volume->ctx, &folder, size);
    if (status == VOXCLUST_OK)
        status = create(copy, &folder);
    vx_folder_close(&folder);
    return status;
}

vx_status vx_unpack(vx_unpacking *copy, uint64_t begin, uint64_t end)
{
    vx_context *ctx = copy->volume->ctx;
    vx_gzip *z = copy->gzip;
    VX_TRY(skip_to(ctx, z, begin));
    for (uint64_t n; z->position < end && !z->ended;) {
        VX_TRY(gzip_read(ctx, z, z->out, vx_min(end - z->position, BUFFER_BYTES), &n));
        VX_TRY(vx_file_write(ctx, copy->file, z->out, n, z->position - n));
    }
    if (z->position < end)
        return vx_truncated(copy->volume, z->position, copy->size);
    return end == copy->size ? skip_to(ctx, z, UINT64_MAX) : VOXCLUST_OK;
}

void vx_unpacking_close(vx_unpacking *copy)
{
    gzip_close(copy->gzip);
    copy->gzip = NULL;
    vx_file_close(&copy->file);
    vx_arena_free(&copy->arena);
}
