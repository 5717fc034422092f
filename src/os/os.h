/* What voxclust wants of the operating system beyond POSIX.1-2008, which is all that the other
 * folders are compiled against. linux.c and posix.c each provide it, with what they share in
 * common.c. A function that gives false or NULL for a failure leaves the cause in errno. */
#ifndef VX_OS_OS_H
#define VX_OS_OS_H

#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/stat.h>
#include <time.h>

/* ---- Memory ---- */

uint64_t vx_os_page_size(void);

/* In bytes, of the whole machine; UINT64_MAX if that is not known. */
uint64_t vx_os_physical_memory(void);

/* Zeroed pages, huge ones where the system agrees. munmap gives them back. */
void *vx_os_map_memory(size_t size);

/* Addresses alone, for vx_os_map_file to fill. munmap gives them back, with what was put there. */
void *vx_os_map_room(size_t size);

/* Maps part of a file at `place` for reading, and fetches its pages ahead of their use. */
bool vx_os_map_file(void *place, size_t size, int fd, uint64_t offset);

/* In bytes, now and at the most so far; 0 if that is not known. */
uint64_t vx_os_resident_memory(void);
uint64_t vx_os_peak_memory(void);

/* ---- Hints about files, which a system may ignore ---- */

void vx_os_will_read(int fd, uint64_t offset, uint64_t size);
void vx_os_will_read_once(int fd);
void vx_os_will_read_scattered(int fd);

/* Starts the disk on what was written, and does not wait. */
void vx_os_start_writing(int fd);

/* Frees the disk under a range that will not be read again. */
void vx_os_discard(int fd, uint64_t offset, uint64_t size);

void vx_os_widen_pipe(int fd, int size);

/* ---- Files ---- */

/* Counts the pages of a range that are in the page cache. False if the system does not tell. */
bool vx_os_count_cached(int fd, uint64_t offset, uint64_t size, uint64_t *n_pages);

/* Tells whether one byte is there, as more systems do. The asking may fetch it. */
bool vx_os_probe_cache(int fd, uint64_t offset, bool *found);

/* Puts a file or folder on the disk, ahead of whatever is written later. */
bool vx_os_sync(int fd);

/* Swaps two entries of a folder in one step, where the system can. */
bool vx_os_exchange(int folder, const char *first, const char *second);

/* Locks a file or folder until it is closed. False only if another holds a lock in the way: where
 * the file system has no locks, all succeed. */
bool vx_os_try_lock(int fd, bool shared);

/* Opens an empty file that has no name, in memory if the system can. Gives -1 on failure. */
int vx_os_open_nameless(void);

/* A path that opens the same file again, even one that has no name. */
typedef struct {
    char text[32];
} vx_fd_path;
vx_fd_path vx_os_path_of(int fd);

struct timespec vx_os_modified(const struct stat *info);

/* 0 if it is no terminal. */
int vx_os_terminal_columns(int fd);

/* ---- The process ---- */

enum { VX_MAX_CORES = 1024 };

/* Marks the cores that this process may run on, and counts them: at least one. */
size_t vx_os_cores(bool allowed[static VX_MAX_CORES]);

typedef struct {
    uint64_t amount; /* UINT64_MAX if there is no limit */
    uint64_t group;  /* equal for the processes of one machine that share this limit */
} vx_limit;

typedef struct {
    vx_limit memory; /* in bytes */
    vx_limit cores;  /* the quota of processor time, rounded up to whole cores */
} vx_limits;
#define VX_NO_LIMITS ((vx_limits){.memory.amount = UINT64_MAX, .cores.amount = UINT64_MAX})

/* What a container or a batch scheduler allows this process. */
vx_limits vx_os_limits(void);

/* Starts a thread, with a stack as large as Linux gives one. Sets no errno. */
bool vx_os_start_thread(pthread_t *thread, void *(*run)(void *arg), void *arg);

/* A function of a loaded library, to be cast to its true type; NULL if there is none. */
typedef void (*vx_function)(void);
vx_function vx_os_find_function(const char *name);

/* At most 256 bytes. */
bool vx_os_random_bytes(void *data, size_t size);

/* mktime, for a time that is given in UTC. */
time_t vx_os_utc_seconds(struct tm *parts);

#endif
