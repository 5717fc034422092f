#include "mpi/terms.h"

#include <limits.h>
#include <mpi.h>

#include "base/memory.h"
#include "kernels/kernels.h"
#include "os/os.h"

static uint64_t least(uint64_t value)
{
    MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_UINT64_T, MPI_MIN, MPI_COMM_WORLD);
    return value;
}

/* A launcher may bind a rank to a core, to a socket that it shares with others, or not at all. */
static uint64_t own_cores(MPI_Comm machine)
{
    bool allowed[VX_MAX_CORES];
    size_t n_allowed = vx_os_cores(allowed);
    int users[VX_MAX_CORES];
    for (size_t core = 0; core < VX_MAX_CORES; core++)
        users[core] = allowed[core];
    MPI_Allreduce(MPI_IN_PLACE, users, VX_MAX_CORES, MPI_INT, MPI_SUM, machine);
    uint64_t crowd = 1;
    for (size_t core = 0; core < VX_MAX_CORES; core++)
        crowd = vx_max(crowd, allowed[core] ? (uint64_t)users[core] : 0);
    return vx_max(1, n_allowed / crowd);
}

/* A scheduler may put a machine's ranks in one cgroup, or each in its own. */
static uint64_t own_share(MPI_Comm machine, vx_limit limit)
{
    MPI_Comm sharers;
    int n_sharers;
    MPI_Comm_split(machine, (int)(limit.group % INT_MAX), 0, &sharers);
    MPI_Comm_size(sharers, &n_sharers);
    MPI_Comm_free(&sharers);
    return vx_max(1, limit.amount / (uint64_t)n_sharers);
}

/* Kernels differ in their rounding, and each rank repeats the small steps for itself: with unlike
 * kernels they would drift apart. A name that this rank lacks is left for the library to refuse. */
static const vx_kernels *common_kernels(const vx_kernels *ours)
{
    const vx_kernels *common = NULL;
    bool is_allowed = !ours; /* none may be faster than ours */
    for (size_t i = 0; i < VX_N_KERNEL_SETS && !common; i++) {
        const vx_kernels *set = vx_kernels_find(vx_kernel_names[i]);
        is_allowed |= set == ours;
        common = least(set && is_allowed) ? set : NULL;
    }
    return ours ? common : NULL;
}

void mpi_terms_agree(mpi_ranks *ranks, vx_context *ctx, const voxclust_settings *given)
{
    vx_limits limits = vx_os_limits();
    MPI_Comm machine;
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
    uint64_t cores = own_cores(machine), threads = ctx->settings.threads;
    cores = vx_min(cores, own_share(machine, limits.cores));
    uint64_t budget = least(vx_default_budget(own_share(machine, limits.memory)));
    MPI_Comm_free(&machine);

    ctx->settings.memory = given->memory ? given->memory : budget;
    ctx->comm = ranks->comm.size > 1 ? &ranks->comm : NULL;
    ctx->settings.threads = least(given->threads ? threads : vx_min(threads, cores));
    ctx->kernels = common_kernels(ctx->kernels);
    /* In coarse steps, so that the budget that one run asks for will do for the next. */
    ctx->memory_used += vx_round_up(~least(~ranks->library_memory), 8 * VX_MIB);
}
