/* Stands in front of the C library's file calls, for our code and for HDF5 alike. */
#define _GNU_SOURCE
#undef _FORTIFY_SOURCE /* NOLINT(*-reserved-macro-identifier): it would rename those calls */
#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "fault.h"

#define EXPORTED __attribute__((visibility("default")))
#define REAL(name) ((__typeof__(&(name)))dlsym(RTLD_NEXT, #name))

static struct {
    char kind[16], action[16], text[256], home[PATH_MAX];
    long n;
    atomic_long count;
    FILE *trace;
    bool hurried;
    atomic_long hours;
} fault;

void fault_arm(const char *text)
{
    char number[24] = "";
    if (sscanf(text, "%15s %23s %15s %255s", fault.kind, number, fault.action, fault.text) < 2 ||
        !getcwd(fault.home, sizeof fault.home))
        abort();
    fault.n = strtol(number, NULL, 10);
}

__attribute__((constructor)) static void arm_from_environment(void)
{
    const char *text = getenv("VOXCLUST_FAULT"), *trace = getenv("VOXCLUST_TRACE");
    fault.hurried = getenv("VOXCLUST_HURRY") != NULL;
    if (trace)
        fault.trace = fopen(trace, "we");
    if (text)
        fault_arm(text);
}

bool fault_has_struck(void)
{
    return fault.count >= fault.n;
}

static bool action_is(const char *action)
{
    return strcmp(fault.action, action) == 0;
}

bool fault_strikes(const char *kind, const char *path)
{
    if (strcmp(kind, fault.kind) != 0 || !strstr(path, fault.text))
        return false;
    long count = ++fault.count;
    if (count != fault.n)
        return count > fault.n && action_is("always");
    if (action_is("once") || action_is("always"))
        return true;
    raise(action_is("kill") ? SIGKILL : action_is("stop") ? SIGSTOP : SIGINT);
    return false;
}

/* Gives the path of `name` within the folder `fd`, or of the file `fd` if the name is empty,
 * relative to where the run began. False for anything outside. */
static bool locate(int fd, const char *name, char path[static 2 * PATH_MAX])
{
    char link[32], base[PATH_MAX] = "";
    size_t n = strlen(fault.home);
    snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
    if (name[0] != '/' &&
        readlink(fd == AT_FDCWD ? "/proc/self/cwd" : link, base, PATH_MAX - 1) < 0)
        return false;
    snprintf(path, 2 * PATH_MAX, "%s%s%s", base, base[0] && name[0] ? "/" : "", name);
    if (strncmp(path, fault.home, n) != 0)
        return false;
    memmove(path + 1, path + n, strlen(path + n) + 1);
    path[0] = '.';
    return true;
}

static bool fails(const char *kind, int error, const char *call, int fd, const char *name)
{
    char path[2 * PATH_MAX];
    int before = errno;
    bool ours = strcmp(kind, fault.kind) == 0 && locate(fd, name, path);
    bool struck = ours && fault_strikes(kind, path);
    if (ours && fault.trace)
        fprintf(fault.trace, "%s %s\n", call, path);
    errno = struck ? error : before;
    return struck;
}

#define WRITE_FAILS(error, fd, name) fails("write", error, __func__, fd, name)
#define READ_FAILS(fd, name) fails("read", EIO, __func__, fd, name)

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name) */
EXPORTED ssize_t pwrite(int fd, const void *data, size_t size, off_t offset)
{
    return WRITE_FAILS(ENOSPC, fd, "") ? -1 : REAL(pwrite)(fd, data, size, offset);
}

EXPORTED ssize_t pwrite64(int fd, const void *data, size_t size, off64_t offset)
{
    return pwrite(fd, data, size, offset);
}

EXPORTED int ftruncate(int fd, off_t size)
{
    return WRITE_FAILS(ENOSPC, fd, "") ? -1 : REAL(ftruncate)(fd, size);
}

EXPORTED int ftruncate64(int fd, off64_t size)
{
    return ftruncate(fd, size);
}

/* Nothing here cuts the power, so the disk need not really be waited for. */
EXPORTED int fsync(int fd)
{
    return WRITE_FAILS(EIO, fd, "") ? -1 : 0;
}

EXPORTED int renameat(int from_fd, const char *from, int to_fd, const char *to)
{
    return WRITE_FAILS(EIO, from_fd, from) ? -1 : REAL(renameat)(from_fd, from, to_fd, to);
}

EXPORTED int mkdir(const char *path, mode_t mode)
{
    return mkdirat(AT_FDCWD, path, mode);
}

EXPORTED int mkdirat(int fd, const char *name, mode_t mode)
{
    bool exists = faccessat(fd, name, F_OK, 0) == 0;
    return !exists && WRITE_FAILS(ENOSPC, fd, name) ? -1 : REAL(mkdirat)(fd, name, mode);
}

EXPORTED int unlinkat(int fd, const char *name, int flags)
{
    return WRITE_FAILS(EIO, fd, name) ? -1 : REAL(unlinkat)(fd, name, flags);
}

static int open_in(int fd, const char *name, int flags, mode_t mode)
{
    bool failed = flags & O_CREAT ? WRITE_FAILS(ENOSPC, fd, name) : READ_FAILS(fd, name);
    return failed ? -1 : REAL(openat)(fd, name, flags, mode);
}

EXPORTED int openat(int fd, const char *name, int flags, ...)
{
    va_list rest;
    va_start(rest, flags);
    mode_t mode = flags & O_CREAT ? va_arg(rest, mode_t) : 0;
    va_end(rest);
    return open_in(fd, name, flags, mode);
}

EXPORTED int open(const char *path, int flags, ...)
{
    va_list rest;
    va_start(rest, flags);
    mode_t mode = flags & O_CREAT ? va_arg(rest, mode_t) : 0;
    va_end(rest);
    return open_in(AT_FDCWD, path, flags, mode);
}

EXPORTED ssize_t pread(int fd, void *data, size_t size, off_t offset)
{
    return READ_FAILS(fd, "") ? -1 : REAL(pread)(fd, data, size, offset);
}

EXPORTED ssize_t pread64(int fd, void *data, size_t size, off64_t offset)
{
    return pread(fd, data, size, offset);
}

EXPORTED int fstatat(int fd, const char *name, struct stat *info, int flags)
{
    return READ_FAILS(fd, name) ? -1 : REAL(fstatat)(fd, name, info, flags);
}

EXPORTED struct dirent *readdir(DIR *listing)
{
    return fails("list", EIO, __func__, dirfd(listing), "") ? NULL : REAL(readdir)(listing);
}

/* ThreadSanitizer maps memory through here before it can run instrumented code. */
#ifndef __SANITIZE_THREAD__
EXPORTED void *mmap(void *at, size_t size, int protection, int flags, int fd, off_t offset)
{
    if (fd >= 0 && READ_FAILS(fd, ""))
        return MAP_FAILED;
    return REAL(mmap)(at, size, protection, flags, fd, offset);
}
#endif

EXPORTED FILE *fopen(const char *path, const char *mode)
{
    static const char self[] = "/proc/self/";
    const char *folder = getenv("VOXCLUST_PROC");
    char stand_in[PATH_MAX];
    if (folder && strncmp(path, self, strlen(self)) == 0) {
        snprintf(stand_in, sizeof stand_in, "%s/%s", folder, path + strlen(self));
        path = access(stand_in, F_OK) == 0 ? stand_in : path;
    }
    return REAL(fopen)(path, mode);
}

EXPORTED int clock_gettime(clockid_t clock, struct timespec *now)
{
    int result = (int)syscall(SYS_clock_gettime, clock, now);
    if (fault.hurried && clock == CLOCK_MONOTONIC)
        now->tv_sec += 3600 * ++fault.hours;
    return result;
}

EXPORTED int fstatvfs(int fd, struct statvfs *disk)
{
    int result = REAL(fstatvfs)(fd, disk);
    if (result == 0 && strcmp(fault.kind, "room") == 0)
        disk->f_bavail = (fsblkcnt_t)fault.n / disk->f_frsize;
    return result;
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
