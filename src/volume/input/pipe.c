#include "volume/input/pipe.h"

#include <poll.h>
#include <string.h>
#include <unistd.h>

#include "volume/formats/file.h"
#include "volume/formats/raw.h"
#include "volume/formats/table.h"
#include "volume/readers/gzip.h"
#include "volume/readers/stream.h"

typedef struct {
    vx_file file;
    bool started;
} pipe_state;

/* What mincextract writes unless it is given a type. */
static bool is_text(const unsigned char *data, size_t size)
{
    enum { ENOUGH = 128 };
    size_t n = 0, n_lines = 0;
    for (; n < vx_min(size, ENOUGH) && data[n] && strchr("0123456789+-.e\n", data[n]); n++)
        n_lines += data[n] == '\n';
    return n == ENOUGH && n_lines > 2 && n_lines <= ENOUGH / 2;
}

static vx_status check_start(const vx_volume *volume, const unsigned char *data, size_t size)
{
    const vx_head head = {data, size};
    const vx_format *format = vx_format_recognise(head);
    const char *extractor = format ? format->extractor : NULL;
    if (format || vx_gzip_recognise(head))
        return VX_BAD_INPUT(volume->ctx,
                            "%s is a whole %s file, not raw voxels; give its name instead%s%s",
                            volume->name, format ? vx_format_families(&head).text : "gzipped",
                            extractor ? ", or pipe it through " : "", extractor ? extractor : "");
    if (is_text(data, size))
        return VX_BAD_INPUT(volume->ctx,
                            "%s is text, not raw voxels; give mincextract the option -float",
                            volume->name);
    return VOXCLUST_OK;
}

static vx_status read_pipe(vx_volume *volume, void *arg, void *data, size_t size, size_t *got)
{
    pipe_state *state = arg;
    if (!state->started && isatty(state->file.fd))
        return VX_BAD_USAGE(volume->ctx, "standard input is a terminal; pipe raw voxels into it");
    VX_TRY(vx_stream_read(volume->ctx, state->file, data, size, got));
    if (!state->started)
        VX_TRY(check_start(volume, data, *got));
    state->started = true;
    return VOXCLUST_OK;
}

static void close_pipe(void *arg)
{
    pipe_state *state = arg;
    if (state->file.fd != STDIN_FILENO)
        vx_file_close(&state->file);
}

/* A pipe that nothing describes may well hold a whole file, which deserves its own message. */
static vx_status refuse_undescribed(const vx_volume *volume, int fd)
{
    enum { PATIENCE_MILLISECONDS = 1000 };
    unsigned char head[VX_HEAD_BYTES];
    struct pollfd request = {.fd = fd, .events = POLLIN};
    if (!isatty(fd) && poll(&request, 1, PATIENCE_MILLISECONDS) > 0) {
        ssize_t n = read(fd, head, sizeof head);
        VX_TRY(check_start(volume, head, n > 0 ? (size_t)n : 0));
    }
    return VX_BAD_USAGE(volume->ctx, "raw voxels from %s need --like FILE or --shape T,Z,Y,X",
                        volume->name);
}

static vx_status describe(vx_volume *volume, int fd)
{
    if (!volume->options.like && !volume->options.shape)
        return refuse_undescribed(volume, fd);
    VX_TRY(vx_volume_read_raw_options(volume, 1));
    VX_TRY(vx_volume_set_format(volume, vx_format_raw()));
    return vx_raw_describe(volume);
}

vx_status vx_pipe_open(vx_volume *volume, int fd)
{
    pipe_state own = {.file = {fd, volume->name}}, *state = VX_NEW(&volume->arena, pipe_state, 1);
    vx_status status = state ? describe(volume, fd) : volume->arena.status;
    if (status != VOXCLUST_OK || !state) {
        close_pipe(&own);
        return status;
    }
    *state = own;
    vx_stream_widen(state->file);
    return vx_stream_attach(volume, (vx_source){state, read_pipe, vx_raw_wrong_length, close_pipe});
}
