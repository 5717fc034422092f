/* The Linux side of os.h. direct.c and cgroup.c belong to it too. */
#define _GNU_SOURCE
#include "os/os.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

#include "os/cgroup.h"

#ifndef SYS_cachestat
#define SYS_cachestat 451 /* on x86-64 and arm64 alike; headers older than the call lack it */
#endif

/* ---- Memory ---- */

void *vx_os_map_memory(size_t size)
{
    void *map = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (map == MAP_FAILED)
        return NULL;
    madvise(map, size, MADV_HUGEPAGE);
    return map;
}

bool vx_os_map_file(void *place, size_t size, int fd, uint64_t offset)
{
    return mmap(place, size, PROT_READ, MAP_SHARED | MAP_FIXED | MAP_POPULATE, fd, (off_t)offset) !=
           MAP_FAILED;
}

static uint64_t bytes_in_status(const char *key)
{
    char line[128];
    uint64_t kibibytes = 0;
    FILE *status = fopen("/proc/self/status", "re");
    while (status && fgets(line, sizeof line, status))
        if (strncmp(line, key, strlen(key)) == 0)
            kibibytes = strtoull(line + strlen(key), NULL, 10);
    if (status)
        fclose(status);
    return kibibytes * 1024;
}

uint64_t vx_os_resident_memory(void)
{
    return bytes_in_status("VmRSS:");
}

/* getrusage would also count the memory of the program that started us. */
uint64_t vx_os_peak_memory(void)
{
    return bytes_in_status("VmHWM:");
}

/* ---- Hints about files ---- */

void vx_os_will_read(int fd, uint64_t offset, uint64_t size)
{
    posix_fadvise(fd, (off_t)offset, (off_t)size, POSIX_FADV_WILLNEED);
}

void vx_os_will_read_once(int fd)
{
    posix_fadvise(fd, 0, 0, POSIX_FADV_NOREUSE);
}

void vx_os_will_read_scattered(int fd)
{
    posix_fadvise(fd, 0, 0, POSIX_FADV_RANDOM);
}

void vx_os_start_writing(int fd)
{
    sync_file_range(fd, 0, 0, SYNC_FILE_RANGE_WRITE);
}

void vx_os_discard(int fd, uint64_t offset, uint64_t size)
{
    (void)!fallocate(fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, (off_t)offset, (off_t)size);
}

void vx_os_widen_pipe(int fd, int size)
{
    fcntl(fd, F_SETPIPE_SZ, size);
}

/* ---- Files ---- */

/* Linux 6.5 and later tell those who own the file or may write to it. */
bool vx_os_count_cached(int fd, uint64_t offset, uint64_t size, uint64_t *n_pages)
{
    uint64_t range[2] = {offset, size}, counts[5] = {0};
    bool known = syscall(SYS_cachestat, fd, range, counts, 0) == 0;
    *n_pages = counts[0];
    return known;
}

/* Linux 4.14 and later, on most file systems. */
bool vx_os_probe_cache(int fd, uint64_t offset, bool *found)
{
    char byte;
    *found = preadv2(fd, &(struct iovec){&byte, 1}, 1, (off_t)offset, RWF_NOWAIT) == 1;
    return *found || errno == EAGAIN;
}

bool vx_os_sync(int fd)
{
    return fsync(fd) == 0;
}

bool vx_os_exchange(int folder, const char *first, const char *second)
{
    return renameat2(folder, first, folder, second, RENAME_EXCHANGE) == 0;
}

int vx_os_open_nameless(void)
{
    return memfd_create("voxclust", MFD_CLOEXEC);
}

vx_fd_path vx_os_path_of(int fd)
{
    vx_fd_path path;
    snprintf(path.text, sizeof path.text, "/proc/self/fd/%d", fd);
    return path;
}

struct timespec vx_os_modified(const struct stat *info)
{
    return info->st_mtim;
}

/* ---- The process ---- */

size_t vx_os_cores(bool allowed[static VX_MAX_CORES])
{
    cpu_set_t set;
    bool known = sched_getaffinity(0, sizeof set, &set) == 0;
    long n_online = known ? 0 : sysconf(_SC_NPROCESSORS_ONLN);
    size_t count = 0;
    for (size_t core = 0; core < VX_MAX_CORES; core++) {
        allowed[core] = known ? CPU_ISSET(core, &set) : core == 0 || (long)core < n_online;
        count += allowed[core];
    }
    return count;
}

vx_limits vx_os_limits(void)
{
    return vx_cgroup_limits("/proc/self");
}

bool vx_os_start_thread(pthread_t *thread, void *(*run)(void *arg), void *arg)
{
    return pthread_create(thread, NULL, run, arg) == 0;
}

vx_function vx_os_find_function(const char *name)
{
    return (vx_function)dlsym(RTLD_DEFAULT, name);
}

bool vx_os_random_bytes(void *data, size_t size)
{
    return getentropy(data, size) == 0;
}
