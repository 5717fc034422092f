/* The grammar is in "The NetCDF Classic Format Specification". */
#include "volume/formats/cdf.h"

#include <string.h>

enum { MAX_DIMENSIONS = 1024, TYPE_DOUBLE = 6 };

/* Past the end it yields zeros and remembers, so that only loops need to check. */
typedef struct {
    const unsigned char *at, *end;
    vx_cdf_result result;
} scanner;

static const unsigned char *skip(scanner *s, uint64_t bytes)
{
    const unsigned char *start = s->at;
    bytes = vx_round_up(bytes, 4);
    if (s->result == VX_CDF_FOUND && bytes > (uint64_t)(s->end - s->at))
        s->result = VX_CDF_SHORT;
    if (s->result != VX_CDF_FOUND)
        return NULL;
    s->at += bytes;
    return start;
}

static uint64_t word(scanner *s)
{
    const unsigned char *b = skip(s, 4);
    return b ? (uint64_t)b[0] << 24 | (uint64_t)b[1] << 16 | (uint64_t)b[2] << 8 | b[3] : 0;
}

static void require(scanner *s, bool condition)
{
    if (s->result == VX_CDF_FOUND && !condition)
        s->result = VX_CDF_DAMAGED;
}

static uint64_t list_length(scanner *s)
{
    word(s); /* the tag */
    return word(s);
}

static bool name_is(scanner *s, const char *name)
{
    uint64_t length = word(s);
    const unsigned char *text = skip(s, length);
    return text && length == strlen(name) && memcmp(text, name, length) == 0;
}

static uint64_t type_size(scanner *s)
{
    static const unsigned char sizes[] = {0, 1, 1, 2, 4, 4, 8};
    uint64_t type = word(s);
    require(s, type >= 1 && type <= TYPE_DOUBLE);
    return type <= TYPE_DOUBLE ? sizes[type] : 0;
}

static void skip_attributes(scanner *s)
{
    for (uint64_t n = list_length(s); n > 0 && s->result == VX_CDF_FOUND; n--) {
        skip(s, word(s));
        uint64_t size = type_size(s);
        skip(s, size * word(s));
    }
}

/* The size of a variable, or of one of its records if its first length is 0. */
static uint64_t variable_bytes(scanner *s, const uint64_t *lengths, uint64_t n_lengths,
                               bool *in_records)
{
    uint64_t count = 1, rank = word(s);
    for (uint64_t a = 0; a < rank && s->result == VX_CDF_FOUND; a++) {
        uint64_t id = word(s);
        require(s, id < n_lengths);
        uint64_t length = id < n_lengths ? lengths[id] : 1;
        *in_records |= length == 0;
        count = vx_mul(count, vx_max(length, 1));
    }
    skip_attributes(s);
    return vx_mul(count, type_size(s));
}

vx_cdf_result vx_cdf_locate(const unsigned char *head, size_t size, const char *variable,
                            vx_cdf_layout *layout)
{
    scanner s = {head, head + size, VX_CDF_FOUND};
    bool long_offsets = (word(&s) & 0xff) == 2, found = false;
    uint64_t n_records = word(&s), lengths[MAX_DIMENSIONS], n_lengths = list_length(&s);
    require(&s, n_lengths <= MAX_DIMENSIONS);
    for (uint64_t i = 0; i < n_lengths && s.result == VX_CDF_FOUND; i++) {
        skip(&s, word(&s));
        lengths[i] = word(&s);
    }
    skip_attributes(&s);

    uint64_t stride = 0, unpadded = 0, n_in_records = 0, first_record_end = 0;
    *layout = (vx_cdf_layout){0};
    for (uint64_t n = list_length(&s); n > 0 && s.result == VX_CDF_FOUND; n--) {
        bool wanted = name_is(&s, variable), in_records = false;
        uint64_t bytes = variable_bytes(&s, lengths, n_lengths, &in_records);
        word(&s); /* the size again, which overflows for a large variable */
        uint64_t offset = word(&s);
        if (long_offsets)
            offset = offset << 32 | word(&s);
        uint64_t *end = in_records ? &first_record_end : &layout->file_size;
        *end = vx_max(*end, vx_add(offset, bytes));
        if (in_records) {
            n_in_records++;
            unpadded = bytes;
            stride = vx_add(stride, vx_round_up(bytes, 4));
        }
        if (wanted) {
            layout->extent = (vx_extent){.offset = offset, .record_bytes = in_records ? bytes : 0};
            layout->bytes = bytes;
            layout->n_pieces = in_records ? n_records : 1;
        }
        found |= wanted;
    }
    require(&s, found);
    layout->extent.record_stride = n_in_records == 1 ? unpadded : stride;
    if (n_in_records > 0 && n_records > 0) {
        uint64_t later = vx_mul(n_records - 1, layout->extent.record_stride);
        layout->file_size = vx_max(layout->file_size, vx_add(first_record_end, later));
    }
    return s.result;
}
