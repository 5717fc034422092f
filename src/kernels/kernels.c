#include "kernels/kernels.h"

#include <string.h>

const char *const vx_kernel_names[VX_N_KERNEL_SETS] = {"avx512", "avx2", "neon", "plain"};

const vx_kernels *vx_kernels_find(const char *name)
{
    const vx_kernels *usable[VX_N_KERNEL_SETS];
    size_t n = 0;
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
        __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl"))
        usable[n++] = &vx_kernels_avx512;
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        usable[n++] = &vx_kernels_avx2;
#elif defined(__AARCH64EL__)
    usable[n++] = &vx_kernels_neon;
#endif
    usable[n++] = &vx_kernels_plain;
    for (size_t i = 0; i < n; i++)
        if (!name || strcmp(name, usable[i]->name) == 0)
            return usable[i];
    return NULL;
}
