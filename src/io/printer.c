#include "io/printer.h"

#include <errno.h>
#include <fcntl.h>
#include <float.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "os/os.h"

void vx_printer_open(vx_context *ctx, const vx_folder *folder, const char *name, vx_printer *p)
{
    *p = (vx_printer){.ctx = ctx, .folder = folder, .name = name, .file = VX_NO_FILE};
    p->status = vx_folder_draft_path(ctx, folder, name, &p->draft);
    if (p->status != VOXCLUST_OK)
        return;
    p->file = (vx_file){open(p->draft.text, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666),
                        p->draft.text};
    if (p->file.fd < 0)
        p->status = VX_SYSTEM(ctx, errno, "cannot create %s/%s", folder->path.text, name);
}

static void flush(vx_printer *p)
{
    if (p->status == VOXCLUST_OK)
        p->status = vx_file_write(p->ctx, p->file, p->buffer, p->buffered, p->written);
    p->written += p->buffered;
    p->buffered = 0;
}

vx_status vx_printer_draft(vx_printer *p)
{
    flush(p);
    if (p->file.fd < 0)
        return p->status;
    vx_os_start_writing(p->file.fd);
    if (close(p->file.fd) != 0 && p->status == VOXCLUST_OK)
        p->status = VX_SYSTEM(p->ctx, errno, "cannot write to %s", p->file.name);
    if (p->status != VOXCLUST_OK)
        unlink(p->draft.text);
    return p->status;
}

vx_status vx_printer_close(vx_printer *p)
{
    VX_TRY(vx_printer_draft(p));
    return vx_folder_publish(p->ctx, p->folder, p->name);
}

void vx_print_bytes(vx_printer *p, const void *data, size_t size)
{
    if (size >= 4 * sizeof p->buffer) {
        flush(p);
        if (p->status == VOXCLUST_OK)
            p->status = vx_file_write(p->ctx, p->file, data, size, p->written);
        p->written += size;
        return;
    }
    for (size_t done = 0, n; done < size; done += n) {
        n = vx_min(size - done, sizeof p->buffer - p->buffered);
        memcpy(p->buffer + p->buffered, (const char *)data + done, n);
        p->buffered += n;
        if (p->buffered == sizeof p->buffer)
            flush(p);
    }
}

void vx_print(vx_printer *p, const char *format, ...)
{
    char text[4096];
    va_list args;
    va_start(args, format);
    int length = vsnprintf(text, sizeof text, format, args);
    va_end(args);
    if (length >= 0 && (size_t)length < sizeof text)
        vx_print_bytes(p, text, (size_t)length);
    else if (p->status == VOXCLUST_OK)
        p->status = VX_SYSTEM(p->ctx, EOVERFLOW, "cannot write to %s", p->file.name);
}

/* R, pandas and MATLAB all read NaN; printf's "-nan" is another matter. */
void vx_print_field(vx_printer *p, double value, int digits)
{
    if (isnan(value))
        vx_print_bytes(p, ",NaN", 4);
    else
        vx_print(p, ",%.*g", digits, value);
}

void vx_print_text_field(vx_printer *p, const char *text)
{
    size_t quoted = strpbrk(text, ",;\"\t\r\n") != NULL;
    vx_print_bytes(p, ",\"", 1 + quoted);
    vx_print_bytes(p, "'", strspn(text + strspn(text, " "), "=+-@\t\r") > 0);
    for (size_t n; *text; text += n) {
        n = strcspn(text, "\"");
        bool has_quote = text[n] != '\0';
        vx_print_bytes(p, text, n += has_quote);
        vx_print_bytes(p, "\"", has_quote);
    }
    vx_print_bytes(p, "\"", quoted);
}

void vx_print_exactly(vx_printer *p, double value)
{
    char text[32];
    for (int digits = DBL_DIG; digits <= DBL_DECIMAL_DIG; digits++) {
        snprintf(text, sizeof text, "%.*g", digits, value);
        if (strtod(text, NULL) == value)
            break;
    }
    vx_print_bytes(p, text, strlen(text));
}
