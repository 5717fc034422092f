#include "store/flusher.h"

#include <isa-l/crc.h>

#include "os/os.h"
#include "store/missing.h"

/* Set in a queue entry whose series, or list of missing samples, were drafted too. */
#define WITH_SERIES ((uint64_t)1 << 63)
#define WITH_MISSING ((uint64_t)1 << 62)

enum { CHUNKS_A_THREAD = 8 }; /* fewer are not worth starting one for */

static vx_status publish(const vx_store *store, uint64_t entry)
{
    uint64_t index = entry & ~(WITH_SERIES | WITH_MISSING);
    size_t i, end = vx_chunk_series(store, index, &i);
    for (; i < end && (entry & WITH_SERIES); i++)
        VX_TRY(vx_folder_publish(store->ctx, &store->folder, vx_chunk_file("series", i).text));
    if (entry & WITH_MISSING)
        VX_TRY(vx_folder_publish(store->ctx, &store->folder, vx_missing_file(index).text));
    VX_TRY(
        vx_folder_publish(store->ctx, &store->folder, vx_chunk_file("coefficients", index).text));
    VX_TRY(vx_folder_publish(store->ctx, &store->folder, vx_chunk_file("summary", index).text));
    return vx_folder_publish(store->ctx, &store->folder, vx_chunk_file("seals", index).text);
}

static void *publish_all(void *arg)
{
    vx_flusher *p = arg;
    pthread_mutex_lock(&p->lock);
    while (p->status == VOXCLUST_OK && (p->n_taken < p->n_queued || !p->closing)) {
        if (p->n_taken == p->n_queued) {
            pthread_cond_wait(&p->work, &p->lock);
            continue;
        }
        uint64_t entry = p->queue[p->n_taken++ % VX_FLUSHER_QUEUE];
        pthread_mutex_unlock(&p->lock);
        vx_status status = publish(p->store, entry);
        pthread_mutex_lock(&p->lock);
        if (p->status == VOXCLUST_OK)
            p->status = status;
        pthread_cond_broadcast(&p->room);
    }
    pthread_mutex_unlock(&p->lock);
    return NULL;
}

void vx_flusher_start(vx_flusher *flusher, const vx_store *store)
{
    *flusher = (vx_flusher){.store = store};
    pthread_mutex_init(&flusher->lock, NULL);
    pthread_cond_init(&flusher->work, NULL);
    pthread_cond_init(&flusher->room, NULL);
    size_t wanted = vx_min(VX_FLUSHER_THREADS, vx_div_up(store->n_chunks, CHUNKS_A_THREAD));
    while (flusher->n_threads < wanted &&
           vx_os_start_thread(&flusher->threads[flusher->n_threads], publish_all, flusher))
        flusher->n_threads++;
}

static vx_status enqueue(vx_flusher *p, uint64_t entry)
{
    if (p->n_threads == 0)
        return publish(p->store, entry);
    pthread_mutex_lock(&p->lock);
    while (p->status == VOXCLUST_OK && p->n_queued - p->n_taken == VX_FLUSHER_QUEUE)
        pthread_cond_wait(&p->room, &p->lock);
    vx_status status = p->status;
    if (status == VOXCLUST_OK)
        p->queue[p->n_queued++ % VX_FLUSHER_QUEUE] = entry;
    pthread_cond_signal(&p->work);
    pthread_mutex_unlock(&p->lock);
    return status;
}

static vx_status draft(const vx_store *store, const char *array, uint64_t index,
                       const vx_codec *codec)
{
    return vx_folder_draft(store->ctx, &store->folder, vx_chunk_file(array, index).text,
                           codec->packed, codec->size);
}

/* A pipe has no fingerprint, so a chunk that an earlier run sealed is the only witness. */
static vx_status check_same_input(const vx_store *store, const vx_seal *seal)
{
    vx_seal earlier;
    vx_damage damage;
    VX_TRY(vx_seal_read(store, seal->index, &earlier, &damage));
    if (damage.problem || earlier.summary_crc == seal->summary_crc)
        return VOXCLUST_OK;
    return VX_FAIL(store->ctx, VOXCLUST_ERROR_EXISTS,
                   "%s was begun from a different input; give "
                   "--clobber to start afresh",
                   store->folder.path.text);
}

vx_status vx_flusher_put(vx_flusher *flusher, uint64_t index, vx_chunk *chunk, vx_seal *seal,
                         const float *series)
{
    const vx_store *store = flusher->store;
    const vx_store_header *h = &store->header;
    vx_codec *codec = &chunk->codec;
    seal->index = (uint32_t)index;
    seal->store_id = store->id;
    seal->summary_crc =
        vx_codec_pack(store->ctx, codec, chunk->summary, VX_N_SUMMARIES * h->chunk_rows);
    if (h->fingerprint == 0)
        VX_TRY(check_same_input(store, seal));
    VX_TRY(draft(store, "summary", index, codec));
    seal->coefficients_crc = vx_codec_pack_fast(store->ctx, codec, chunk->coefficients,
                                                h->basis.d * h->chunk_rows, store->acceleration);
    VX_TRY(draft(store, "coefficients", index, codec));

    size_t i, end = vx_chunk_series(store, index, &i);
    for (; i < end && series; i++) {
        vx_codec_pack(store->ctx, codec, series + i * h->basis.n_frames, h->basis.n_frames);
        seal->series_crc = crc32_gzip_refl(seal->series_crc, codec->packed, codec->size);
        VX_TRY(draft(store, "series", i, codec));
    }
    vx_codec_pack(store->ctx, codec, seal, sizeof *seal / sizeof(uint32_t));
    VX_TRY(draft(store, "seals", index, codec));
    uint64_t drafts = WITH_SERIES | (seal->fates[VX_INCOMPLETE] > 0 ? WITH_MISSING : 0);
    return enqueue(flusher, index | (series ? drafts : 0));
}

vx_status vx_flusher_stop(vx_flusher *flusher)
{
    pthread_mutex_lock(&flusher->lock);
    flusher->closing = true;
    pthread_cond_broadcast(&flusher->work);
    pthread_mutex_unlock(&flusher->lock);
    for (size_t i = 0; i < flusher->n_threads; i++)
        pthread_join(flusher->threads[i], NULL);
    pthread_cond_destroy(&flusher->work);
    pthread_cond_destroy(&flusher->room);
    pthread_mutex_destroy(&flusher->lock);
    return flusher->status;
}
