#include "volume/readers/filters.h"

#include <isa-l/igzip_lib.h>

#include "volume/batch.h"

static const struct {
    H5Z_filter_t id;
    const char *name, *package;
} known_filters[] = {
    {H5Z_FILTER_DEFLATE, "deflate", NULL},
    {H5Z_FILTER_SHUFFLE, "shuffle", NULL},
    {H5Z_FILTER_FLETCHER32, "fletcher32", NULL},
    {H5Z_FILTER_SZIP, "szip", "libsz2"},
    {H5Z_FILTER_NBIT, "nbit", NULL},
    {H5Z_FILTER_SCALEOFFSET, "scaleoffset", NULL},
    {307, "bzip2", "hdf5-filter-plugin"},
    {32000, "LZF", "bitshuffle"},
    {32001, "Blosc", "hdf5-filter-plugin-blosc-serial"},
    {32004, "LZ4", "hdf5-filter-plugin"},
    {32008, "bitshuffle", "bitshuffle"},
    {32013, "ZFP", "hdf5-filter-plugin-zfp-serial"},
    {32015, "Zstandard", NULL},
};

vx_status vx_filters_read(const vx_volume *volume, hid_t properties, vx_filters *filters)
{
    unsigned options = 0;
    H5Pget_chunk_opts(properties, &options);
    *filters = (vx_filters){.foreign = (options & H5D_CHUNK_DONT_FILTER_PARTIAL_CHUNKS) != 0};
    for (int i = 0, n = H5Pget_nfilters(properties); i < n; i++) {
        size_t n_values = 0;
        H5Z_filter_t id =
            H5Pget_filter2(properties, (unsigned)i, NULL, &n_values, NULL, 0, NULL, NULL);
        const char *name = "unknown", *package = NULL;
        for (size_t k = 0; k < VX_COUNT(known_filters); k++) {
            if (known_filters[k].id == id) {
                name = known_filters[k].name;
                package = known_filters[k].package;
            }
        }
        if (H5Zfilter_avail(id) <= 0)
            return VX_BAD_INPUT(volume->ctx,
                                "%s needs the HDF5 filter %d (%s), which is not "
                                "installed; %s%s",
                                volume->name, id, name,
                                package ? "install the package "
                                        : "name the folder of its plugin in HDF5_PLUGIN_PATH",
                                package ? package : "");
        vx_append(filters->names, sizeof filters->names, ", %s", name);

        uint32_t bit = (uint32_t)1 << i;
        if (id == H5Z_FILTER_SHUFFLE && i == 0)
            filters->shuffle = bit;
        else if (id == H5Z_FILTER_DEFLATE && !filters->deflate)
            filters->deflate = bit;
        else if (id == H5Z_FILTER_FLETCHER32 && i == n - 1)
            filters->fletcher32 = bit;
        else
            filters->foreign = true;
    }
    return VOXCLUST_OK;
}

uint64_t vx_filters_bound(uint64_t bytes)
{
    return vx_round_up(bytes + bytes / 8 + 64, 64);
}

uint64_t vx_filters_work_size(uint64_t bytes)
{
    return 2 * vx_filters_bound(bytes) + sizeof(struct inflate_state);
}

/* Two sums of big-endian 16-bit words modulo 65535, stored little-endian after the data. */
static bool fletcher32_holds(const unsigned char *data, size_t size)
{
    enum { MODULUS = 65535, SAFE_BYTES = 1 << 20 };
    uint64_t low = 0, high = 0;
    for (size_t i = 0; i < size; low %= MODULUS, high %= MODULUS) {
        for (size_t end = vx_min(size, i + SAFE_BYTES); i < end; i += 2) {
            low += (uint64_t)data[i] << 8 | (i + 1 < size ? data[i + 1] : 0);
            high += low;
        }
    }
    const unsigned char *sum = data + size;
    return low == (uint64_t)(sum[0] | sum[1] << 8) % MODULUS &&
           high == (uint64_t)(sum[2] | sum[3] << 8) % MODULUS;
}

static bool inflate(struct inflate_state *state, unsigned char *in, size_t stored,
                    unsigned char *out, size_t bytes)
{
    isal_inflate_init(state);
    state->crc_flag = ISAL_ZLIB;
    state->next_in = in;
    state->avail_in = (uint32_t)stored;
    state->next_out = out;
    state->avail_out = (uint32_t)bytes;
    return isal_inflate(state) == ISAL_DECOMP_OK && state->block_state == ISAL_BLOCK_FINISH &&
           state->avail_out == 0;
}

const unsigned char *vx_filters_undo(const vx_filters *filters, uint32_t skipped,
                                     size_t sample_size, size_t bytes, unsigned char *work,
                                     size_t stored, unsigned char *place)
{
    unsigned char *data = work, *spare = work + vx_filters_bound(bytes);
    if (filters->fletcher32 & ~skipped) {
        if (stored < 4 || !fletcher32_holds(data, stored - 4))
            return NULL;
        stored -= 4;
    }
    bool is_shuffled = filters->shuffle & ~skipped;
    if (filters->deflate & ~skipped) {
        unsigned char *out = place && !is_shuffled ? place : spare;
        if (!inflate((void *)(spare + vx_filters_bound(bytes)), data, stored, out, bytes))
            return NULL;
        data = out;
        spare = work;
    } else if (stored != bytes) {
        return NULL;
    }
    if (!is_shuffled)
        return data;
    unsigned char *out = place ? place : spare;
    vx_unshuffle(out, data, bytes / sample_size, sample_size);
    return out;
}
