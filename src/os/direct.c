/* The Linux side of direct.h. */
#define _GNU_SOURCE
#include "os/direct.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/aio_abi.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "os/os.h"

enum { QUEUE_DEPTH = 512, AT_ONCE = 32 };

/* Many file systems take O_DIRECT and then read slowly, one request at a time. Those that do it
 * well state an alignment, since Linux 6.1. Gives 0 for the others. */
static uint64_t find_alignment(int fd)
{
#ifdef STATX_DIOALIGN
    struct statx info;
    if (statx(fd, "", AT_EMPTY_PATH, STATX_DIOALIGN, &info) == 0 &&
        (info.stx_mask & STATX_DIOALIGN))
        return info.stx_dio_offset_align > info.stx_dio_mem_align ? info.stx_dio_offset_align
                                                                  : info.stx_dio_mem_align;
#endif
    (void)fd;
    return 0;
}

bool vx_direct_open(vx_direct *direct, int fd)
{
    vx_fd_path path = vx_os_path_of(fd); /* of the very file, whatever has its name by now */
    *direct = (vx_direct){.fd = -1, .alignment = find_alignment(fd)};
    if (direct->alignment > 0 && direct->alignment <= VX_DIRECT_ALIGNMENT)
        direct->fd = open(path.text, O_RDONLY | O_CLOEXEC | O_DIRECT);
    if (direct->fd >= 0 && syscall(SYS_io_setup, QUEUE_DEPTH, &direct->queue) != 0)
        vx_direct_close(direct);
    return direct->fd >= 0;
}

void vx_direct_close(vx_direct *direct)
{
    if (direct->queue)
        syscall(SYS_io_destroy, direct->queue); /* which waits for any reads */
    if (direct->fd >= 0)
        close(direct->fd);
    direct->fd = -1;
    direct->queue = 0;
    direct->n_pending = 0;
}

/* Widens a request to whole blocks, in pages of its own: should the caller fork meanwhile, a write
 * to a neighbour would move a shared page away from under the read. */
static struct iocb aim(const vx_direct *direct, vx_request *request, size_t index)
{
    uint64_t lead = request->offset % direct->alignment;
    uint64_t n_blocks = (lead + request->size + direct->alignment - 1) / direct->alignment;
    unsigned char *start = request->data + -(uintptr_t)request->data % VX_DIRECT_ALIGNMENT;
    request->data = start + lead;
    return (struct iocb){.aio_data = index,
                         .aio_lio_opcode = IOCB_CMD_PREAD,
                         .aio_fildes = (uint32_t)direct->fd,
                         .aio_buf = (uintptr_t)start,
                         .aio_nbytes = n_blocks * direct->alignment,
                         .aio_offset = (int64_t)(request->offset - lead)};
}

void vx_direct_start(vx_direct *direct, vx_request *requests, size_t begin, size_t end)
{
    if (direct->fd < 0) {
        vx_requests_fail(requests + begin, end - begin);
        return;
    }
    for (size_t i = begin; i < end;) {
        struct iocb blocks[AT_ONCE], *list[AT_ONCE];
        long n_listed = 0;
        for (; i < end && n_listed < AT_ONCE; i++) {
            if (requests[i].size == 0)
                continue;
            blocks[n_listed] = aim(direct, &requests[i], i);
            list[n_listed] = &blocks[n_listed];
            n_listed++;
        }
        long n_taken = n_listed > 0 ? syscall(SYS_io_submit, direct->queue, n_listed, list) : 0;
        for (long b = 0; b < n_listed; b++) {
            if (b < n_taken)
                direct->n_pending++;
            else
                requests[blocks[b].aio_data].data = NULL;
        }
    }
}

void vx_direct_wait(vx_direct *direct, vx_request *requests, size_t n)
{
    while (direct->n_pending > 0) {
        struct io_event events[AT_ONCE];
        long most = direct->n_pending < AT_ONCE ? (long)direct->n_pending : AT_ONCE;
        long n_done = syscall(SYS_io_getevents, direct->queue, most, most, events, NULL);
        if (n_done < 0 && errno != EINTR) {
            vx_direct_close(direct);
            vx_requests_fail(requests, n);
        }
        for (long e = 0; e < n_done; e++, direct->n_pending--) {
            vx_request *request = &requests[events[e].data];
            if (events[e].res < (int64_t)(request->offset % direct->alignment + request->size))
                request->data = NULL;
        }
    }
}
