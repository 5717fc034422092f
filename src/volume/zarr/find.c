#include "volume/zarr/find.h"

#include <stdio.h>

enum { MAX_NODES = 100000, MAX_DEPTH = 16, N_SHOWN = 6 };

static vx_status too_many(const vx_volume *volume)
{
    return VX_BAD_INPUT(volume->ctx,
                        "%s is past the limit of %s groups and arrays, or of %d levels of them; "
                        "give --dataset",
                        volume->name, vx_grouped(MAX_NODES).text, MAX_DEPTH);
}

/* ---- The images that OME-Zarr lists ---- */

typedef struct {
    vx_volume *volume;
    const vx_zarr_node *group;
    uint64_t count, wanted;
    vx_path chosen;
    char names[sizeof((vx_alternatives){0}).names];
} listing;

static vx_status list_image(listing *l, const char *within, const char *path)
{
    const char *slash = within[0] ? "/" : "";
    if (l->count == MAX_NODES)
        return too_many(l->volume);
    if (l->count <= N_SHOWN)
        vx_append(l->names, sizeof l->names, l->count == N_SHOWN ? ", ..." : "%s%s%s%s",
                  l->count ? ", " : "", within, slash, path);
    if (l->count++ != l->wanted)
        return VOXCLUST_OK;
    return vx_path_format(l->volume->ctx, &l->chosen, "%s%s%s", within, slash, path);
}

static vx_status list_well(listing *l, const char *within, const vx_zarr_node *well)
{
    const json_t *images = json_object_get(vx_zarr_ome(well, "well"), "images");
    for (size_t i = 0; i < json_array_size(images); i++)
        VX_TRY(list_image(l, within, vx_zarr_text(json_array_get(images, i), "path")));
    return VOXCLUST_OK;
}

static vx_status list_plate(listing *l)
{
    const json_t *wells = json_object_get(vx_zarr_ome(l->group, "plate"), "wells");
    vx_status status = json_array_size(wells) > MAX_NODES ? too_many(l->volume) : VOXCLUST_OK;
    for (size_t i = 0; i < json_array_size(wells) && status == VOXCLUST_OK; i++) {
        const char *path = vx_zarr_text(json_array_get(wells, i), "path");
        vx_zarr_node well;
        status = vx_zarr_node_follow(l->group, path, &well);
        if (status == VOXCLUST_OK)
            status = list_well(l, path, &well);
        vx_zarr_node_close(&well);
    }
    return status;
}

/* bioformats2raw lists its images in the group OME, or else numbers them from 0. */
static vx_status list_series(listing *l)
{
    vx_path path;
    vx_zarr_node ome;
    VX_TRY(vx_path_format(l->volume->ctx, &path, "%s/OME", l->group->folder.path.text));
    vx_status status = vx_zarr_node_open(l->volume->ctx, path.text, &ome);
    const json_t *series = vx_zarr_ome(&ome, "series");
    for (size_t i = 0; i < json_array_size(series) && status == VOXCLUST_OK; i++) {
        const char *name = json_string_value(json_array_get(series, i));
        status = list_image(l, "", name ? name : "");
    }
    for (unsigned i = 0; json_array_size(series) == 0 && status == VOXCLUST_OK; i++) {
        vx_short_text name;
        snprintf(name.text, sizeof name.text, "%u", i);
        if (!vx_folder_has(&l->group->folder, name.text))
            break;
        status = list_image(l, "", name.text);
    }
    vx_zarr_node_close(&ome);
    return status;
}

/* The first level is the finest. Pyramids that start from one array are one image. */
static vx_status list_multiscales(listing *l)
{
    const json_t *all = vx_zarr_ome(l->group, "multiscales");
    const char *before = NULL;
    for (size_t i = 0; i < json_array_size(all); i++) {
        const json_t *levels = json_object_get(json_array_get(all, i), "datasets");
        const char *path = vx_zarr_text(json_array_get(levels, 0), "path");
        if (!path[0])
            return vx_zarr_damaged(l->group, "datasets in multiscales");
        if (!before || strcmp(path, before) != 0)
            VX_TRY(list_image(l, "", path));
        before = path;
    }
    return VOXCLUST_OK;
}

static vx_status list_images(listing *l)
{
    if (vx_zarr_ome(l->group, "plate"))
        return list_plate(l);
    if (vx_zarr_ome(l->group, "well"))
        return list_well(l, "", l->group);
    if (vx_zarr_ome(l->group, "multiscales"))
        return list_multiscales(l);
    return vx_zarr_ome(l->group, "bioformats2raw.layout") ? list_series(l) : VOXCLUST_OK;
}

static bool lists_images(const vx_zarr_node *group)
{
    return vx_zarr_ome(group, "plate") || vx_zarr_ome(group, "well") ||
           vx_zarr_ome(group, "multiscales") || vx_zarr_ome(group, "bioformats2raw.layout");
}

/* --position counts the images of the first list that has several. */
static vx_status choose_listed(vx_volume *volume, const vx_zarr_node *group, vx_path *path)
{
    bool settled = volume->position.count > 0;
    uint64_t wanted = settled ? 0 : vx_max(volume->options.position, 1) - 1;
    listing l = {.volume = volume, .group = group, .wanted = wanted};
    VX_TRY(list_images(&l));
    if (l.count == 1 && wanted > 0) {
        l = (listing){.volume = volume, .group = group};
        VX_TRY(list_images(&l));
    }
    if (l.count == 0)
        return VX_BAD_INPUT(volume->ctx, "%s lists no image", group->folder.path.text);
    *path = l.chosen;
    if (l.count > 1 && volume->options.role == VX_STILL)
        return VX_BAD_INPUT(volume->ctx, "%s holds %s images (%s); give the folder of one",
                            group->folder.path.text, vx_grouped(l.count).text, l.names);
    if (l.count > 1 && settled)
        vx_warn(volume->ctx,
                "%s holds %s images (%s), and only the first is read; --dataset names another",
                group->folder.path.text, vx_grouped(l.count).text, l.names);
    if (l.count == 1 || settled)
        return VOXCLUST_OK;
    memcpy(volume->position.names, l.names, sizeof l.names);
    return vx_volume_position(volume, l.count, &wanted);
}

/* ---- The images in a plain group ---- */

/* Only those of the highest merit are candidates. */
enum { UNFIT, MATRIX, STACK };

typedef struct {
    vx_volume *volume;
    const vx_zarr_node *top;
    const char *within; /* the path of the group that is being listed, from the top */
    size_t depth, n_nodes;
    int merit;
    size_t count;
    vx_path found;
    char shown[N_SHOWN + 1][128]; /* the first by name */
} search;

static int merit_of(const vx_zarr_node *node)
{
    const json_t *shape = json_object_get(node->metadata, "shape");
    size_t n_long = 0;
    if (!node->is_array)
        return lists_images(node) ? STACK : UNFIT;
    for (size_t a = 0; a < json_array_size(shape); a++)
        n_long += json_integer_value(json_array_get(shape, a)) > 1;
    return n_long < 2 ? UNFIT : json_array_size(shape) == 2 ? MATRIX : STACK;
}

static void consider(search *s, const vx_path *path, int merit)
{
    if (merit < s->merit || merit == UNFIT)
        return;
    s->count = merit > s->merit ? 0 : s->count;
    s->merit = merit;
    s->found = *path;
    size_t i = vx_min(s->count++, N_SHOWN);
    for (; i > 0 && strcmp(s->shown[i - 1], path->text) > 0; i--)
        memcpy(s->shown[i], s->shown[i - 1], sizeof s->shown[i]);
    snprintf(s->shown[i], sizeof s->shown[i], "%.127s", path->text);
}

static vx_status visit(void *arg, const char *entry);

static vx_status search_group(search *s, const vx_zarr_node *group, const char *within)
{
    const char *outer = s->within;
    if (s->depth == MAX_DEPTH)
        return too_many(s->volume);
    s->within = within;
    s->depth++;
    vx_status status = vx_folder_list(s->volume->ctx, &group->folder, ".", visit, s);
    s->depth--;
    s->within = outer;
    return status;
}

static vx_status visit(void *arg, const char *entry)
{
    search *s = arg;
    vx_context *ctx = s->volume->ctx;
    vx_path path, whole;
    vx_zarr_node node;
    if (s->n_nodes++ == MAX_NODES)
        return too_many(s->volume);
    VX_TRY(vx_path_format(ctx, &path, "%s%s%s", s->within, s->within[0] ? "/" : "", entry));
    VX_TRY(vx_path_format(ctx, &whole, "%s/%s", s->top->folder.path.text, path.text));
    vx_status status = vx_zarr_node_open(ctx, whole.text, &node);
    if (status == VOXCLUST_OK && node.version != 0) {
        consider(s, &path, merit_of(&node));
        if (!node.is_array && !lists_images(&node))
            status = search_group(s, &node, path.text);
    }
    vx_zarr_node_close(&node);
    return status;
}

typedef struct {
    char text[256];
} name_list;

static name_list names_found(const search *s)
{
    name_list list = {""};
    for (size_t i = 0; i < vx_min(s->count, N_SHOWN + 1); i++)
        vx_append(list.text, sizeof list.text, "%s%s", i ? ", " : "",
                  i < N_SHOWN ? s->shown[i] : "...");
    return list;
}

static vx_status choose_found(vx_volume *volume, const vx_zarr_node *group, vx_path *path)
{
    search s = {.volume = volume, .top = group};
    VX_TRY(search_group(&s, group, ""));
    if (s.count == 0)
        return VX_BAD_INPUT(volume->ctx, "%s holds no array that could be an image",
                            group->folder.path.text);
    if (s.count > 1)
        return VX_BAD_INPUT(volume->ctx, "%s holds %zu images (%s); %s", group->folder.path.text,
                            s.count, names_found(&s).text,
                            volume->options.role == VX_STILL ? "give the folder of one"
                                                             : "choose one with --dataset");
    *path = s.found;
    return VOXCLUST_OK;
}

/* ---- Going down ---- */

static vx_status no_such_dataset(vx_volume *volume, const vx_zarr_node *root)
{
    search s = {.volume = volume, .top = root};
    if (!root->is_array)
        VX_TRY(search_group(&s, root, ""));
    return VX_BAD_INPUT(volume->ctx, "%s has no dataset %s%s%s", volume->name,
                        volume->options.dataset, s.count ? "; it has " : "", names_found(&s).text);
}

static vx_status move_to(vx_zarr_node *node, const char *path)
{
    vx_zarr_node below;
    vx_status status = vx_zarr_node_follow(node, path, &below);
    vx_zarr_node_close(node);
    *node = below;
    return status;
}

static vx_status take_dataset(vx_volume *volume, vx_zarr_node *node)
{
    const char *given = volume->options.dataset;
    vx_path path;
    if (!given || !given[strspn(given, "/")])
        return VOXCLUST_OK;
    VX_TRY(vx_path_format(volume->ctx, &path, "%s/%s", node->folder.path.text, given));
    return vx_zarr_is_node(path.text) ? move_to(node, given) : no_such_dataset(volume, node);
}

vx_status vx_zarr_find(vx_volume *volume, vx_zarr_node *node)
{
    VX_TRY(vx_zarr_node_open(volume->ctx, volume->name, node));
    size_t root_length = strlen(node->folder.path.text);
    VX_TRY(take_dataset(volume, node));
    for (size_t depth = 0; !node->is_array; depth++) {
        vx_path path;
        if (depth == MAX_DEPTH)
            return too_many(volume);
        VX_TRY((lists_images(node) ? choose_listed : choose_found)(volume, node, &path));
        VX_TRY(move_to(node, path.text));
    }
    if (volume->position.count == 0 && volume->options.position > 1)
        return vx_volume_position(volume, 1, &(uint64_t){0});
    if (node->folder.path.text[root_length])
        volume->dataset = vx_strdup(&volume->arena, node->folder.path.text + root_length);
    return volume->arena.status;
}
