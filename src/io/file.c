#include "io/file.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/sizes.h"
#include "os/os.h"

enum { POLL_MILLISECONDS = 100, PIPE_BYTES = 1 << 20 };

vx_status vx_path_format(vx_context *ctx, vx_path *path, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    int length = vsnprintf(path->text, sizeof path->text, format, args);
    va_end(args);
    if (length < 0 || (size_t)length >= sizeof path->text)
        return VX_SYSTEM(ctx, ENAMETOOLONG, "%.80s...", path->text);
    return VOXCLUST_OK;
}

const char *vx_basename(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

const char *vx_suffix(const char *path)
{
    const char *dot = strrchr(vx_basename(path), '.');
    return dot ? dot : strchr(path, '\0');
}

const char *vx_whole_suffix(const char *path)
{
    const char *name = vx_basename(path), *last = vx_suffix(name);
    const char *before =
        strcmp(last, ".gz") == 0 ? vx_find_last(name, (size_t)(last - name), '.') : NULL;
    return before ? before : last;
}

bool vx_is_same_file(const char *first, const char *second)
{
    struct stat a, b;
    return stat(first, &a) == 0 && stat(second, &b) == 0 && a.st_dev == b.st_dev &&
           a.st_ino == b.st_ino;
}

bool vx_is_folder(const char *path)
{
    struct stat info;
    return stat(path, &info) == 0 && S_ISDIR(info.st_mode);
}

bool vx_path_exists(const char *path, const char *name)
{
    vx_path whole;
    int length = snprintf(whole.text, sizeof whole.text, "%s/%s", path, name);
    return (size_t)length < sizeof whole.text && access(whole.text, F_OK) == 0;
}

vx_status vx_file_open(vx_context *ctx, const char *path, vx_file *file, uint64_t *size)
{
    /* O_NONBLOCK: a named pipe must not keep us waiting only to be refused. */
    *file = (vx_file){.fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK), .name = path};
    struct stat info;
    vx_status status = VOXCLUST_OK;
    if (file->fd < 0 || fstat(file->fd, &info) != 0)
        status = VX_SYSTEM(ctx, errno, "cannot open %s", path);
    else if (!S_ISREG(info.st_mode))
        status = VX_BAD_INPUT(ctx, "%s is %s, not a file", path,
                              S_ISDIR(info.st_mode) ? "a folder" : "a pipe or device");
    else
        *size = (uint64_t)info.st_size;
    if (status != VOXCLUST_OK)
        vx_file_close(file);
    return status;
}

void vx_file_prefetch(const char *path, uint64_t offset, uint64_t size)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (fd < 0)
        return;
    vx_os_will_read(fd, offset, size);
    close(fd);
}

bool vx_is_device_error(int error)
{
    return error == EIO || error == ENXIO || error == ESTALE || error == ENOTCONN ||
           error == ENOMEM;
}

void vx_file_close(vx_file *file)
{
    if (file->fd >= 0)
        close(file->fd);
    file->fd = -1;
}

/* macOS refuses a read or write of 2 GiB. */
static size_t at_once(size_t size)
{
    return vx_min(size, VX_GIB);
}

vx_status vx_file_read(vx_context *ctx, vx_file file, void *data, size_t size, uint64_t offset)
{
    for (size_t done = 0; done < size;) {
        ssize_t n =
            pread(file.fd, (char *)data + done, at_once(size - done), (off_t)(offset + done));
        if (n == 0)
            return VX_BAD_INPUT(ctx, "%s is truncated", file.name);
        if (n < 0 && errno != EINTR)
            return VX_SYSTEM(ctx, errno, "cannot read %s", file.name);
        done += n > 0 ? (size_t)n : 0;
    }
    return VOXCLUST_OK;
}

vx_status vx_file_write(vx_context *ctx, vx_file file, const void *data, size_t size,
                        uint64_t offset)
{
    for (size_t done = 0; done < size;) {
        ssize_t n = pwrite(file.fd, (const char *)data + done, at_once(size - done),
                           (off_t)(offset + done));
        if (n < 0 && errno != EINTR)
            return VX_SYSTEM(ctx, errno, "cannot write to %s", file.name);
        done += n > 0 ? (size_t)n : 0;
    }
    return VOXCLUST_OK;
}

static vx_status wait_until_ready(vx_context *ctx, vx_file file, short event)
{
    struct pollfd request = {.fd = file.fd, .events = event};
    for (;;) {
        VX_TRY(vx_poll(ctx));
        int n_ready = poll(&request, 1, POLL_MILLISECONDS);
        if (n_ready > 0 || (n_ready < 0 && errno != EINTR))
            return VOXCLUST_OK; /* the read or write will tell of an error */
    }
}

vx_status vx_stream_read(vx_context *ctx, vx_file file, void *data, size_t size, size_t *got)
{
    for (*got = 0; *got < size;) {
        VX_TRY(wait_until_ready(ctx, file, POLLIN));
        ssize_t n = read(file.fd, (char *)data + *got, at_once(size - *got));
        if (n == 0)
            break;
        if (n < 0 && errno != EINTR && errno != EAGAIN)
            return VX_SYSTEM(ctx, errno, "cannot read %s", file.name);
        *got += n > 0 ? (size_t)n : 0;
    }
    return VOXCLUST_OK;
}

vx_status vx_stream_write(vx_context *ctx, vx_file file, const void *data, size_t size)
{
    for (size_t done = 0; done < size;) {
        VX_TRY(wait_until_ready(ctx, file, POLLOUT));
        ssize_t n = write(file.fd, (const char *)data + done, at_once(size - done));
        if (n < 0 && errno != EINTR && errno != EAGAIN)
            return VX_SYSTEM(ctx, errno, "cannot write to %s", file.name);
        done += n > 0 ? (size_t)n : 0;
    }
    return VOXCLUST_OK;
}

void vx_stream_widen(vx_file file)
{
    vx_os_widen_pipe(file.fd, PIPE_BYTES);
}
