#include "volume/fingerprint.h"

#include <errno.h>
#include <isa-l/crc64.h>

#include "base/random.h"
#include "volume/stamp.h"

enum { BLOCK_BYTES = 4096 };

/* The size, the time of the last change and some blocks stand for the contents, which are too long
 * to read. */
static vx_status hash_open_file(vx_context *ctx, vx_file file, uint64_t size, uint64_t n_blocks,
                                uint64_t *stamp, uint64_t *hash)
{
    unsigned char block[BLOCK_BYTES];
    struct stat info;
    if (fstat(file.fd, &info) != 0)
        return VX_SYSTEM(ctx, errno, "cannot read %s", file.name);
    *hash = *stamp = vx_stamp_of(&info);
    uint64_t n = vx_min(size, sizeof block);
    for (uint64_t i = n_blocks; i-- > 0;) {
        uint64_t at = i + 1 == n_blocks ? size - n : (size - n) / (n_blocks - 1) * i;
        VX_TRY(vx_file_read(ctx, file, block, n, at));
        *hash = crc64_ecma_refl(*hash, block, n);
    }
    return VOXCLUST_OK;
}

/* In a series the files are many, so each gives few blocks. */
static vx_status hash_file(const vx_volume *volume, const char *path, uint64_t *stamp,
                           uint64_t *hash)
{
    vx_file file;
    vx_role role = volume->options.role;
    uint64_t size, n_blocks = role == VX_MEMBER || role == VX_SLICE ? 3 : 16;
    VX_TRY(vx_file_open(volume->ctx, path, &file, &size));
    vx_status status = hash_open_file(volume->ctx, file, size, n_blocks, stamp, hash);
    vx_file_close(&file);
    return status;
}

vx_status vx_fingerprint_begin(vx_volume *volume)
{
    return hash_file(volume, volume->name, &volume->stamp, &volume->fingerprint);
}

vx_status vx_fingerprint_add_file(vx_volume *volume, const char *path)
{
    uint64_t stamp, hash;
    if (vx_is_same_file(path, volume->name))
        return VOXCLUST_OK;
    VX_TRY(hash_file(volume, path, &stamp, &hash));
    for (const vx_dependency *d = volume->dependencies; d; d = d->next)
        if (d->stamp == stamp && strcmp(d->path, path) == 0)
            return VOXCLUST_OK;
    volume->fingerprint = vx_hash(volume->fingerprint, hash);
    return vx_volume_depend(volume, path, stamp);
}

void vx_fingerprint_add_correction(vx_volume *volume)
{
    volume->fingerprint = vx_hash(volume->fingerprint, 1);
}

void vx_fingerprint_end(vx_volume *volume)
{
    const vx_input_options *o = &volume->options;
    /* Older stores count HDF5's float16 as the float32 that it was converted to. */
    vx_type type = volume->encoding.type == VX_FLOAT16 ? VX_FLOAT32 : volume->encoding.type;
    const uint64_t numbers[] = {type, volume->inner, volume->n_frames, o->slices,
                                vx_max(o->channel, 1)};
    const char *const words[] = {o->dataset, o->axes};
    uint64_t hash = volume->fingerprint;
    for (size_t i = 0; i < VX_COUNT(numbers); i++)
        hash = vx_hash(hash, numbers[i]);
    for (size_t i = 0; i < VX_COUNT(words); i++)
        if (words[i])
            hash = crc64_ecma_refl(hash + i, (const unsigned char *)words[i], strlen(words[i]));
    if (volume->position.index > 0)
        hash = vx_hash(hash, volume->position.index);
    volume->fingerprint = hash | 1;
}
