/* The portable side of os.h and direct.h. It gives the same results as Linux's, without the short
 * cuts. Beyond POSIX.1-2008 it needs MAP_ANONYMOUS, a count of cores, /dev/fd and /dev/urandom. */
#define _DEFAULT_SOURCE /* NOLINT(*-reserved-macro-identifier): the C library asks for it */
#include "os/os.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include "os/direct.h"

/* macOS has another name for the one, and another unit for the other. */
#ifdef __APPLE__
#define st_mtim st_mtimespec
enum { MAXRSS_UNIT = 1 };
#else
enum { MAXRSS_UNIT = 1024 };
#endif

enum { STACK_BYTES = 8 << 20 };

static bool unsupported(void)
{
    errno = ENOTSUP;
    return false;
}

/* ---- Memory ---- */

void *vx_os_map_memory(size_t size)
{
    void *map = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return map == MAP_FAILED ? NULL : map;
}

bool vx_os_map_file(void *place, size_t size, int fd, uint64_t offset)
{
    if (mmap(place, size, PROT_READ, MAP_SHARED | MAP_FIXED, fd, (off_t)offset) == MAP_FAILED)
        return false;
    posix_madvise(place, size, POSIX_MADV_WILLNEED);
    return true;
}

/* The peak is the nearest that is to be had, and errs on the safe side. */
uint64_t vx_os_resident_memory(void)
{
    return vx_os_peak_memory();
}

uint64_t vx_os_peak_memory(void)
{
    struct rusage usage;
    return getrusage(RUSAGE_SELF, &usage) == 0 ? (uint64_t)usage.ru_maxrss * MAXRSS_UNIT : 0;
}

/* ---- Hints about files: posix_fadvise is optional, and macOS lacks it ---- */

void vx_os_will_read(int fd, uint64_t offset, uint64_t size)
{
    (void)fd, (void)offset, (void)size;
}

void vx_os_will_read_once(int fd)
{
    (void)fd;
}

void vx_os_will_read_scattered(int fd)
{
    (void)fd;
}

void vx_os_start_writing(int fd)
{
    (void)fd;
}

void vx_os_discard(int fd, uint64_t offset, uint64_t size)
{
    (void)fd, (void)offset, (void)size;
}

void vx_os_widen_pipe(int fd, int size)
{
    (void)fd, (void)size;
}

/* ---- Files ---- */

bool vx_os_count_cached(int fd, uint64_t offset, uint64_t size, uint64_t *n_pages)
{
    (void)fd, (void)offset, (void)size;
    *n_pages = 0;
    return unsupported();
}

bool vx_os_probe_cache(int fd, uint64_t offset, bool *found)
{
    (void)fd, (void)offset;
    *found = false;
    return unsupported();
}

/* On macOS, fsync alone lets the drive put later writes first. */
bool vx_os_sync(int fd)
{
#ifdef F_BARRIERFSYNC
    if (fcntl(fd, F_BARRIERFSYNC) == 0)
        return true;
#endif
    return fsync(fd) == 0;
}

bool vx_os_exchange(int folder, const char *first, const char *second)
{
    (void)folder, (void)first, (void)second;
    return unsupported();
}

static int open_nameless_in(const char *folder)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/voxclust.XXXXXX", folder);
    int fd = mkstemp(path);
    if (fd >= 0) {
        unlink(path);
        fcntl(fd, F_SETFD, FD_CLOEXEC);
    }
    return fd;
}

/* What shm_open gives need not take reads and writes. */
int vx_os_open_nameless(void)
{
    const char *folder = getenv("TMPDIR");
    int fd = folder && folder[0] ? open_nameless_in(folder) : -1;
    return fd >= 0 ? fd : open_nameless_in("/tmp");
}

vx_fd_path vx_os_path_of(int fd)
{
    vx_fd_path path;
    snprintf(path.text, sizeof path.text, "/dev/fd/%d", fd);
    return path;
}

struct timespec vx_os_modified(const struct stat *info)
{
    return info->st_mtim;
}

/* ---- Direct reads: there are none, so each request fails and is repeated ---- */

bool vx_direct_open(vx_direct *direct, int fd)
{
    (void)fd;
    *direct = VX_NO_DIRECT;
    return false;
}

void vx_direct_close(vx_direct *direct)
{
    (void)direct;
}

void vx_direct_start(vx_direct *direct, vx_request *requests, size_t begin, size_t end)
{
    (void)direct;
    vx_requests_fail(requests + begin, end - begin);
}

void vx_direct_wait(vx_direct *direct, vx_request *requests, size_t n)
{
    (void)direct, (void)requests, (void)n;
}

/* ---- The process ---- */

size_t vx_os_cores(bool allowed[static VX_MAX_CORES])
{
    long n_online = sysconf(_SC_NPROCESSORS_ONLN);
    size_t count = 0;
    for (long core = 0; core < VX_MAX_CORES; core++) {
        allowed[core] = core == 0 || core < n_online;
        count += allowed[core];
    }
    return count;
}

vx_limits vx_os_limits(void)
{
    return VX_NO_LIMITS;
}

/* Left to itself, macOS gives a thread 512 KiB. */
bool vx_os_start_thread(pthread_t *thread, void *(*run)(void *arg), void *arg)
{
    pthread_attr_t how;
    if (pthread_attr_init(&how) != 0)
        return false;
    bool started = pthread_attr_setstacksize(&how, STACK_BYTES) == 0 &&
                   pthread_create(thread, &how, run, arg) == 0;
    pthread_attr_destroy(&how);
    return started;
}

vx_function vx_os_find_function(const char *name)
{
    void *program = dlopen(NULL, RTLD_LAZY);
    if (!program)
        return NULL;
    vx_function found = (vx_function)dlsym(program, name);
    dlclose(program);
    return found;
}

bool vx_os_random_bytes(void *data, size_t size)
{
    int fd = open("/dev/urandom", O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return false;
    bool filled = read(fd, data, size) == (ssize_t)size;
    close(fd);
    return filled;
}
