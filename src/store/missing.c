#include "store/missing.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <isa-l/crc.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { DIGIT_BITS = 7, MORE = 1 << DIGIT_BITS, MOST_DIGITS = 4 }; /* of a number in a list */

_Static_assert(VX_MAX_FRAMES < 1 << DIGIT_BITS * MOST_DIGITS, "a count of frames is a number");

vx_chunk_name vx_missing_file(uint64_t index)
{
    vx_chunk_name name;
    snprintf(name.text, sizeof name.text, "summary/%" PRIu64 ".missing", index);
    return name;
}

/* The checksum also covers whose list it is. */
static uint32_t first_crc(const vx_store *store, uint64_t index)
{
    const uint32_t owner[] = {(uint32_t)index, store->id};
    return crc32_gzip_refl(0, (const void *)owner, sizeof owner);
}

/* ---- Writing ---- */

vx_status vx_missing_mark(const vx_store *store)
{
    bool is_marked = store->fates[VX_INCOMPLETE] == 0;
    if (!is_marked)
        VX_TRY(vx_folder_find(store->ctx, &store->folder, VX_MISSING_MARK, &is_marked));
    return is_marked ? VOXCLUST_OK
                     : vx_folder_put(store->ctx, &store->folder, VX_MISSING_MARK, "", 0);
}

vx_missing_writer vx_missing_writer_new(vx_arena *arena, const vx_store_header *header)
{
    vx_missing_writer writer = {.printer = VX_NEW(arena, vx_printer, 1)};
    writer.pattern = VX_NEW(arena, uint32_t, vx_pattern_words(header->basis.n_frames));
    return writer;
}

void vx_missing_begin(vx_missing_writer *writer, const vx_store *store, uint64_t index,
                      uint64_t n_zeros)
{
    *writer = (vx_missing_writer){.store = store,
                                  .index = index,
                                  .n_zeros = n_zeros,
                                  .printer = writer->printer,
                                  .pattern = writer->pattern};
}

static void put(vx_missing_writer *writer, const void *data, size_t size)
{
    writer->crc = crc32_gzip_refl(writer->crc, data, size);
    vx_print_bytes(writer->printer, data, size);
}

static size_t encode(size_t number, unsigned char *digits)
{
    size_t n = 0;
    for (; number >= MORE; number >>= DIGIT_BITS)
        digits[n++] = (unsigned char)(number % MORE + MORE);
    digits[n] = (unsigned char)number;
    return n + 1;
}

static void put_run(vx_missing_writer *writer)
{
    unsigned char digits[256];
    size_t n_frames = writer->store->header.basis.n_frames, n = encode(writer->n_rows, digits);
    n += encode(writer->row, digits + n);
    for (size_t f = 0, end, lacks = 0; f < n_frames; f = end, lacks = !lacks) {
        end = vx_pattern_next(writer->pattern, n_frames, f, !lacks);
        n += encode(end - f, digits + n);
        if (end == n_frames || n + MOST_DIGITS > sizeof digits) {
            put(writer, digits, n);
            n = 0;
        }
    }
}

static void open_draft(vx_missing_writer *writer)
{
    const vx_store *store = writer->store;
    writer->name = vx_missing_file(writer->index);
    writer->crc = first_crc(store, writer->index);
    vx_printer_open(store->ctx, &store->folder, writer->name.text, writer->printer);
    put(writer, &writer->n_zeros, sizeof writer->n_zeros);
}

void vx_missing_add(vx_missing_writer *writer, size_t row, const uint32_t *pattern)
{
    size_t size = vx_pattern_words(writer->store->header.basis.n_frames) * sizeof *pattern;
    if (writer->n_rows == 0) {
        open_draft(writer);
    } else if (row == writer->row + writer->n_rows && memcmp(pattern, writer->pattern, size) == 0) {
        writer->n_rows++;
        return;
    } else {
        put_run(writer);
    }
    memcpy(writer->pattern, pattern, size);
    writer->row = row;
    writer->n_rows = 1;
}

vx_status vx_missing_end(vx_missing_writer *writer)
{
    if (writer->n_rows == 0)
        return VOXCLUST_OK;
    put_run(writer);
    put(writer, "", 1);
    vx_print_bytes(writer->printer, &writer->crc, sizeof writer->crc);
    return vx_printer_draft(writer->printer);
}

/* ---- Reading ---- */

/* It remembers its first failure, and gives zeros from then on. */
typedef struct {
    const vx_store *store;
    vx_file file;
    uint64_t offset, size; /* of what is still to be loaded, and of all but the checksum */
    uint32_t crc;
    vx_status status;
    bool is_broken;
    size_t at, n;
    unsigned char buffer[4096];
} reader;

static unsigned take_byte(reader *r)
{
    if (r->at == r->n && !r->is_broken) {
        r->at = 0;
        r->n = vx_min(r->size - r->offset, sizeof r->buffer);
        r->status = vx_file_read(r->store->ctx, r->file, r->buffer, r->n, r->offset);
        r->is_broken = r->n == 0 || r->status != VOXCLUST_OK;
        r->crc = crc32_gzip_refl(r->crc, r->buffer, r->n);
        r->offset += r->n;
    }
    return r->is_broken ? 0 : r->buffer[r->at++];
}

static size_t take_number(reader *r, size_t least, size_t most)
{
    size_t number = 0, digit = MORE;
    for (size_t i = 0; i < MOST_DIGITS && digit >= MORE; i++) {
        digit = take_byte(r);
        number += digit % MORE << DIGIT_BITS * i;
    }
    r->is_broken |= digit >= MORE || number < least || number > most;
    return r->is_broken ? 0 : number;
}

static void take_pattern(reader *r, uint32_t *pattern)
{
    size_t n_frames = r->store->header.basis.n_frames;
    if (pattern)
        memset(pattern, 0, vx_pattern_words(n_frames) * sizeof *pattern);
    for (size_t f = 0, end, lacks = 0; f < n_frames && !r->is_broken; f = end, lacks = !lacks) {
        end = f + take_number(r, f > 0 || lacks, n_frames - f);
        for (; pattern && lacks && f < end; f++)
            vx_pattern_add(pattern, f);
    }
}

static vx_status take_runs(reader *r, uint64_t index, uint32_t *pattern, vx_missing_visit visit,
                           void *arg)
{
    size_t rows = vx_store_rows(r->store, index);
    uint32_t crc;
    for (size_t i = 0; i < sizeof(uint64_t); i++)
        take_byte(r);
    for (size_t row = 0, n; (n = take_number(r, 0, rows - row)) > 0; row += n) {
        row = take_number(r, row, rows - n);
        take_pattern(r, pattern);
        if (visit && !r->is_broken)
            visit(arg, row, n);
    }
    VX_TRY(r->status);
    if (r->is_broken)
        return VOXCLUST_OK;
    VX_TRY(vx_file_read(r->store->ctx, r->file, &crc, sizeof crc, r->size));
    r->is_broken = crc != r->crc || r->at < r->n || r->offset < r->size;
    return VOXCLUST_OK;
}

static int open_list(const vx_store *store, uint64_t index)
{
    return openat(store->folder.fd, vx_missing_file(index).text, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
}

static vx_status read_list(const vx_store *store, uint64_t index, uint32_t *pattern,
                           vx_missing_visit visit, void *arg, vx_damage *damage)
{
    struct stat info;
    vx_path path;
    damage->file = vx_missing_file(index);
    VX_TRY(vx_path_format(store->ctx, &path, "%s/%s", store->folder.path.text, damage->file.text));
    reader r = {store, {open_list(store, index), path.text}, .crc = first_crc(store, index)};
    vx_status status = VOXCLUST_OK;
    if (r.file.fd < 0 && errno == ENOENT) {
        damage->problem = "is missing";
    } else if (r.file.fd < 0 || fstat(r.file.fd, &info) != 0) {
        status = VX_SYSTEM(store->ctx, errno, "cannot read %s", path.text);
    } else {
        r.is_broken = !S_ISREG(info.st_mode) || (uint64_t)info.st_size < sizeof r.crc;
        r.size = (uint64_t)info.st_size - sizeof r.crc;
        status = take_runs(&r, index, pattern, visit, arg);
        damage->problem = r.is_broken ? "does not match its checksum" : NULL;
    }
    vx_file_close(&r.file);
    return status;
}

bool vx_missing_is_listed(const vx_store *store, const vx_seal *seal)
{
    return seal->fates[VX_INCOMPLETE] > 0 && !store->is_unlisted;
}

vx_status vx_missing_read(const vx_store *store, uint64_t index, uint32_t *pattern,
                          vx_missing_visit visit, void *arg)
{
    vx_damage damage = {0};
    if (vx_missing_is_listed(store, &store->seals[index]))
        VX_TRY(read_list(store, index, pattern, visit, arg, &damage));
    return damage.problem ? vx_damage_report(store, &damage) : VOXCLUST_OK;
}

vx_status vx_missing_inspect(const vx_store *store, uint64_t index, const vx_seal *seal,
                             vx_damage *damage)
{
    if (damage->problem || !vx_missing_is_listed(store, seal))
        return VOXCLUST_OK;
    return read_list(store, index, NULL, NULL, NULL, damage);
}

uint64_t vx_missing_count_zeros(const vx_store *store)
{
    uint64_t total = 0, count;
    for (uint64_t c = 0; c < store->n_chunks; c++) {
        vx_file file = {.fd = vx_missing_is_listed(store, &store->seals[c]) ? open_list(store, c)
                                                                            : -1};
        if (file.fd >= 0 && pread(file.fd, &count, sizeof count, 0) == sizeof count)
            total = vx_add(total, count);
        vx_file_close(&file);
    }
    return total;
}

typedef struct {
    vx_bridge *bridge;
    float *coefficients;
    size_t stride;
    uint32_t *gap_frames;
} bridging;

static void bridge_run(void *arg, size_t row, size_t n_rows)
{
    const bridging *b = arg;
    size_t n_frames = vx_bridge_apply(b->bridge, b->coefficients + row, b->stride, n_rows);
    for (size_t i = 0; b->gap_frames && i < n_rows; i++)
        b->gap_frames[row + i] = (uint32_t)n_frames;
}

vx_status vx_chunk_read_bridged(const vx_store *store, uint64_t index, vx_bridge *bridge,
                                vx_chunk *chunk, uint32_t *gap_frames)
{
    bridging b = {bridge, chunk->coefficients, store->header.chunk_rows, gap_frames};
    if (gap_frames)
        memset(gap_frames, 0, b.stride * sizeof *gap_frames);
    VX_TRY(vx_chunk_read_coefficients(store, index, chunk));
    return vx_missing_read(store, index, bridge->pattern, bridge_run, &b);
}
