/* Asynchronous direct reads (O_DIRECT), which bypass the page cache. They are only a short cut: the
 * caller repeats a failed one as an ordinary read, which then reports any error. */
#ifndef VX_OS_DIRECT_H
#define VX_OS_DIRECT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    VX_DIRECT_ALIGNMENT = 4096,               /* the coarsest that is accepted of a disk */
    VX_DIRECT_SLACK = 3 * VX_DIRECT_ALIGNMENT /* one to align the room, and one at each end */
};

typedef struct {
    int fd; /* -1 if there are no direct reads */
    uint64_t alignment;
    unsigned long queue;
    _Atomic size_t n_pending;
} vx_direct;
#define VX_NO_DIRECT ((vx_direct){.fd = -1})

typedef struct {
    unsigned char *data; /* NULL if the read has failed */
    uint64_t size, offset;
} vx_request;

static inline void vx_requests_fail(vx_request *requests, size_t n)
{
    for (size_t i = 0; i < n; i++)
        if (requests[i].size > 0)
            requests[i].data = NULL;
}

/* Gives false, quietly, unless the file system vouches for direct reads of this open file. */
bool vx_direct_open(vx_direct *direct, int fd);
void vx_direct_close(vx_direct *direct);

/* Starts requests `begin` to `end` - 1, but for those of size 0; threads may each start some. The
 * room at `data` needs VX_DIRECT_SLACK bytes more, and `data` moves to where the bytes will be. */
void vx_direct_start(vx_direct *direct, vx_request *requests, size_t begin, size_t end);

/* Returns once no read is under way. Until then those requests and their memory must stay. */
void vx_direct_wait(vx_direct *direct, vx_request *requests, size_t n);

#endif
