/* Writing chunks. The threads that compute only draft the files. Threads of the flusher's own wait
 * for the disk and then rename them, a chunk's seal last. Syncs that are under way together share
 * one flush of the disk's cache, or one commit of its journal. */
#ifndef VX_STORE_FLUSHER_H
#define VX_STORE_FLUSHER_H

#include "store/chunk.h"

enum { VX_FLUSHER_QUEUE = 64, VX_FLUSHER_THREADS = 8 };

typedef struct {
    const vx_store *store;
    size_t n_threads;
    pthread_t threads[VX_FLUSHER_THREADS];
    pthread_mutex_t lock;      /* guards what follows */
    pthread_cond_t work, room; /* in the queue */
    uint64_t queue[VX_FLUSHER_QUEUE];
    uint64_t n_queued, n_taken;
    bool closing;
    vx_status status;
} vx_flusher;

void vx_flusher_start(vx_flusher *flusher, const vx_store *store);

/* Any thread may call it. `seal` comes with its fates and is completed. `series` holds all the
 * header's series, and a chunk with incomplete voxels has a draft of their list. With NULL,
 * its series and its list stay as they are. */
vx_status vx_flusher_put(vx_flusher *flusher, uint64_t index, vx_chunk *chunk, vx_seal *seal,
                         const float *series);

/* Returns once every chunk that was put is on the disk. */
vx_status vx_flusher_stop(vx_flusher *flusher);

#endif
