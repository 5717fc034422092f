/* What both sides share: calls that POSIX.1-2008 leaves out, but Linux, macOS and the BSDs have. */
#define _DEFAULT_SOURCE /* NOLINT(*-reserved-macro-identifier): the C library asks for it */
#include "os/os.h"

#include <errno.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

uint64_t vx_os_page_size(void)
{
    return (uint64_t)sysconf(_SC_PAGESIZE);
}

uint64_t vx_os_physical_memory(void)
{
    long n_pages = sysconf(_SC_PHYS_PAGES);
    return n_pages > 0 ? (uint64_t)n_pages * vx_os_page_size() : UINT64_MAX;
}

void *vx_os_map_room(size_t size)
{
    void *map = mmap(NULL, size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return map == MAP_FAILED ? NULL : map;
}

/* POSIX's own locks cannot claim a folder, which is never open for writing. */
bool vx_os_try_lock(int fd, bool shared)
{
    return flock(fd, (shared ? LOCK_SH : LOCK_EX) | LOCK_NB) == 0 || errno != EWOULDBLOCK;
}

int vx_os_terminal_columns(int fd)
{
    struct winsize size;
    return ioctl(fd, TIOCGWINSZ, &size) == 0 ? size.ws_col : 0;
}

time_t vx_os_utc_seconds(struct tm *parts)
{
    return timegm(parts);
}
