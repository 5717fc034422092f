#include "volume/formats/folder.h"

#include <stdio.h>
#include <string.h>

enum { MAX_KINDS = 16 };

/* The files in a folder, counted by the ends of their names. */
typedef struct {
    vx_context *ctx;
    const vx_folder *folder;
    vx_short_text suffixes[MAX_KINDS];
    uint64_t counts[MAX_KINDS];
    size_t n_kinds;
    char subfolder[NAME_MAX + 1]; /* the first by name */
} contents;

/* The suffix, unless it is a number or too long to be one. */
static vx_short_text kind_of(const char *name)
{
    const char *suffix = vx_whole_suffix(name);
    vx_short_text kind = {""};
    if (suffix[0] && strlen(suffix) < 10 && suffix[1 + strspn(suffix + 1, "0123456789")])
        snprintf(kind.text, sizeof kind.text, "%s", suffix);
    return kind;
}

static vx_status count_entry(void *arg, const char *name)
{
    contents *c = arg;
    vx_path path;
    if (name[0] == '.')
        return VOXCLUST_OK;
    VX_TRY(vx_path_format(c->ctx, &path, "%s/%s", c->folder->path.text, name));
    if (vx_is_folder(path.text)) {
        if (!c->subfolder[0] || strcmp(name, c->subfolder) < 0)
            snprintf(c->subfolder, sizeof c->subfolder, "%s", name);
        return VOXCLUST_OK;
    }
    vx_short_text suffix = kind_of(name);
    size_t k = 0;
    while (k < c->n_kinds && strcmp(c->suffixes[k].text, suffix.text) != 0)
        k++;
    if (k < MAX_KINDS) {
        c->suffixes[k] = suffix;
        c->counts[k]++;
        c->n_kinds = vx_max(c->n_kinds, k + 1);
    }
    return VOXCLUST_OK;
}

/* `typed` is the folder's path as a shell would want it. */
static vx_status suggest_files(vx_context *ctx, const vx_folder *folder, const char *path,
                               const char *typed)
{
    contents c = {.ctx = ctx, .folder = folder};
    VX_TRY(vx_folder_list(ctx, folder, ".", count_entry, &c));
    if (c.n_kinds == 0 && !c.subfolder[0])
        return VX_BAD_INPUT(ctx, "%s is a folder, and is empty", path);
    if (c.n_kinds == 0)
        return VX_BAD_INPUT(ctx,
                            "%s is a folder that holds only folders, such as %s; give the files in "
                            "one of them, or --list and a file of their names",
                            path, c.subfolder);
    size_t best = 0;
    for (size_t k = 1; k < c.n_kinds; k++)
        best = c.counts[k] > c.counts[best] ? k : best;
    return VX_BAD_INPUT(ctx,
                        "%s is a folder with no recording that is known by its name; give the "
                        "files, as in %s/*%s, or --list and a file of their names",
                        path, typed, c.suffixes[best].text);
}

static vx_status explain(vx_context *ctx, const vx_folder *folder, const char *path, vx_role role)
{
    vx_path typed;
    size_t length = strlen(path);
    while (length > 1 && path[length - 1] == '/')
        length--;
    const char *quote = strpbrk(path, " \t&;|<>()[]{}*?#~'") ? "\"" : "";
    VX_TRY(vx_path_format(ctx, &typed, "%s%.*s%s", quote, (int)length, path, quote));
    bool store = vx_folder_has(folder, "seals/.zarray"),
         has_store = vx_folder_has(folder, "store/seals/.zarray");
    bool cells = vx_folder_has(folder, "model-cells.npy");
    const char *volume = vx_folder_has(folder, "labels.mnc")  ? "labels.mnc"
                         : vx_folder_has(folder, "cells.mnc") ? "cells.mnc"
                                                              : NULL;
    bool results = vx_folder_has(folder, "model.json") &&
                   (volume || cells || vx_folder_has(folder, "assembly-recordings.csv"));
    if (role == VX_STILL && results && volume)
        return VX_BAD_INPUT(ctx,
                            "%s is a folder of results; give one of its volumes, such as %s/%s",
                            path, typed.text, volume);
    if (role == VX_STILL)
        return VX_BAD_INPUT(ctx, "%s is a %s; give the file of one volume", path,
                            store ? "coefficient store" : "folder, not a file");
    if (store)
        return VX_BAD_INPUT(ctx,
                            "%s is a coefficient store, not a recording; to cluster it, type "
                            "voxclust cluster %s OUTDIR, or give it alone to cells or assemblies",
                            path, typed.text);
    if (results && cells)
        return VX_BAD_INPUT(ctx,
                            "%s is a folder of cells, not a recording; to group them, type "
                            "voxclust assemblies %s OUTDIR%s",
                            path, typed.text,
                            has_store ? "; their coefficient store is in its folder store" : "");
    if (has_store)
        return VX_BAD_INPUT(ctx,
                            "%s is a folder of results, not a recording; its coefficient store, "
                            "which cluster, cells, assemblies and info take, is %s/store",
                            path, typed.text);
    if (results)
        return VX_BAD_INPUT(
            ctx, "%s is a folder of results, not a recording; to see them, open %s/report.html",
            path, typed.text);
    if (vx_folder_has(folder, ".zarray") && vx_folder_has(folder, "../seals/.zarray"))
        return VX_BAD_INPUT(ctx, "%s is part of a coefficient store, not a recording", path);
    return suggest_files(ctx, folder, path, typed.text);
}

bool vx_is_own_folder(const char *path)
{
    if (vx_path_exists(path, "seals/.zarray") || vx_path_exists(path, "../seals/.zarray"))
        return true;
    return vx_path_exists(path, "model.json") &&
           (vx_path_exists(path, "model-cells.npy") || vx_path_exists(path, "labels.mnc") ||
            vx_path_exists(path, "assemblies.csv"));
}

vx_status vx_refuse_folder(vx_context *ctx, const char *path, vx_role role)
{
    vx_folder folder;
    VX_TRY(vx_folder_open(ctx, path, &folder));
    vx_status status = explain(ctx, &folder, path, role);
    vx_folder_close(&folder);
    return status;
}
