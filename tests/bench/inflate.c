/* Inflates every chunk of a deflated MINC 2 image with ISA-L on all cores, and does nothing with
 * the samples. Prints the seconds from the first read to the last chunk, as a benchmark's peer. */
#include <fcntl.h>
#include <hdf5.h>
#include <isa-l/igzip_lib.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/context.h"
#include "os/os.h"

typedef struct {
    haddr_t offset;
    hsize_t size;
} chunk;

typedef struct {
    int fd;
    chunk *chunks;
    hsize_t n_chunks;
    size_t bytes; /* of one, once inflated */
    _Atomic size_t next, n_sound;
} image;

static bool list_chunks(const char *path, image *im)
{
    hsize_t edges[H5S_MAX_RANK];
    hid_t dataset =
        H5Dopen2(H5Fopen(path, H5F_ACC_RDONLY, H5P_DEFAULT), "minc-2.0/image/0/image", H5P_DEFAULT);
    hid_t space = H5Dget_space(dataset);
    int rank = H5Pget_chunk(H5Dget_create_plist(dataset), H5S_MAX_RANK, edges);
    if (rank < 0 || H5Dget_num_chunks(dataset, space, &im->n_chunks) < 0)
        return false;
    im->bytes = H5Tget_size(H5Dget_type(dataset));
    for (int a = 0; a < rank; a++)
        im->bytes *= edges[a];
    im->chunks = calloc(im->n_chunks, sizeof *im->chunks);
    for (hsize_t i = 0; im->chunks && i < im->n_chunks; i++)
        H5Dget_chunk_info(dataset, space, i, NULL, NULL, &im->chunks[i].offset,
                          &im->chunks[i].size);
    return im->chunks != NULL;
}

static void *inflate_some(void *arg)
{
    image *im = arg;
    struct inflate_state state;
    unsigned char *in = malloc(3 * im->bytes);
    for (size_t i; in && (i = im->next++) < im->n_chunks;) {
        ssize_t size = pread(im->fd, in, im->chunks[i].size, (off_t)im->chunks[i].offset);
        isal_inflate_init(&state);
        state.crc_flag = ISAL_ZLIB;
        state.next_in = in;
        state.avail_in = size > 0 ? (uint32_t)size : 0;
        state.next_out = in + 2 * im->bytes;
        state.avail_out = (uint32_t)im->bytes;
        im->n_sound += isal_inflate(&state) == ISAL_DECOMP_OK && state.avail_out == 0;
    }
    free(in);
    return NULL;
}

int main(int argc, char **argv)
{
    static image im;
    static pthread_t threads[VX_MAX_CORES];
    bool allowed[VX_MAX_CORES];
    if (argc != 2 || !list_chunks(argv[1], &im))
        return 2;
    im.fd = open(argv[1], O_RDONLY);
    if (im.fd < 0)
        return 2;
    size_t n_cores = vx_os_cores(allowed), n_threads = 0;
    double start = vx_now();
    while (n_threads < n_cores && vx_os_start_thread(&threads[n_threads], inflate_some, &im))
        n_threads++;
    while (n_threads > 0)
        pthread_join(threads[--n_threads], NULL);
    printf("seconds: %.4f\n", vx_now() - start);
    return im.n_sound != im.n_chunks;
}
