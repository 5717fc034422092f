#include "export/export.h"

#include <string.h>
#include <strings.h>

#include "export/nwb.h"
#include "export/ome.h"
#include "model/file.h"

typedef struct {
    const char *suffix;
    unsigned kinds; /* of the results that it takes */
    /* Whether job->path is an earlier export. --clobber replaces nothing else. */
    bool (*is_ours)(const vx_export_job *job);
    vx_status (*write)(vx_export_job *job);
    vx_status (*publish)(vx_context *ctx, const vx_folder *parent, const char *name);
} writer;

static const writer writers[] = {
    {".nwb", VX_WITH_CELLS, vx_nwb_is_ours, vx_nwb_write, vx_folder_publish},
    {".zarr", VX_ANY_KIND, vx_ome_is_ours, vx_ome_write, vx_folder_publish_tree},
};

static vx_status choose_writer(const vx_export_job *job, const writer **chosen)
{
    char suffixes[64] = "";
    size_t length = strlen(job->name);
    for (*chosen = writers; *chosen < writers + VX_COUNT(writers); ++*chosen) {
        const char *suffix = (*chosen)->suffix;
        if (length > strlen(suffix) && strcasecmp(job->name + length - strlen(suffix), suffix) == 0)
            return VOXCLUST_OK;
        vx_append(suffixes, sizeof suffixes, "%s%s", suffixes[0] ? " or " : "", suffix);
    }
    return VX_BAD_USAGE(job->ctx, "the name %s must end in %s, which chooses the format",
                        job->path.text, suffixes);
}

static vx_status take_name(vx_export_job *job, const char *output)
{
    size_t length = strlen(output);
    while (length > 1 && output[length - 1] == '/')
        length--;
    VX_TRY(vx_path_format(job->ctx, &job->path, "%.*s", (int)vx_min(length, PATH_MAX), output));
    job->name = vx_basename(job->path.text);
    return VOXCLUST_OK;
}

static vx_status open_cells(vx_export_job *job, const char *outdir)
{
    VX_TRY(vx_saved_cells_open(job->ctx, outdir, &job->saved));
    job->traits = vx_model_traits(job->saved.json);
    job->geometry = job->saved.store.header.geometry;
    return VOXCLUST_OK;
}

static vx_status open_clusters(vx_export_job *job, const char *outdir)
{
    VX_TRY(vx_saved_image_open(job->ctx, outdir, "mean.mnc", VX_FLOAT32, &job->saved.mean));
    job->geometry = job->saved.mean.volume.geometry;
    return VOXCLUST_OK;
}

static vx_status open_results(vx_export_job *job, const char *outdir, const writer *w)
{
    bool has_cells, has_model = false;
    VX_TRY(vx_folder_open(job->ctx, outdir, &job->results));
    VX_TRY(vx_find_saved_cells(job->ctx, outdir, &has_cells));
    if (!has_cells && (w->kinds & VX_CLUSTERS))
        VX_TRY(vx_folder_find(job->ctx, &job->results, VX_MODEL_FILE, &has_model));
    if (has_model)
        VX_TRY(vx_model_file_traits(job->ctx, outdir, &job->traits));
    if (!has_cells && !(job->traits & VX_CLUSTERS))
        return VX_BAD_INPUT(job->ctx,
                            "%s holds no cells%s to export; voxclust cells or voxclust assemblies "
                            "finds them, and of a pool each recording is exported alone",
                            outdir, w->kinds & VX_CLUSTERS ? " or clusters" : "");
    VX_TRY(has_cells ? open_cells(job, outdir) : open_clusters(job, outdir));
    if (!job->options.spacing)
        return VOXCLUST_OK;
    return vx_geometry_set_spacing(job->ctx, job->options.spacing, &job->geometry);
}

/* Asked again before publishing, since an export can take minutes. */
static vx_status require_free_name(const vx_export_job *job, const writer *w)
{
    bool exists;
    VX_TRY(vx_folder_find(job->ctx, &job->parent, job->name, &exists));
    if (exists && !w->is_ours(job))
        return VX_FAIL(job->ctx, VOXCLUST_ERROR_EXISTS,
                       "%s exists and is not an export of voxclust, or was changed since, so it "
                       "is neither replaced nor added to; choose another name",
                       job->path.text);
    if (exists && !job->options.clobber)
        return VX_FAIL(job->ctx, VOXCLUST_ERROR_EXISTS, "%s exists; give --clobber to replace it",
                       job->path.text);
    return VOXCLUST_OK;
}

static vx_status aim(vx_export_job *job, const writer *w)
{
    vx_path parent;
    int length = (int)(job->name - job->path.text);
    VX_TRY(vx_path_format(job->ctx, &parent, "%.*s", length > 1 ? length - 1 : 1,
                          length > 0 ? job->path.text : "."));
    VX_TRY(vx_folder_open(job->ctx, parent.text, &job->parent));
    VX_TRY(require_free_name(job, w));
    return vx_folder_draft_path(job->ctx, &job->parent, job->name, &job->draft);
}

static vx_status run(vx_export_job *job, const char *outdir, const char *output)
{
    const writer *w;
    VX_TRY(take_name(job, output));
    VX_TRY(choose_writer(job, &w));
    vx_memory_begin_sizing(job->ctx);
    VX_TRY(open_results(job, outdir, w));
    VX_TRY(aim(job, w));
    vx_status status = w->write(job);
    if (status == VOXCLUST_OK)
        status = require_free_name(job, w);
    if (status == VOXCLUST_OK)
        status = w->publish(job->ctx, &job->parent, job->name);
    if (status != VOXCLUST_OK)
        vx_folder_remove(job->ctx, &job->parent, vx_basename(job->draft.text));
    VX_TRY(status);
    vx_summarise(job->ctx, "export", "%s", job->path.text);
    return vx_folder_sync(job->ctx, &job->parent, ".");
}

vx_status vx_export_results(vx_context *ctx, const char *outdir, const char *output,
                            const voxclust_export_options *options)
{
    if (!outdir || !output)
        return VX_BAD_USAGE(ctx, "a folder of results and the name of the export are needed");
    vx_export_job job = {.ctx = ctx, .options = *options, .results.fd = -1, .parent.fd = -1};
    vx_status status = run(&job, outdir, output);
    vx_saved_cells_close(&job.saved);
    vx_folder_close(&job.parent);
    vx_folder_close(&job.results);
    return status;
}
