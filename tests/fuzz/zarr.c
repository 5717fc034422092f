/* Zarr: the metadata of arrays and of OME-Zarr's groups, shards and their indexes, and chunks.
 *
 * An input is three files parted by NULs: a group's metadata, that of the array "0" in it, and the
 * array's first chunk or shard. Before them comes a byte that picks the version and the options. */
#define _GNU_SOURCE
#include <blosc.h>
#include <lz4.h>
#include <stdio.h>
#include <string.h>
#include <zlib.h>
#include <zstd.h>

#include "fuzz.h"
#include "volume/zarr/array.h"

enum { VERSION_3 = 1, CHANNEL = 2, POSITION = 4, AXES = 8, STILL = 16 };
enum { ROOM = 2048, MOST_FILES = 500 };

static const char *const names[2][3] = {{"v2/.zattrs", "v2/0/.zarray", "v2/0/0.0.0"},
                                        {"v3/zarr.json", "v3/0/zarr.json", "v3/0/c.0.0.0"}};
static const uint16_t samples[2 * 3 * 4] = {1, 2, 3};

#define MULTISCALES                                                                                \
    "'omero':{'channels':[{'label':'green'}]},'multiscales':[{'axes':[{'name':'t','type':'time',"  \
    "'unit':'millisecond'},{'name':'row','type':'space','unit':'nanometer'},'x'],'datasets':[{"    \
    "'path':'0','coordinateTransformations':[{'type':'scale','scale':[2,1,1e3]}]}],"               \
    "'coordinateTransformations':[{'type':'translation','translation':[1,2,3]}]}]"
#define GROUP_3(ome) "{'zarr_format':3,'node_type':'group','attributes':{'ome':{" ome "}}}"
#define ARRAY_2(type, fill, filters, compressor)                                                   \
    "{'zarr_format':2,'shape':[3,3,5],'chunks':[2,3,4],'order':'F','dtype':'" type "',"            \
    "'fill_value':" fill ",'filters':[" filters "],'compressor':{'id':'" compressor "'}}"
#define ARRAY_3(chunks, codecs)                                                                    \
    "{'zarr_format':3,'node_type':'array','shape':[3,3,5],'data_type':'float16','fill_value':"     \
    "'0x7e00','chunk_grid':{'name':'regular','configuration':{'chunk_shape':[" chunks "]}},"       \
    "'chunk_key_encoding':{'name':'default','configuration':{'separator':'.'}},"                   \
    "'dimension_names':['frame','y','x'],'codecs':[" codecs "]}"
#define SHARDS(location, index)                                                                    \
    ARRAY_3("4,3,4", "{'name':'sharding_indexed','configuration':{'chunk_shape':[2,3,4],'codecs':" \
                     "['bytes'],'index_location':'" location "','index_codecs':[" index "]}}")

static void seed(int flags, const char *group, const char *array, const void *chunk, size_t size)
{
    char input[2 * ROOM];
    int n = snprintf(input, ROOM, "%c%s%c%s%c", flags, group, 0, array, 0);
    for (int i = 0; i < n; i++)
        input[i] = (char)(input[i] == '\'' ? '"' : input[i]);
    memcpy(input + n, chunk, size);
    fuzz_seed(input, (size_t)n + size);
}

static void seed_compressed(void)
{
    unsigned char packed[ROOM] = {sizeof samples};
    size_t size = sizeof samples;
    int n = LZ4_compress_default((const char *)samples, (char *)packed + 4, (int)size, ROOM - 4);
    seed(0, "{'bioformats2raw.layout':3}", ARRAY_2(">f2", "NaN", "", "lz4"), packed, (size_t)n + 4);
    n = blosc_compress_ctx(5, 1, 2, size, samples, packed, ROOM, "lz4", 0, 1);
    seed(0, "{" MULTISCALES "}", ARRAY_2("<u2", "7", "{'id':'delta','dtype':'<u2'}", "blosc"),
         packed, (size_t)n);
    uLongf deflated = ROOM;
    REQUIRE(compress(packed, &deflated, (const void *)samples, size) == Z_OK);
    seed(AXES, "{'well':{'images':[{'path':'0'}]}}",
         ARRAY_2(">i2", "null", "{'id':'shuffle','elementsize':2}", "zlib"), packed, deflated);
    seed(VERSION_3, GROUP_3(MULTISCALES),
         ARRAY_3("2,3,4", "{'name':'transpose','configuration':{'order':[2,0,1]}},{'name':'bytes',"
                          "'configuration':{'endian':'big'}},'zstd'"),
         packed, ZSTD_compress(packed, ROOM, samples, size, 1));
}

/* Of the two chunks, the second is absent. */
static void seed_shards(void)
{
    uint64_t index[4] = {sizeof index, sizeof samples, UINT64_MAX, UINT64_MAX};
    unsigned char shard[sizeof index + sizeof samples + sizeof(uint32_t)];
    memcpy(mempcpy(shard, index, sizeof index), samples, sizeof samples);
    seed(VERSION_3, GROUP_3(""), SHARDS("start", "'bytes'"), shard, sizeof index + sizeof samples);
    index[0] = 0;
    uint32_t crc = vx_zarr_crc32c(0, (void *)index, sizeof index);
    memcpy(mempcpy(mempcpy(shard, samples, sizeof samples), index, sizeof index), &crc, sizeof crc);
    seed(VERSION_3, GROUP_3(""), SHARDS("end", "'bytes','crc32c'"), shard, sizeof shard);
}

void fuzz_prepare(void)
{
    static const char *const folders[] = {"v2", "v2/0", "v3", "v3/0"};
    for (size_t i = 0; i < VX_COUNT(folders); i++)
        REQUIRE(vx_folder_make(ctx, &here, folders[i]) == VOXCLUST_OK);
    seed_compressed();
    seed_shards();
    seed(POSITION, "{'plate':{'wells':[{'path':'0'}]}}", "", "", 0);
}

/* Looking for millions of files is allowed, but would take all the time. */
static bool has_many_files(const char *path)
{
    vx_zarr_node node;
    vx_zarr_array array;
    uint64_t count = 1;
    if (vx_zarr_node_open(ctx, path, &node) == VOXCLUST_OK && node.is_array &&
        vx_zarr_array_read(&node, &array) == VOXCLUST_OK)
        for (size_t a = 0; a < array.rank; a++)
            count = vx_mul(count, vx_div_up(array.axes[a].length, array.file_edges[a]));
    vx_zarr_node_close(&node);
    vx_forget_failure(ctx);
    return count > MOST_FILES;
}

vx_status fuzz_one(const unsigned char *data, size_t size)
{
    if (size == 0)
        return VOXCLUST_OK;
    const unsigned char *at = data + 1, *end = data + size;
    for (size_t f = 0; f < 3; f++) {
        size_t n = f < 2 ? strnlen((const char *)at, (size_t)(end - at)) : (size_t)(end - at);
        fuzz_write(names[data[0] & VERSION_3][f], at, n);
        at += vx_min(n + 1, (size_t)(end - at));
    }
    bool is_3 = data[0] & VERSION_3;
    if (has_many_files(is_3 ? "v3/0" : "v2/0") || (is_3 && has_many_files("v3")))
        return VOXCLUST_OK;
    const vx_input_options options = {.channel = data[0] & CHANNEL ? 2 : 0,
                                      .position = data[0] & POSITION ? 2 : 0,
                                      .axes = data[0] & AXES ? "xct" : NULL,
                                      .role = data[0] & STILL ? VX_STILL : VX_RECORDING};
    return fuzz_recording((const char *[]){is_3 ? "v3" : "v2"}, 1, &options);
}
