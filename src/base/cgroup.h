/* The limits on memory and processor time that Linux's control groups (cgroups) put on a process,
 * as containers and batch schedulers set them. Both versions of cgroups are read. */
#ifndef VX_BASE_CGROUP_H
#define VX_BASE_CGROUP_H

#include <stdint.h>

typedef struct {
    uint64_t amount; /* UINT64_MAX if there is no limit */
    uint64_t group;  /* equal for the processes of one machine that share this limit */
} vx_limit;

typedef struct {
    vx_limit memory; /* in bytes */
    vx_limit cores;  /* the quota of processor time, rounded up to whole cores */
} vx_limits;

#define VX_THIS_PROCESS "/proc/self"

/* The tightest limits on the process's groups and their ancestors. `process` is its folder in
 * /proc. Whatever cannot be read counts as no limit. */
vx_limits vx_cgroup_limits(const char *process);

#endif
