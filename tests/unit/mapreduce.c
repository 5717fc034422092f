/* vx_mapreduce_run among ranks that are played by threads. */
#include "base/mapreduce.h"

#include <string.h>

#include "base/parallel.h"
#include "support.h"

enum { MAX_RANKS = 7, N_ITEMS = 101, MAX_RESULTS = 128 };

typedef struct {
    vx_communicator comm;
    pthread_t thread;
    vx_status status;
    size_t n_merged;
    atomic_size_t n_run, n_run_before_merging;
    uint64_t buffer[MAX_RESULTS];
    const unsigned char *offered;
} member;

static member members[MAX_RANKS];
static pthread_barrier_t barrier;
static size_t capacity, run;

static void combine(vx_communicator *comm, void *data, size_t size)
{
    unsigned char all[MAX_RESULTS * sizeof(uint64_t)] = {0};
    members[comm->rank].offered = data;
    pthread_barrier_wait(&barrier);
    for (size_t rank = 0; rank < comm->size; rank++)
        for (size_t i = 0; i < size; i++)
            all[i] |= members[rank].offered[i];
    pthread_barrier_wait(&barrier);
    memcpy(data, all, size);
}

static vx_status add_item(void *arg, size_t item, size_t worker, void *result)
{
    member *self = arg;
    (void)worker;
    self->n_run++;
    self->n_run_before_merging += self->n_merged == 0;
    *(uint64_t *)result += 1000 + item;
    return VOXCLUST_OK;
}

static vx_status check_item(void *arg, size_t item, const void *result)
{
    member *self = arg;
    ck_assert_uint_eq(item, self->n_merged++);
    ck_assert_uint_eq(*(const uint64_t *)result, 1000 + item);
    return VOXCLUST_OK;
}

static void *work(void *arg)
{
    member *self = arg;
    vx_context *own = voxclust_context_new(&ctx->settings);
    vx_context_reset(own);
    own->comm = &self->comm;
    const vx_mapreduce loop = {
        N_ITEMS, 1 + self->comm.rank % 2, sizeof(uint64_t), run, self, add_item, check_item};
    vx_result_buffer buffer = {(unsigned char *)self->buffer, capacity * sizeof(uint64_t)};
    self->status = vx_mapreduce_run(own, &loop, buffer);
    vx_pool_stop(own);
    voxclust_context_free(own);
    return NULL;
}

static void run_ranks(size_t size)
{
    size_t n_run = 0;
    pthread_barrier_init(&barrier, NULL, (unsigned)size);
    for (size_t rank = 0; rank < size; rank++) {
        members[rank] = (member){.comm = {rank, size, combine}};
        ck_assert_int_eq(pthread_create(&members[rank].thread, NULL, work, &members[rank]), 0);
    }
    for (member *m = members; m < members + size; m++) {
        pthread_join(m->thread, NULL);
        ck_assert_int_eq(m->status, VOXCLUST_OK);
        ck_assert_uint_eq(m->n_merged, N_ITEMS);
        n_run += m->n_run;
    }
    pthread_barrier_destroy(&barrier);
    ck_assert_uint_eq(n_run, N_ITEMS);
}

START_TEST(each_item_runs_once_and_all_merge_it_in_order)
{
    static const size_t capacities[] = {1, 2, 7, 13, 100, MAX_RESULTS};
    for (size_t i = 0; i < VX_COUNT(capacities); i++) {
        capacity = capacities[i];
        for (run = 1; run <= 3; run += 2)
            run_ranks((size_t)_i);
    }
}
END_TEST

START_TEST(a_buffer_of_two_keeps_every_process_busy)
{
    capacity = 2;
    run_ranks(MAX_RANKS);
    for (size_t rank = 0; rank < MAX_RANKS; rank++)
        ck_assert_uint_eq(members[rank].n_run_before_merging, 1);
}
END_TEST

START_TEST(a_buffer_that_holds_all_is_merged_last)
{
    capacity = N_ITEMS;
    run_ranks(2);
    for (size_t rank = 0; rank < 2; rank++)
        ck_assert_uint_eq(members[rank].n_run_before_merging, members[rank].n_run);
}
END_TEST

SUITE(mapreduce)
{
    tcase_add_loop_test(tests, each_item_runs_once_and_all_merge_it_in_order, 2, 6);
    tcase_add_test(tests, a_buffer_of_two_keeps_every_process_busy);
    tcase_add_test(tests, a_buffer_that_holds_all_is_merged_last);
}
