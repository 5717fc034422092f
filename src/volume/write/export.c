#include "volume/write/export.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>

#include "volume/formats/table.h"
#include "volume/write/nifti.h"
#include "volume/write/tiff.h"

static const vx_label_encoder *encoder_for(const char *name)
{
    static const vx_label_encoder *const encoders[] = {[VX_EXPORT_NIFTI1] = &vx_nifti1_encoder,
                                                       [VX_EXPORT_NIFTI2] = &vx_nifti2_encoder,
                                                       [VX_EXPORT_TIFF] = &vx_tiff_encoder};
    const vx_format *format = vx_format_named(name);
    return format ? encoders[format->export] : NULL;
}

const char *vx_export_suffix(const char *format)
{
    const vx_label_encoder *encoder = encoder_for(format);
    return encoder ? encoder->suffix : "";
}

void vx_export_new(vx_arena *arena, const char *format, const vx_geometry *geometry,
                   size_t label_size, vx_export *export)
{
    *export = (vx_export){.encoder = encoder_for(format),
                          .out = {.ctx = arena->ctx,
                                  .geometry = geometry,
                                  .file = VX_NO_FILE,
                                  .label_size = label_size,
                                  .n_voxels = vx_geometry_voxels(geometry)}};
    if (!export->encoder)
        return;
    uint64_t row = geometry->axes[geometry->n_axes - 1].length;
    export->buffer = vx_alloc(arena, vx_max(VX_PIECE_VOXELS, row), label_size);
    export->out.state = vx_alloc(arena, 1, export->encoder->state_size);
}

vx_status vx_export_open(vx_export *export, const vx_folder *folder, const char *name)
{
    vx_label_file *out = &export->out;
    const char *path = export->path.text;
    if (!export->encoder)
        return VOXCLUST_OK;
    VX_TRY(vx_path_format(out->ctx, &export->path, "%s/%s", folder->path.text, name));
    export->folder = folder;
    out->file = (vx_file){open(path, O_RDWR | O_CREAT | O_TRUNC | O_CLOEXEC, 0666), path};
    if (out->file.fd < 0)
        return VX_SYSTEM(out->ctx, errno, "cannot create %s", path);
    return export->encoder->begin(out);
}

vx_status vx_export_append(vx_export *export, const void *labels, uint64_t n)
{
    size_t size = export->out.label_size;
    for (uint64_t done = 0, part; export->encoder && done < n; done += part) {
        uint64_t piece = export->encoder->next_piece(&export->out);
        part = vx_min(n - done, piece - export->buffered);
        memcpy(export->buffer + export->buffered * size, (const char *)labels + done * size,
               part * size);
        export->buffered += part;
        if (export->buffered == piece) {
            VX_TRY(export->encoder->write(&export->out, export->buffer, piece));
            export->out.written += piece;
            export->buffered = 0;
        }
    }
    return VOXCLUST_OK;
}

vx_status vx_export_close(vx_export *export, vx_status status)
{
    vx_label_file *out = &export->out;
    if (!export->encoder || out->file.fd < 0)
        return status;
    if (export->encoder->end)
        status = export->encoder->end(out, status);
    vx_file_close(&out->file);
    VX_TRY(status);
    return vx_folder_sync(out->ctx, export->folder, vx_basename(export->path.text));
}
