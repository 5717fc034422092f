/* The limits on memory and processor time that Linux's control groups (cgroups) put on a process,
 * as containers and batch schedulers set them. Both versions of cgroups are read. */
#ifndef VX_OS_CGROUP_H
#define VX_OS_CGROUP_H

#include "os/os.h"

/* The tightest limits on the process's groups and their ancestors. `process` is its folder in
 * /proc. Whatever cannot be read counts as no limit. */
vx_limits vx_cgroup_limits(const char *process);

#endif
