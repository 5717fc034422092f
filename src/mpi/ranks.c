#include "mpi/ranks.h"

#include <math.h>
#include <mpi.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "os/os.h"

/* An exchange goes in slices, since MPI takes buffers of its own in proportion. */
#define SLICE_BYTES (512 * VX_KIB)

/* Those buffers, and the shared pages that MPI touches only once messages flow. */
#define TRAFFIC_RESERVE (6 * VX_MIB)

/* In seconds. A rank that has failed waits PATIENCE for the others, which may be an hour from their
 * next exchange. One that waits for longer than EAGERNESS stops spinning. */
#define PATIENCE 3.0
#define EAGERNESS 0.002

/* What each rank says at a roll call. All hear the least of each entry. */
enum { FIRST_FAILED, SIZE, NOT_SIZE, N_ENTRIES };

#define NOBODY UINT64_MAX
#define FINISHED UINT64_MAX /* in place of a size */

static bool completes(MPI_Request *request, double patience)
{
    for (double start = vx_now();;) {
        int done;
        MPI_Test(request, &done, MPI_STATUS_IGNORE);
        double waited = vx_now() - start;
        if (done || waited > patience)
            return done;
        if (waited < EAGERNESS)
            sched_yield();
        else
            nanosleep(&(struct timespec){.tv_nsec = 100000}, NULL);
    }
}

/* The least of these reports. An interruption comes last, since it is often the launcher's answer
 * to the real failure. */
static uint64_t precedence(const mpi_ranks *ranks, vx_status status)
{
    if (status == VOXCLUST_OK)
        return NOBODY;
    return ranks->comm.rank + (status == VOXCLUST_CANCELLED ? ranks->comm.size : 0);
}

/* The entries, or NULL if this rank has failed and the others do not answer. */
static const uint64_t *call_roll(const mpi_ranks *ranks, vx_status status, uint64_t size)
{
    static uint64_t roll[N_ENTRIES]; /* MPI keeps hold of it if we stop waiting */
    static MPI_Request request;
    roll[FIRST_FAILED] = precedence(ranks, status);
    roll[SIZE] = size;
    roll[NOT_SIZE] = ~size;
    MPI_Iallreduce(MPI_IN_PLACE, roll, N_ENTRIES, MPI_UINT64_T, MPI_MIN, MPI_COMM_WORLD, &request);
    /* Of several that fail alike, the lowest gives up first, and its abort silences the rest. */
    double patience = PATIENCE * (1 + log2((double)ranks->comm.rank + 1));
    return completes(&request, status == VOXCLUST_OK ? INFINITY : patience) ? roll : NULL;
}

/* The rank that speaks calls MPI_Finalize only after it has, so this cannot cut it short. */
static void leave_in_silence(void)
{
    MPI_Finalize();
    _exit(EXIT_SUCCESS); /* a launcher reports the first status other than 0: the speaker's */
}

static void require_all_well(const mpi_ranks *ranks, const uint64_t *roll)
{
    if (roll[FIRST_FAILED] != NOBODY)
        leave_in_silence();
    if (roll[SIZE] == ~roll[NOT_SIZE])
        return;
    if (ranks->comm.rank != 0)
        leave_in_silence();
    fputs("voxclust-mpi: the ranks are out of step; all need the same options and the same files\n",
          stderr);
    _exit(mpi_ranks_stop(ranks, EXIT_FAILURE));
}

static void combine(vx_communicator *comm, void *data, size_t size)
{
    mpi_ranks *ranks = (mpi_ranks *)comm;
    require_all_well(ranks, call_roll(ranks, VOXCLUST_OK, size));
    for (size_t at = 0; at < size; at += SLICE_BYTES)
        MPI_Allreduce(MPI_IN_PLACE, (char *)data + at, (int)vx_min(SLICE_BYTES, size - at),
                      MPI_BYTE, MPI_BOR, MPI_COMM_WORLD);
    ranks->n_bytes += size;
}

void mpi_ranks_start(mpi_ranks *ranks, int *argc, char ***argv)
{
    int provided, rank, size;
    uint64_t before = vx_os_resident_memory();
    MPI_Init_thread(argc, argv, MPI_THREAD_FUNNELED, &provided);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    uint64_t taken = vx_max(vx_os_resident_memory(), before) - before;
    *ranks = (mpi_ranks){.comm = {(size_t)rank, (size_t)size, combine},
                         .library_memory = taken + TRAFFIC_RESERVE};
}

static void sign_message(const mpi_ranks *ranks, vx_context *ctx)
{
    char host[MPI_MAX_PROCESSOR_NAME], message[VX_MESSAGE_SIZE];
    int length;
    MPI_Get_processor_name(host, &length);
    memcpy(message, ctx->message, sizeof message);
    vx_forget_failure(ctx);
    vx_record_failure(ctx, 0, "rank %zu on %s: %s", ranks->comm.rank, host, message);
}

void mpi_ranks_finish(mpi_ranks *ranks, vx_context *ctx, vx_status status)
{
    const uint64_t *roll = call_roll(ranks, status, FINISHED);
    ranks->stranded = !roll;
    if (status == VOXCLUST_OK)
        require_all_well(ranks, roll);
    else if (roll && roll[FIRST_FAILED] != precedence(ranks, status))
        leave_in_silence();
    else if (ranks->comm.rank != 0)
        sign_message(ranks, ctx);
}

int mpi_ranks_stop(const mpi_ranks *ranks, int code)
{
    if (ranks->stranded)
        MPI_Abort(MPI_COMM_WORLD, code);
    MPI_Finalize();
    return code;
}
