#define _GNU_SOURCE
#include <fcntl.h>
#include <linux/aio_abi.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "io/file.h"
#include "os/direct.h"
#include "support.h"

/* The file ends inside a block, and there are more requests than the system takes in one call. */
enum { FILE_BYTES = 300001, N_REQUESTS = 70, MOST_BYTES = 9000, GUARD = 0xa5 };
enum { ROOM = MOST_BYTES + VX_DIRECT_SLACK };

static unsigned char *bytes, *rooms;
static vx_request requests[N_REQUESTS];
static vx_direct direct;

/* Asks the system itself, so that broken code cannot pass for a system without direct reads. */
static bool has_direct_reads(const char *folder)
{
    bool aligned = false;
#ifdef STATX_DIOALIGN
    struct statx info;
    int fd = open(folder, O_TMPFILE | O_RDWR | O_DIRECT, 0600);
    aligned = fd >= 0 && statx(fd, "", AT_EMPTY_PATH, STATX_DIOALIGN, &info) == 0 &&
              info.stx_dio_offset_align > 0 && info.stx_dio_offset_align <= VX_DIRECT_ALIGNMENT;
    if (fd >= 0)
        close(fd);
#endif
    (void)folder;
    aio_context_t queue = 0;
    return aligned && syscall(SYS_io_setup, 1, &queue) == 0 && syscall(SYS_io_destroy, queue) == 0;
}

/* Tells whether the file was opened for direct reads. */
static bool begin(void)
{
    bytes = VX_NEW(&arena, unsigned char, FILE_BYTES);
    rooms = vx_alloc(&arena, N_REQUESTS, ROOM);
    memset(rooms, GUARD, (size_t)N_REQUESTS * ROOM);
    for (uint64_t i = 0; i < FILE_BYTES; i++)
        bytes[i] = (unsigned char)(i * i % 251);
    FILE *stream = fopen("data", "wb");
    ck_assert_ptr_nonnull(stream);
    ck_assert_uint_eq(fwrite(bytes, 1, FILE_BYTES, stream), FILE_BYTES);
    ck_assert_int_eq(fclose(stream), 0);
    for (uint64_t r = 0; r < N_REQUESTS; r++)
        requests[r] = (vx_request){rooms + r * ROOM, 1 + r * 1021 % MOST_BYTES, r * 4093};
    requests[1] = (vx_request){rooms + ROOM, MOST_BYTES, FILE_BYTES - MOST_BYTES};

    vx_file file;
    uint64_t size;
    assert_ok(vx_file_open(ctx, "data", &file, &size));
    bool opened = vx_direct_open(&direct, file.fd);
    vx_file_close(&file);
    return opened;
}

static size_t count_arrived(void)
{
    size_t n = 0;
    vx_direct_wait(&direct, requests, N_REQUESTS);
    vx_direct_close(&direct);
    for (size_t r = 0; r < N_REQUESTS; r++) {
        const vx_request *request = &requests[r];
        if (!request->data || request->size == 0)
            continue;
        ck_assert(request->data >= rooms + r * ROOM);
        ck_assert(request->data + request->size <= rooms + (r + 1) * ROOM);
        ck_assert_mem_eq(request->data, bytes + request->offset, request->size);
        n++;
    }
    return n;
}

START_TEST(reads_any_range)
{
    ck_assert(begin());
    vx_direct_start(&direct, requests, 3, N_REQUESTS);
    vx_direct_start(&direct, requests, 0, 3);
    ck_assert_uint_eq(count_arrived(), N_REQUESTS);
}
END_TEST

START_TEST(leaves_empty_requests_and_their_room_alone)
{
    ck_assert(begin());
    for (size_t r = 0; r < N_REQUESTS; r += 2)
        requests[r].size = 0;
    vx_direct_start(&direct, requests, 0, N_REQUESTS);
    ck_assert_uint_eq(count_arrived(), N_REQUESTS / 2);
    for (size_t r = 0; r < N_REQUESTS; r += 2) {
        ck_assert_ptr_eq(requests[r].data, rooms + r * ROOM);
        for (size_t i = 0; i < ROOM; i++)
            if (requests[r].data[i] != GUARD)
                ck_abort_msg("byte %zu of room %zu was written", i, r);
    }
}
END_TEST

START_TEST(fails_a_read_that_is_one_byte_short)
{
    ck_assert(begin());
    ck_assert_int_eq(truncate("data", FILE_BYTES - 1), 0);
    vx_direct_start(&direct, requests, 0, N_REQUESTS);
    ck_assert_uint_eq(count_arrived(), N_REQUESTS - 1);
    ck_assert_ptr_null(requests[1].data);
}
END_TEST

START_TEST(fails_all_once_closed)
{
    begin();
    vx_direct_close(&direct);
    vx_direct_start(&direct, requests, 0, N_REQUESTS);
    ck_assert_uint_eq(count_arrived(), 0);
}
END_TEST

SUITE(direct)
{
    tcase_add_test(tests, fails_all_once_closed);
    if (!has_direct_reads(temporary_folder())) {
        printf("SKIPPED direct reads: %s has none; TMPDIR can name another folder\n",
               temporary_folder());
        return;
    }
    tcase_add_test(tests, reads_any_range);
    tcase_add_test(tests, leaves_empty_requests_and_their_room_alone);
    tcase_add_test(tests, fails_a_read_that_is_one_byte_short);
}
