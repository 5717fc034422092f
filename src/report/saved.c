#include "report/saved.h"

#include <float.h>
#include <isa-l/crc.h>
#include <math.h>
#include <string.h>

#include "io/json.h"
#include "io/npy.h"
#include "report/model.h"

/* What Jansson takes for a value or a member, beside its text. */
enum { BYTES_PER_NUMBER = 48, BYTES_PER_OTHER = 320 };

static vx_status read_text(vx_arena *arena, const char *path, char **text, uint64_t *size)
{
    vx_file file = VX_NO_FILE;
    vx_status status = vx_file_open(arena->ctx, path, &file, size);
    if (status == VOXCLUST_OK) {
        char first = '{';
        status = vx_file_read(arena->ctx, file, &first, vx_min(*size, 1), 0);
        *size = first == '{' ? *size : 0; /* a recording given by mistake is not read */
    }
    if (status == VOXCLUST_OK) {
        *text = VX_NEW(arena, char, *size);
        status = *text ? vx_file_read(arena->ctx, file, *text, *size, 0) : arena->status;
    }
    vx_file_close(&file);
    return status;
}

vx_status vx_saved_parse(vx_arena *owner, const char *path, json_t **json)
{
    vx_arena arena = vx_arena_new(owner->ctx);
    char *text = NULL;
    uint64_t size = 0, bytes = 0;
    vx_status status = read_text(&arena, path, &text, &size);
    if (status == VOXCLUST_OK) {
        for (uint64_t i = 0; i < size; i++)
            bytes += text[i] == ','           ? BYTES_PER_NUMBER
                     : strchr("[{:", text[i]) ? BYTES_PER_OTHER
                                              : 1;
        vx_charge(owner, bytes);
        status = owner->status;
    }
    if (status == VOXCLUST_OK)
        status = vx_json_parse(owner->ctx, text, size, json);
    vx_arena_free(&arena);
    return status;
}

static vx_status check_format(vx_saved *saved)
{
    vx_context *ctx = saved->arena.ctx;
    const char *format = "";
    json_int_t version = 0;
    bool whole;
    VX_TRY(vx_json_unpack(ctx, saved->json, &whole, "{ss sI}", "format", &format, "format_version",
                          &version));
    if (!whole || strcmp(format, VX_MODEL_FORMAT) != 0)
        return VX_BAD_INPUT(ctx, "%s is not a model.json from voxclust, or is cut short",
                            saved->path);
    if (version > VX_MODEL_VERSION)
        return VX_BAD_INPUT(ctx, "%s has format version %lld, which needs a newer voxclust",
                            saved->path, (long long)version);
    bool intact;
    VX_TRY(vx_json_check(ctx, saved->json, &intact));
    if (!intact)
        return VX_BAD_INPUT(ctx, "%s is damaged or was edited: it does not match its checksum",
                            saved->path);
    return VOXCLUST_OK;
}

static vx_status bad_member(const vx_saved *saved, const char *name)
{
    return VX_BAD_INPUT(saved->arena.ctx, "%s is damaged: its '%s' is missing or impossible",
                        saved->path, name);
}

/* A member that is `n_rows` lists of n numbers, or one such list if n_rows is 0. */
static vx_status take_numbers(vx_saved *saved, const json_t *object, const char *name,
                              size_t n_rows, size_t n, double limit, double **values)
{
    const json_t *member = json_object_get(object, name);
    bool sound = json_array_size(member) == (n_rows ? n_rows : n);
    for (size_t r = 0; sound && r < n_rows; r++)
        sound = json_array_size(json_array_get(member, r)) == n;
    if (!sound)
        return bad_member(saved, name);
    *values = VX_NEW(&saved->arena, double, vx_max(n_rows, 1) * n);
    VX_TRY(saved->arena.status);
    for (size_t i = 0; i < vx_max(n_rows, 1) * n; i++) {
        const json_t *value =
            json_array_get(n_rows ? json_array_get(member, i / n) : member, i % n);
        (*values)[i] = json_number_value(value);
        if (!json_is_number(value) || fabs((*values)[i]) > limit)
            return bad_member(saved, name);
    }
    return VOXCLUST_OK;
}

static vx_status take_basis(vx_saved *saved)
{
    json_t *basis = json_object_get(saved->json, "basis");
    const char *type = "", *detrend = "";
    json_int_t d = 0, n = 0;
    double *times;
    bool whole;
    VX_TRY(vx_json_unpack(saved->arena.ctx, basis, &whole, "{ss ss sI sI}", "type", &type,
                          "detrend", &detrend, "size", &d, "frames", &n));
    int type_index = vx_word_index(vx_basis_names, type);
    int detrend_index = vx_word_index(vx_detrend_names, detrend);
    if (!whole || type_index < 0 || detrend_index < 0 || d < 1 || (uint64_t)d > VX_MAX_BASIS ||
        n < 2)
        return bad_member(saved, "basis");
    VX_TRY(take_numbers(saved, basis, "times", 0, (size_t)n, DBL_MAX, &times));
    for (json_int_t f = 1; f < n; f++)
        if (times[f] <= times[f - 1])
            return bad_member(saved, "times");
    saved->basis = (vx_basis_spec){(vx_basis_type)type_index, (vx_detrend)detrend_index, (size_t)d,
                                   (size_t)n, times};
    return VOXCLUST_OK;
}

/* They pass through the same checks as the options that they came from. */
static vx_status take_settings(vx_saved *saved)
{
    vx_context *ctx = saved->arena.ctx;
    voxclust_cluster_options o = VOXCLUST_CLUSTER_OPTIONS_INIT;
    json_int_t k, k_min, k_max, seed, starts, sample = 0, id, digest;
    json_t *preset, *dff = json_object_get(saved->json, "dff");
    double percentile = -1;
    bool whole;
    VX_TRY(vx_json_unpack(ctx, saved->json, &whole,
                          "{ss sI sF ss so sI sI s?I s{sI sI} s{sI sI} s?{ss} s?{sF sF s?F}}",
                          "model", &o.model, "k", &k, "alpha", &o.alpha, "metric", &o.metric,
                          "preset", &preset, "seed", &seed, "starts", &starts, "sample", &sample,
                          "selection", "k_min", &k_min, "k_max", &k_max, "store", "id", &id,
                          "digest", &digest, "mixture", "covariance", &o.covariance, "dff",
                          "offset", &o.offset, "floor", &saved->floor, "percentile", &percentile));
    if (!whole)
        return VX_BAD_INPUT(ctx, "%s is damaged: some of its settings are missing", saved->path);
    o.preset = json_string_value(preset);
    o.k_min = (uint64_t)k_min;
    o.k_max = (uint64_t)k_max;
    o.seed = (uint64_t)seed;
    o.starts = (uint64_t)starts;
    o.sample = (uint64_t)sample;
    o.dff = dff != NULL;
    if (vx_cluster_settings_read(ctx, &o, &saved->settings) != VOXCLUST_OK || k_min < 1 ||
        k < k_min || k > k_max || percentile > 100 || (dff && !(saved->floor > 0))) {
        vx_forget_failure(ctx);
        return VX_BAD_INPUT(ctx, "%s has settings that this voxclust does not know", saved->path);
    }
    saved->settings.dff.percentile = percentile;
    saved->k = (size_t)k;
    saved->store_id = (uint32_t)id;
    saved->store_digest = (uint32_t)digest;
    return VOXCLUST_OK;
}

static vx_status take_space(vx_saved *saved)
{
    const vx_cluster_settings *s = &saved->settings;
    const json_t *space = json_object_get(saved->json, "space");
    size_t k = saved->k, d = saved->basis.d;
    saved->scale = json_number_value(json_object_get(space, "scale"));
    if (!(saved->scale > 1e-100 && saved->scale < 1e100))
        return bad_member(saved, "scale");
    VX_TRY(take_numbers(saved, saved->json, "centres", k, d, DBL_MAX, &saved->coefficients));
    VX_TRY(take_numbers(saved, saved->json, "rms_distances", 0, k, DBL_MAX, &saved->spreads));
    VX_TRY(take_numbers(saved, space, "centres", k, d, FLT_MAX, &saved->centres));
    VX_TRY(take_numbers(saved, space, "origin", 0, d, FLT_MAX, &saved->origin));
    if (s->metric == VX_METRIC_COLUMNS)
        VX_TRY(take_numbers(saved, space, "deviations", 0, d, DBL_MAX, &saved->deviations));
    if (!s->mixture)
        return VOXCLUST_OK;
    VX_TRY(take_numbers(saved, json_object_get(saved->json, "mixture"), "weights", 0, k, 1,
                        &saved->weights));
    return take_numbers(saved, space, "covariances", vx_covariance_count(s->covariance, k),
                        vx_covariance_size(s->covariance, d), DBL_MAX, &saved->covariances);
}

vx_status vx_saved_read(vx_context *ctx, const char *path, vx_saved *saved)
{
    vx_path file;
    *saved = (vx_saved){.arena = vx_arena_new(ctx)};
    VX_TRY(vx_path_format(ctx, &file, "%s%s", path, vx_is_folder(path) ? "/" VX_MODEL_FILE : ""));
    saved->path = vx_strdup(&saved->arena, file.text);
    VX_TRY(saved->arena.status);
    VX_TRY(vx_saved_parse(&saved->arena, saved->path, &saved->json));
    VX_TRY(check_format(saved));
    VX_TRY(take_basis(saved));
    VX_TRY(take_settings(saved));
    return take_space(saved);
}

static vx_status read_centres(vx_saved *saved, vx_file file, uint64_t size, json_int_t checksum)
{
    vx_context *ctx = saved->arena.ctx;
    size_t bytes = vx_sweep_saved_rows(&saved->settings) * saved->basis.d * sizeof(float);
    if (size == VX_NPY_HEADER + bytes) {
        saved->sweep = vx_alloc(&saved->arena, 1, bytes);
        VX_TRY(saved->arena.status);
        VX_TRY(vx_file_read(ctx, file, saved->sweep, bytes, VX_NPY_HEADER));
        if (crc32_gzip_refl(0, (const unsigned char *)saved->sweep, bytes) == checksum)
            return VOXCLUST_OK;
    }
    return VX_BAD_INPUT(ctx, "%s is damaged, or does not belong to %s", file.name, saved->path);
}

vx_status vx_saved_read_sweep(vx_saved *saved)
{
    vx_context *ctx = saved->arena.ctx;
    const json_t *sweep = json_object_get(saved->json, "sweep");
    size_t n = saved->settings.k_max - saved->settings.k_min + 1;
    if (!sweep)
        return VX_BAD_INPUT(ctx,
                            "%s comes from assign, which keeps no sweep; give the results of "
                            "cluster or run",
                            saved->path);
    VX_TRY(take_numbers(saved, sweep, "contrast", 0, n, DBL_MAX, &saved->contrasts));
    VX_TRY(take_numbers(saved, sweep, "mean_square", 0, n, DBL_MAX, &saved->squares));
    vx_path path;
    vx_file file = VX_NO_FILE;
    uint64_t size;
    VX_TRY(vx_path_format(ctx, &path, "%.*s" VX_SWEEP_FILE,
                          (int)(vx_basename(saved->path) - saved->path), saved->path));
    vx_status status = vx_file_open(ctx, path.text, &file, &size);
    if (status == VOXCLUST_OK)
        status =
            read_centres(saved, file, size, json_integer_value(json_object_get(sweep, "crc32")));
    vx_file_close(&file);
    return status;
}

static void describe(const vx_basis_spec *basis, char *text, size_t size)
{
    vx_append(text, size, "%s, d = %zu, detrend %s, %zu frames", vx_basis_names[basis->type],
              basis->d, vx_detrend_names[basis->detrend], basis->n_frames);
}

/* Two recordings of one protocol start at other times, and their clocks jitter. */
vx_status vx_saved_require_basis(const vx_saved *saved, const vx_store *store)
{
    const vx_basis_spec *a = &saved->basis, *b = &store->header.basis;
    char ours[128] = "", theirs[128] = "";
    describe(a, ours, sizeof ours);
    describe(b, theirs, sizeof theirs);
    if (strcmp(ours, theirs) != 0)
        return VX_BAD_INPUT(store->ctx, "the basis of %s (%s) does not match that of %s (%s)",
                            store->folder.path.text, theirs, saved->path, ours);
    double interval = (a->times[a->n_frames - 1] - a->times[0]) / (double)(a->n_frames - 1);
    for (size_t f = 1; f < a->n_frames; f++) {
        double expected = a->times[f] - a->times[0], found = b->times[f] - b->times[0];
        if (!(fabs(found - expected) < interval / 2))
            return VX_BAD_INPUT(store->ctx,
                                "the basis of %s does not match that of %s: frame %zu comes at "
                                "time %g after the first, not %g",
                                store->folder.path.text, saved->path, f, found, expected);
    }
    return VOXCLUST_OK;
}

vx_status vx_saved_require_store(const vx_saved *saved, const vx_store *store)
{
    if (store->id != saved->store_id || store->digest != saved->store_digest)
        return VX_BAD_INPUT(store->ctx,
                            "%s was made from another store than %s; assign labels a new store "
                            "with a saved model",
                            saved->path, store->folder.path.text);
    return vx_saved_require_basis(saved, store);
}

void vx_saved_close(vx_saved *saved)
{
    json_decref(saved->json);
    vx_arena_free(&saved->arena);
}
