#include "volume/readers/libtiff.h"

#include <stdio.h>

#include "base/sizes.h"

static tmsize_t read_bytes(thandle_t arg, void *data, tmsize_t size)
{
    vx_tiff *h = arg;
    uint64_t n = vx_min((uint64_t)size, h->size - vx_min(h->size, h->position));
    h->past_end |= n < (uint64_t)size;
    if (h->status == VOXCLUST_OK)
        h->status = vx_file_read(h->ctx, h->file, data, n, h->position);
    h->position += n;
    return h->status == VOXCLUST_OK ? (tmsize_t)n : 0;
}

static tmsize_t write_bytes(thandle_t arg, void *data, tmsize_t size)
{
    vx_tiff *h = arg;
    if (h->status == VOXCLUST_OK)
        h->status = vx_file_write(h->ctx, h->file, data, (size_t)size, h->position);
    h->position += (uint64_t)size;
    h->size = vx_max(h->size, h->position);
    return h->status == VOXCLUST_OK ? size : 0;
}

static toff_t seek(thandle_t arg, toff_t offset, int from)
{
    vx_tiff *h = arg;
    return h->position = offset + (from == SEEK_CUR ? h->position : from == SEEK_END ? h->size : 0);
}

static toff_t tell_size(thandle_t arg)
{
    return ((const vx_tiff *)arg)->size;
}

static int leave_open(thandle_t arg)
{
    (void)arg;
    return 0;
}

#if TIFFLIB_VERSION >= 20221213
static int ignore(TIFF *tiff, void *arg, const char *module, const char *format, va_list args)
{
    (void)tiff, (void)arg, (void)module, (void)format, (void)args;
    return 1;
}

static TIFF *open_silently(vx_tiff *h, const char *mode)
{
    TIFFOpenOptions *options = TIFFOpenOptionsAlloc();
    if (!options)
        return NULL;
    TIFFOpenOptionsSetErrorHandlerExtR(options, ignore, NULL);
    TIFFOpenOptionsSetWarningHandlerExtR(options, ignore, NULL);
    TIFFOpenOptionsSetMaxSingleMemAlloc(options,
                                        (tmsize_t)vx_min(h->ctx->settings.memory, INT64_MAX));
    TIFF *tiff = TIFFClientOpenExt(h->file.name, mode, h, read_bytes, write_bytes, seek, leave_open,
                                   tell_size, NULL, NULL, options);
    TIFFOpenOptionsFree(options);
    return tiff;
}
#else
/* Before 4.5, libtiff has only handlers for the whole process. */
static TIFF *open_silently(vx_tiff *h, const char *mode)
{
    TIFFSetErrorHandler(NULL);
    TIFFSetWarningHandler(NULL);
    return TIFFClientOpen(h->file.name, mode, h, read_bytes, write_bytes, seek, leave_open,
                          tell_size, NULL, NULL);
}
#endif

void vx_tiff_begin(vx_context *ctx, vx_file file, uint64_t size, const char *mode, vx_tiff *handle)
{
    *handle = (vx_tiff){.ctx = ctx, .file = file, .size = size};
    handle->tiff = open_silently(handle, mode);
}

void vx_tiff_end(vx_tiff *handle)
{
    if (handle->tiff)
        TIFFClose(handle->tiff);
    handle->tiff = NULL;
}
