/* Writing chunks. The threads that compute only draft the files. A thread of the flusher's own
 * waits for the disk and then renames them, the seal last. */
#ifndef VX_STORE_FLUSHER_H
#define VX_STORE_FLUSHER_H

#include "store/chunk.h"

enum { VX_FLUSHER_QUEUE = 64 };

typedef struct {
    const vx_store *store;
    bool threaded;
    pthread_t thread;
    pthread_mutex_t lock; /* guards what follows */
    pthread_cond_t changed;
    uint64_t queue[VX_FLUSHER_QUEUE];
    uint64_t n_queued, n_published;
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
