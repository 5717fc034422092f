#include "report/results.h"

#include <assert.h>
#include <unistd.h>

#include "base/communicator.h"
#include "cells/record.h"
#include "io/checkpoint.h"
#include "io/transaction.h"
#include "report/ownership.h"

/* The names of a transaction. */
typedef struct {
    size_t n;
    const char *names[VX_MAX_SET + 1];
} set;

static void add(set *s, const char *name)
{
    assert(s->n < VX_MAX_SET);
    if (vx_word_index(s->names, name) < 0)
        s->names[s->n++] = name;
}

/* The model comes first, as the mark of a whole set. */
static set every_file_of(unsigned kinds, unsigned kept)
{
    set s = {1, {VX_MODEL_FILE}};
    for (const vx_output *output = vx_outputs; output->name; output++)
        if ((output->kinds & kinds) && !(output->needs & kept))
            add(&s, output->name);
    return s;
}

static vx_status recover(vx_results *results)
{
    const set usual = every_file_of(VX_CLUSTERS, 0);
    return vx_transaction_recover(results->ctx, &results->home, usual.names);
}

static vx_status claim(const char *path, vx_results *results)
{
    VX_TRY(vx_folder_claim(results->ctx, path, false, &results->home));
    if (vx_folder_has(&results->home, "seals/.zarray"))
        return VX_BAD_USAGE(results->ctx, "%s is a store; the results need a folder of their own",
                            path);
    return recover(results);
}

/* The other ranks follow once the root has judged the folder, and keep only scratch files there. */
vx_status vx_results_open(vx_context *ctx, const char *path, unsigned kind, bool clobber,
                          vx_results *results)
{
    *results = (vx_results){.ctx = ctx, .home.fd = -1, .staging.fd = -1};
    if (vx_is_root(ctx)) {
        VX_TRY(claim(path, results));
        VX_TRY(vx_require_only_ours(ctx, &results->home, kind, &results->kinds));
        if (!clobber)
            VX_TRY(vx_require_unwritten(ctx, &results->home, results->kinds, 0));
    }
    vx_barrier(ctx);
    return vx_is_root(ctx) ? VOXCLUST_OK : vx_folder_open(ctx, path, &results->home);
}

static vx_status open_staging(vx_results *results)
{
    vx_path path;
    VX_TRY(vx_folder_remove(results->ctx, &results->home, VX_STAGING));
    VX_TRY(vx_path_format(results->ctx, &path, "%s/" VX_STAGING, results->home.path.text));
    return vx_folder_claim(results->ctx, path.text, false, &results->staging);
}

/* `others` holds the files that come before this one. */
static vx_status write_output(const vx_results *results, const vx_folder *others,
                              const vx_output *output, vx_contents *contents)
{
    if (output->write)
        return output->write(contents, &(vx_target){&results->staging, output->name,
                                                    contents->images[output->image], others});
    if (!output->print)
        return VOXCLUST_OK;
    vx_printer printer;
    vx_printer_open(results->ctx, &results->staging, output->name, &printer);
    output->print(&printer, contents);
    return vx_printer_close(&printer);
}

static vx_status write_all(vx_results *results, vx_contents *contents)
{
    unsigned traits = vx_model_traits(contents->json);
    if (!contents->json)
        return vx_json_no_memory(results->ctx);
    VX_TRY(open_staging(results));
    vx_step_begin(results->ctx, "writing", 1);
    contents->traced = results->kept & VX_TRACED ? &results->home : NULL;
    for (const vx_output *output = vx_outputs; output->name; output++)
        if (vx_output_applies(output, traits))
            VX_TRY(write_output(results, &results->staging, output, contents));
    return VOXCLUST_OK;
}

vx_status vx_results_write(vx_results *results, vx_contents *contents)
{
    vx_status status = vx_is_root(results->ctx) ? write_all(results, contents) : VOXCLUST_OK;
    json_decref(contents->json);
    contents->json = NULL;
    return status;
}

static vx_status commit(vx_results *results, const set *files)
{
    VX_TRY(vx_folder_remove_drafts(results->ctx, &results->home, "."));
    return vx_transaction_commit(results->ctx, &results->home, files->names);
}

vx_status vx_results_commit(vx_results *results)
{
    if (!vx_is_root(results->ctx))
        return VOXCLUST_OK;
    const set files = every_file_of(results->kinds, results->kept);
    VX_TRY(vx_folder_remove(results->ctx, &results->home, VX_CHECKPOINT));
    VX_TRY(vx_folder_remove(results->ctx, &results->home, VX_TILES));
    return commit(results, &files);
}

vx_status vx_results_reopen(vx_context *ctx, const char *path, vx_results *results)
{
    bool is_finished = false;
    *results = (vx_results){.ctx = ctx, .home.fd = -1, .staging.fd = -1};
    if (vx_is_folder(path)) { /* claiming would create it */
        VX_TRY(claim(path, results));
        VX_TRY(vx_folder_find(ctx, &results->home, VX_MODEL_FILE, &is_finished));
    }
    if (!is_finished)
        return VX_BAD_INPUT(ctx, "%s holds no finished results: it has no " VX_MODEL_FILE, path);
    return VOXCLUST_OK;
}

/* Only what has been written is replaced, so a figure that cannot be drawn again stays. */
vx_status vx_results_amend(vx_results *results, unsigned added, vx_contents *contents)
{
    unsigned traits;
    set files = {0};
    VX_TRY(vx_model_file_traits(results->ctx, results->home.path.text, &traits));
    VX_TRY(open_staging(results));
    contents->traced = &results->home;
    for (const vx_output *output = vx_outputs; output->name; output++) {
        bool is_staged;
        if (!vx_output_applies(output, traits | added))
            continue;
        if ((output->needs & added) || output->is_page)
            VX_TRY(write_output(results, &results->home, output, contents));
        VX_TRY(vx_folder_find(results->ctx, &results->staging, output->name, &is_staged));
        if (is_staged)
            add(&files, output->name);
    }
    return commit(results, &files);
}

void vx_results_close(vx_results *results)
{
    if (!results->ctx)
        return;
    /* A commit that could not be undone must find its new files when it is recovered. */
    if (results->staging.fd >= 0 && recover(results) == VOXCLUST_OK)
        vx_folder_remove(results->ctx, &results->home, VX_STAGING);
    vx_folder_close(&results->staging);
    vx_folder_close(&results->home);
}

vx_status vx_results_require_none(vx_context *ctx, const char *store)
{
    vx_path model, labels, cells, parts;
    VX_TRY(vx_path_format(ctx, &model, "%s/" VX_MODEL_FILE, store));
    VX_TRY(vx_path_format(ctx, &labels, "%s/labels.mnc", store));
    VX_TRY(vx_path_format(ctx, &cells, "%s/" VX_CELLS_FILE, store));
    VX_TRY(vx_path_format(ctx, &parts, "%s/" VX_PARTS_FILE, store));
    if (access(model.text, F_OK) != 0 ||
        (access(labels.text, F_OK) != 0 && access(cells.text, F_OK) != 0 &&
         access(parts.text, F_OK) != 0))
        return VOXCLUST_OK;
    return VX_BAD_USAGE(
        ctx, "%s holds results; a store needs a folder of its own, such as %s/store", store, store);
}
