/* libFuzzer's entry points. */
#include "fuzz.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <tiffio.h>
#include <unistd.h>

#include "api/call.h"
#include "volume/cursor.h"
#include "volume/input/open.h"

enum { WIDTH = 5, HEIGHT = 4, PIECE = 256, FRAMES = 2, MOST_PARTS = 1024 };

vx_context *ctx;
vx_folder here;

void fuzz_fail(const char *condition, const char *file, int line)
{
    printf("%s:%d: %s does not hold; the last message was '%s'\n", file, line, condition,
           ctx ? ctx->message : "");
    fflush(stdout);
    abort();
}

void fuzz_write(const char *name, const void *data, size_t size)
{
    int fd = open(name, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    REQUIRE(fd >= 0 && write(fd, data, size) == (ssize_t)size && close(fd) == 0);
}

unsigned char *fuzz_read(const char *name, size_t *size)
{
    vx_file file;
    REQUIRE(vx_file_open(ctx, name, &file, size) == VOXCLUST_OK);
    unsigned char *data = calloc(*size + 1, 1);
    REQUIRE(data && vx_file_read(ctx, file, data, *size, 0) == VOXCLUST_OK);
    vx_file_close(&file);
    return data;
}

char *fuzz_text(const unsigned char *data, size_t size)
{
    char *text = calloc(size + 1, 1);
    REQUIRE(text);
    return memcpy(text, data, size);
}

void fuzz_seed(const void *data, size_t size)
{
    static int n_seeds;
    const char *corpus = getenv("FUZZ_CORPUS");
    vx_path path;
    if (corpus && vx_path_format(ctx, &path, "%s/seed-%d", corpus, n_seeds++) == VOXCLUST_OK)
        fuzz_write(path.text, data, size);
}

void fuzz_seed_text(const char *text)
{
    fuzz_seed(text, strlen(text));
}

void fuzz_seed_file(const char *name)
{
    size_t size;
    unsigned char *data = fuzz_read(name, &size);
    fuzz_seed(data, size);
    free(data);
}

/* A box may lie in thousands of tiny chunks, which would take all the time. */
static vx_status read_ends(vx_volume *volume, vx_cursor *cursor)
{
    float values[FRAMES * PIECE];
    uint64_t n = vx_min(PIECE, volume->n_voxels / 2 + 1);
    uint64_t n_frames = volume->sequential ? 1 : vx_min(FRAMES, volume->n_frames);
    const vx_box first = {0, n, 0, n_frames};
    const vx_box last = {volume->n_voxels - n, n, volume->n_frames - n_frames, n_frames};
    if (volume->reader->count_parts(volume, first) > MOST_PARTS)
        return VOXCLUST_OK;
    if (volume->reader->advise)
        volume->reader->advise(volume, first);
    VX_TRY(vx_cursor_read(cursor, first, values, PIECE));
    VX_TRY(vx_cursor_read(cursor, last, values, PIECE));
    return vx_volume_finish(volume);
}

vx_status fuzz_recording(const char *const *inputs, size_t n_inputs,
                         const vx_input_options *options)
{
    vx_volume volume;
    vx_arena arena = vx_arena_new(ctx);
    vx_status status = vx_volume_open(ctx, inputs, n_inputs, options, &volume);
    if (status == VOXCLUST_OK) {
        vx_cursor cursor = vx_cursor_new(&arena, &volume, PIECE, FRAMES);
        status = arena.status == VOXCLUST_OK ? read_ends(&volume, &cursor) : arena.status;
        vx_batch_release(&cursor.batch);
    }
    vx_volume_close(&volume);
    vx_arena_free(&arena);
    return status;
}

void fuzz_write_tiff(const char *name, int n_pages, const char *description, const char *software)
{
    TIFF *tiff = TIFFOpen(name, "w");
    for (int page = 0; tiff && page < n_pages; page++) {
        uint16_t strip[HEIGHT * WIDTH] = {1, 2, 3};
        char text[4096] = "";
        for (const char *c = description; c && *c; c++)
            vx_append(text, sizeof text, "%c", *c == '#' ? '1' + page : *c);
        if (description)
            TIFFSetField(tiff, TIFFTAG_IMAGEDESCRIPTION, text);
        if (software)
            TIFFSetField(tiff, TIFFTAG_SOFTWARE, software);
        TIFFSetField(tiff, TIFFTAG_IMAGEWIDTH, WIDTH);
        TIFFSetField(tiff, TIFFTAG_IMAGELENGTH, HEIGHT);
        TIFFSetField(tiff, TIFFTAG_BITSPERSAMPLE, 16);
        REQUIRE(TIFFWriteEncodedStrip(tiff, 0, strip, sizeof strip) > 0 &&
                TIFFWriteDirectory(tiff));
    }
    REQUIRE(tiff);
    TIFFClose(tiff);
}

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
    static vx_call call;
    voxclust_settings settings = VOXCLUST_SETTINGS_INIT;
    (void)argc, (void)argv;
    settings.memory = VX_PROCESS_RESERVE + 24 * VX_MIB;
    settings.threads = 1;
    ctx = voxclust_context_new(&settings);
    REQUIRE(ctx && vx_call_begin(ctx, &call) == VOXCLUST_OK);
    REQUIRE(vx_folder_open(ctx, ".", &here) == VOXCLUST_OK);
    fuzz_prepare();
    return 0;
}

int LLVMFuzzerTestOneInput(const unsigned char *data, size_t size)
{
    uint64_t used = ctx->memory_used;
    vx_context_reset(ctx);
    vx_status status = fuzz_one(data, size);
    REQUIRE(status == VOXCLUST_OK || ctx->message[0] != '\0');
    REQUIRE(ctx->memory_used == used);
    return 0;
}
