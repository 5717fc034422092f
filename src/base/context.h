/* The state of one library call: its first failure, its summary, progress and cancellation. */
#ifndef VX_BASE_CONTEXT_H
#define VX_BASE_CONTEXT_H

#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/text.h"
#include "voxclust/voxclust.h"

_Static_assert(sizeof(size_t) == sizeof(uint64_t), "voxclust needs a 64-bit system");

#define VX_COUNT(array) (sizeof(array) / sizeof((array)[0]))

/* Returns from the calling function if `call` fails. */
#define VX_TRY(call)                                                                               \
    do {                                                                                           \
        vx_status try_status = (call);                                                             \
        if (try_status != VOXCLUST_OK)                                                             \
            return try_status;                                                                     \
    } while (0)

enum { VX_MESSAGE_SIZE = 1024, VX_SUMMARY_SIZE = 8192 };

typedef voxclust_status vx_status;
typedef struct voxclust_context vx_context;

struct voxclust_context {
    voxclust_settings settings; /* with the defaults filled in */
    const char *settings_fault; /* why every call must refuse them, or NULL */
    const struct vx_kernels *kernels;
    struct vx_pool *pool;
    struct vx_communicator *comm; /* NULL for a process that works alone */
    pthread_t caller;
    atomic_uint_least64_t memory_used;
    bool sizing;          /* see vx_memory_begin_sizing */
    uint64_t sizing_peak; /* the most memory used meanwhile */
    atomic_bool cancelled;
    atomic_bool failed;
    char message[VX_MESSAGE_SIZE];
    char summary[VX_SUMMARY_SIZE];
    char warnings[VX_SUMMARY_SIZE]; /* of this call so far, a line each */
    char step[48];
    uint64_t step_total;
    atomic_uint_least64_t step_done;
};

/* Forgets the last call's outcome and makes this thread the one that runs the callbacks. */
void vx_context_reset(vx_context *ctx);

/* Keeps the first message of a call; later ones are its consequences. Any thread may call it.
 * An `error` other than 0 is an errno value, whose text is appended. */
void vx_record_failure(vx_context *ctx, int error, const char *format, ...) VX_PRINTF(3, 4);

/* For a failure that the caller has a way around. No other thread may be at work. */
void vx_forget_failure(vx_context *ctx);

/* Each records a message and yields its status. None looks at errno, which a callback or a harmless
 * failure may have set: whoever sees a call fail passes its error to VX_SYSTEM. */
#define VX_FAIL(ctx, status, ...) (vx_record_failure(ctx, 0, __VA_ARGS__), status)
#define VX_BAD_USAGE(ctx, ...) VX_FAIL(ctx, VOXCLUST_ERROR_USAGE, __VA_ARGS__)
#define VX_BAD_INPUT(ctx, ...) VX_FAIL(ctx, VOXCLUST_ERROR_INPUT, __VA_ARGS__)
#define VX_SYSTEM(ctx, error, ...)                                                                 \
    (vx_record_failure(ctx, error, __VA_ARGS__), VOXCLUST_ERROR_SYSTEM)

/* These three are for the calling thread only. */
void vx_warn(vx_context *ctx, const char *format, ...) VX_PRINTF(2, 3);
void vx_summarise(vx_context *ctx, const char *name, const char *format, ...) VX_PRINTF(3, 4);
void vx_step_begin(vx_context *ctx, const char *step, uint64_t total);

/* Any thread may count work done, or ask whether the user has cancelled. */
void vx_step_advance(vx_context *ctx, uint64_t amount);
vx_status vx_poll(vx_context *ctx);

/* Seconds on a clock that only goes forward. */
double vx_now(void);

#endif
