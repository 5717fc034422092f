#include "volume/stamp.h"

#include "base/random.h"
#include "os/os.h"

uint64_t vx_stamp_of(const struct stat *info)
{
    struct timespec modified = vx_os_modified(info);
    uint64_t hash = vx_hash((uint64_t)info->st_size, (uint64_t)modified.tv_sec);
    return vx_hash(hash, (uint64_t)modified.tv_nsec) | 1;
}

vx_status vx_stamp_check(vx_context *ctx, const char *path, uint64_t stamp)
{
    struct stat info;
    if (stamp != 0 && stat(path, &info) == 0 && vx_stamp_of(&info) != stamp)
        return VX_SYSTEM(ctx, 0, "%s changed while it was being read", path);
    return VOXCLUST_OK;
}
