/* Writing chunks. The threads that compute only draft the files. A thread of the publisher's own
 * waits for the disk and then renames them, the seal last. */
#ifndef VX_STORE_PUBLISHER_H
#define VX_STORE_PUBLISHER_H

#include "store/chunk.h"

enum { VX_PUBLISHER_QUEUE = 64 };

typedef struct {
    const vx_store *store;
    bool threaded;
    pthread_t thread;
    pthread_mutex_t lock; /* guards what follows */
    pthread_cond_t changed;
    uint64_t queue[VX_PUBLISHER_QUEUE];
    uint64_t n_queued, n_published;
    bool closing;
    vx_status status;
} vx_publisher;

void vx_publisher_start(vx_publisher *publisher, const vx_store *store);

/* Any thread may call it. `seal` comes with its fates and is completed. `series` holds all the
 * header's series, or is NULL to leave the chunk's as they are sealed. */
vx_status vx_publisher_put(vx_publisher *publisher, uint64_t index, vx_chunk *chunk, vx_seal *seal,
                           const float *series);

/* Returns once every chunk that was put is on the disk. */
vx_status vx_publisher_stop(vx_publisher *publisher);

#endif
