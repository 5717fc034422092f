#include "volume/zarr/codecs.h"

#include <blosc.h>
#include <isa-l/crc.h>
#include <isa-l/igzip_lib.h>
#include <lz4.h>
#include <zstd.h>

#include "volume/batch.h"

#define BLOSC_BLOCK VX_MIB /* the largest that Blosc chooses by itself */
#define ZSTD_HEAP (256 * VX_KIB)

enum { CHECKSUM_BYTES = 4, LZ4_HEADER_BYTES = 4 };

/* A chunk on its way through the steps. */
typedef struct {
    const vx_zarr_codecs *codecs;
    vx_zarr_decoder *decoder;
    unsigned char *data, *spare;
    size_t size, room;
} passage;

struct vx_zarr_codec {
    const char *name;
    bool (*undo)(passage *p, uint64_t unit); /* NULL if it only rounds the samples */
    /* Reads its settings, and tells whether we can follow them. May be NULL. */
    bool (*configure)(const vx_zarr_codecs *codecs, const json_t *settings, uint64_t *unit);
};

/* ---- Undoing each codec ---- */

/* A step has left `size` bytes in the spare buffer. */
static bool take_spare(passage *p, size_t size)
{
    unsigned char *used = p->data;
    p->data = p->spare;
    p->spare = used;
    p->size = size;
    return true;
}

static bool undo_blosc(passage *p, uint64_t unit)
{
    size_t size;
    (void)unit;
    if (blosc_cbuffer_validate(p->data, p->size, &size) != 0 || size > p->room)
        return false;
    int got = blosc_decompress_ctx(p->data, p->spare, size, 1);
    return got > 0 && take_spare(p, (size_t)got);
}

static bool undo_zstd(passage *p, uint64_t unit)
{
    vx_zarr_decoder *decoder = p->decoder;
    (void)unit;
    if (!decoder->zstd)
        decoder->zstd = ZSTD_createDCtx();
    decoder->out_of_memory = !decoder->zstd;
    if (!decoder->zstd)
        return false;
    size_t size = ZSTD_decompressDCtx(decoder->zstd, p->spare, p->room, p->data, p->size);
    return !ZSTD_isError(size) && take_spare(p, size);
}

/* Writers mix up the two wrappers, so the bytes decide. */
static bool undo_deflate(passage *p, uint64_t unit)
{
    struct inflate_state *state = (void *)(p->decoder->work + 2 * p->room);
    (void)unit;
    isal_inflate_init(state);
    state->crc_flag =
        VX_HEAD_SHOWS(((vx_head){p->data, p->size}), 0, "\x1f\x8b") ? ISAL_GZIP : ISAL_ZLIB;
    state->next_in = p->data;
    state->avail_in = (uint32_t)p->size;
    state->next_out = p->spare;
    state->avail_out = (uint32_t)p->room;
    return isal_inflate(state) == ISAL_DECOMP_OK && state->block_state == ISAL_BLOCK_FINISH &&
           take_spare(p, p->room - state->avail_out);
}

/* One block, after its unpacked size. */
static bool undo_lz4(passage *p, uint64_t unit)
{
    (void)unit;
    if (p->size < LZ4_HEADER_BYTES || p->size > INT_MAX)
        return false;
    int size = LZ4_decompress_safe((const char *)p->data + LZ4_HEADER_BYTES, (char *)p->spare,
                                   (int)p->size - LZ4_HEADER_BYTES, (int)vx_min(p->room, INT_MAX));
    return size >= 0 && (uint64_t)size == vx_zarr_integer(p->data, LZ4_HEADER_BYTES, false) &&
           take_spare(p, (size_t)size);
}

uint32_t vx_zarr_crc32c(uint32_t crc, unsigned char *data, size_t size)
{
    return ~crc32_iscsi(data, (int)size, ~crc);
}

static bool undo_crc32c(passage *p, uint64_t unit)
{
    (void)unit;
    if (p->size < CHECKSUM_BYTES || p->size > INT_MAX)
        return false;
    p->size -= CHECKSUM_BYTES;
    return vx_zarr_crc32c(0, p->data, p->size) ==
           vx_zarr_integer(p->data + p->size, CHECKSUM_BYTES, false);
}

static bool undo_shuffle(passage *p, uint64_t unit)
{
    if (p->size % unit != 0)
        return false;
    vx_unshuffle(p->spare, p->data, p->size / unit, unit);
    return take_spare(p, p->size);
}

static inline void add_up(unsigned char *data, size_t bytes, size_t size, bool big_endian)
{
    uint64_t sum = 0;
    for (size_t at = 0; at + size <= bytes; at += size) {
        sum += vx_zarr_integer(data + at, size, big_endian);
        vx_zarr_put_integer(data + at, size, big_endian, sum);
    }
}

static bool undo_delta(passage *p, uint64_t unit)
{
    bool big_endian = p->codecs->swapped != VX_BIG_ENDIAN;
    if (unit == 2 && !big_endian)
        add_up(p->data, p->size, 2, false);
    else
        add_up(p->data, p->size, unit, big_endian);
    return true;
}

/* ---- Their settings ---- */

static bool configure_blosc(const vx_zarr_codecs *codecs, const json_t *settings, uint64_t *unit)
{
    (void)codecs;
    *unit =
        vx_max((uint64_t)json_integer_value(json_object_get(settings, "blocksize")), BLOSC_BLOCK);
    return true;
}

static bool configure_crc32c(const vx_zarr_codecs *codecs, const json_t *settings, uint64_t *unit)
{
    (void)codecs;
    *unit = CHECKSUM_BYTES;
    return strcmp(vx_zarr_text(settings, "location"), "start") != 0;
}

static bool configure_shuffle(const vx_zarr_codecs *codecs, const json_t *settings, uint64_t *unit)
{
    enum { DEFAULT_ELEMENT = 4 };
    const json_t *given = json_object_get(settings, "elementsize");
    (void)codecs;
    *unit = given ? vx_max((uint64_t)json_integer_value(given), 1) : DEFAULT_ELEMENT;
    return true;
}

/* Of the filters that may change the type, we take those that keep it. */
static bool keeps_type(const vx_zarr_codecs *codecs, const json_t *settings, uint64_t *unit)
{
    const char *from = vx_zarr_text(settings, "dtype"), *to = vx_zarr_text(settings, "astype");
    *unit = vx_type_size(codecs->type);
    return codecs->n_steps == 0 && (!to[0] || strcmp(from, to) == 0);
}

/* The differences must be those of whole samples, in the samples' own byte order. */
static bool configure_delta(const vx_zarr_codecs *codecs, const json_t *settings, uint64_t *unit)
{
    const char *from = vx_zarr_text(settings, "dtype");
    if (!keeps_type(codecs, settings, unit) || vx_type_is_float(codecs->type))
        return false;
    char order = codecs->swapped != VX_BIG_ENDIAN ? '>' : '<';
    bool has_order = from[0] == order || from[0] == '|';
    const char *kind = from + has_order;
    return (strcmp(from, vx_type_names[codecs->type]) == 0 && !codecs->swapped) ||
           ((has_order || !codecs->swapped) && (kind[0] == 'u' || kind[0] == 'i') &&
            kind[1] == (char)('0' + *unit));
}

static const struct vx_zarr_codec known_codecs[] = {
    {"blosc", undo_blosc, configure_blosc},
    {"zstd", undo_zstd, NULL},
    {"gzip", undo_deflate, NULL},
    {"zlib", undo_deflate, NULL},
    {"lz4", undo_lz4, NULL},
    {"crc32c", undo_crc32c, configure_crc32c},
    {"shuffle", undo_shuffle, configure_shuffle},
    {"delta", undo_delta, configure_delta},
    {"quantize", NULL, keeps_type},
    {"bitround", NULL, NULL},
    {0},
};

vx_status vx_zarr_codecs_add(vx_zarr_codecs *codecs, const vx_zarr_node *node, const char *name,
                             const json_t *settings)
{
    static const char prefix[] = "numcodecs.";
    const char *bare = name + (strncmp(name, prefix, strlen(prefix)) == 0 ? strlen(prefix) : 0);
    vx_zarr_step step = {.codec = known_codecs};
    while (step.codec->name && strcmp(step.codec->name, bare) != 0)
        step.codec++;
    if (!step.codec->name)
        return vx_zarr_unsupported(node, "codec", name);
    if (step.codec->configure && !step.codec->configure(codecs, settings, &step.unit))
        return vx_zarr_unsupported(node, "less usual settings of the codec", name);
    if (codecs->n_steps == VX_ZARR_MAX_STEPS)
        return VX_BAD_INPUT(node->arena.ctx, "%s is past the limit of %d codecs",
                            node->folder.path.text, VX_ZARR_MAX_STEPS);
    const char *inner = vx_zarr_text(settings, "cname");
    vx_append(codecs->names, sizeof codecs->names, ", %s%s%s", bare, inner[0] ? " " : "", inner);
    if (step.codec->undo)
        codecs->steps[codecs->n_steps++] = step;
    return VOXCLUST_OK;
}

/* ---- All the steps ---- */

uint64_t vx_zarr_codecs_bound(const vx_zarr_codecs *codecs)
{
    uint64_t growth = codecs->n_steps > 0 ? codecs->bytes / 8 + VX_KIB : 0;
    return vx_round_up(codecs->bytes + growth, 64);
}

/* What the libraries take from the heap is counted as work space, and left untouched. */
uint64_t vx_zarr_codecs_work_size(const vx_zarr_codecs *codecs)
{
    uint64_t bound = vx_zarr_codecs_bound(codecs), heap = ZSTD_HEAP;
    if (codecs->n_steps == 0)
        return bound;
    for (size_t s = 0; s < codecs->n_steps; s++)
        if (codecs->steps[s].codec->undo == undo_blosc)
            heap += 2 * vx_min(codecs->steps[s].unit, bound);
    return 2 * bound + sizeof(struct inflate_state) + heap;
}

unsigned char *vx_zarr_decode(const vx_zarr_codecs *codecs, vx_zarr_decoder *decoder, size_t stored)
{
    size_t room = vx_zarr_codecs_bound(codecs);
    passage p = {codecs, decoder, decoder->work, decoder->work + room, stored, room};
    for (size_t s = codecs->n_steps; s-- > 0;) {
        const vx_zarr_step *step = &codecs->steps[s];
        decoder->failed = step->codec->name;
        if (!step->codec->undo(&p, step->unit))
            return NULL;
    }
    decoder->failed = NULL;
    return p.size == codecs->bytes ? p.data : NULL;
}

void vx_zarr_decoder_release(vx_zarr_decoder *decoder)
{
    ZSTD_freeDCtx(decoder->zstd);
    decoder->zstd = NULL;
}
