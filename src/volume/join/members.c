#include "volume/join/members.h"

#include <string.h>

#include "base/random.h"
#include "volume/formats/file.h"
#include "volume/readers/h5.h"
#include "volume/stamp.h"

#define LIBRARY_BYTES VX_MIB /* that HDF5 may hold for an open file */

struct vx_slot {
    const vx_member *wanted; /* these three are under the set's lock */
    size_t n_users;
    uint64_t last_used;
    pthread_mutex_t lock; /* held while the file is opened */
    const vx_member *open;
    vx_context quiet;
    vx_volume volume;
};

void vx_quiet_context(const vx_context *parent, vx_context *quiet)
{
    memset(quiet, 0, sizeof *quiet);
    quiet->settings.memory = parent->settings.memory;
    quiet->settings.threads = 1;
    quiet->kernels = parent->kernels;
    vx_context_reset(quiet);
}

vx_status vx_adopt(vx_context *parent, vx_context *quiet, vx_status status)
{
    if (status != VOXCLUST_OK && quiet->failed)
        vx_record_failure(parent, 0, "%s", quiet->message);
    vx_forget_failure(quiet);
    return status;
}

static vx_scaling *copy_scaling(vx_arena *arena, const vx_scaling *from)
{
    vx_scaling *to = VX_NEW(arena, vx_scaling, 1);
    double *values = VX_NEW(arena, double, from->ends[0].count + from->ends[1].count);
    if (!values)
        return NULL;
    *to = *from;
    for (size_t e = 0; e < 2; values += from->ends[e++].count)
        to->ends[e].values =
            memcpy(values, from->ends[e].values, from->ends[e].count * sizeof *values);
    return to;
}

static void keep_directories(vx_arena *arena, const vx_volume *file, vx_file_notes *notes)
{
    uint64_t *list = VX_NEW(arena, uint64_t, file->n_pages);
    if (!list)
        return;
    notes->directories = memcpy(list, file->directories, file->n_pages * sizeof *list);
    notes->n_pages = file->n_pages;
}

static vx_member member_new(vx_volume *series, const vx_volume *file, uint64_t frame)
{
    bool affordable = series->arena.bytes < vx_memory_share(series->ctx, 32);
    vx_member member = {.path = vx_strdup(&series->arena, file->name),
                        .frame = frame,
                        .n_frames = file->n_frames,
                        .stamp = file->stamp,
                        .sequential = file->sequential,
                        .notes.bytes = vx_volume_bytes(file),
                        .mapped = file->mapped && !file->gzipped && (affordable || !file->scaling),
                        .marked = file->marked,
                        .encoding = file->encoding};
    if (member.mapped)
        member.extent = vx_flat_extent(file);
    if (member.mapped && file->scaling)
        member.scaling = copy_scaling(&series->arena, file->scaling);
    if (affordable && file->n_pages > 1)
        keep_directories(&series->arena, file, &member.notes);
    return member;
}

vx_members *vx_members_new(vx_volume *series, size_t n)
{
    vx_members *set = VX_NEW(&series->arena, vx_members, 1);
    vx_member *members = VX_NEW(&series->arena, vx_member, n);
    if (!members)
        return NULL;
    *set = (vx_members){series, members, .options = series->options, .alike = true};
    return set;
}

static void take_after(vx_members *set, const vx_volume *first)
{
    vx_volume *series = set->series;
    set->geometry = vx_geometry_copy(&series->arena, &first->geometry);
    set->grain = first->sequential ? (vx_grain){first->n_voxels, 1, 1, false} : first->grain;
    series->format = first->format;
    series->dataset = first->dataset ? vx_strdup(&series->arena, first->dataset) : NULL;
    series->stored = vx_strdup(&series->arena, vx_volume_type(first).text);
}

static vx_status check_shape(const vx_members *set, const vx_volume *file)
{
    vx_context *ctx = set->series->ctx;
    const char *first = set->members[0].path, *part = file->options.dataset;
    bool is_part = part != set->options.dataset;
    if (!vx_geometry_same_shape(&file->geometry, &set->geometry))
        return VX_BAD_INPUT(ctx, "%s%s%s is %s voxels, unlike %s, which is %s%s",
                            is_part ? part : "", is_part ? " in " : "", file->name,
                            vx_geometry_shape(&file->geometry).text,
                            is_part && set->members[0].dataset ? set->members[0].dataset : first,
                            vx_geometry_shape(&set->geometry).text,
                            (file->format->options & VX_TAKES_SLICES) && file->timeless &&
                                    set->geometry.n_axes == VX_SPACE_AXES
                                ? "; if their pages are frames, give --axes tyx"
                                : "");
    if (!vx_geometry_same_order(&file->geometry, &set->geometry))
        return VX_BAD_INPUT(ctx, "%s has its axes in another order than %s", file->name, first);
    return VOXCLUST_OK;
}

static bool is_same_encoding(const vx_encoding *a, const vx_encoding *b)
{
    return a->type == b->type && a->swapped == b->swapped && a->zero == b->zero &&
           a->slope == b->slope && a->offset == b->offset;
}

vx_status vx_members_add(vx_members *set, const vx_volume *file, uint64_t frame)
{
    vx_volume *series = set->series;
    vx_member *member = &set->members[set->n_members++];
    *member = member_new(series, file, frame);
    if (file->options.dataset != set->options.dataset)
        member->dataset = vx_strdup(&series->arena, file->options.dataset);
    if (set->n_members == 1)
        take_after(set, file);
    VX_TRY(series->arena.status);
    VX_TRY(check_shape(set, file));
    /* A scale table goes by the file's own axes, which may include more of length 1. */
    member->mapped &= file->geometry.n_axes == set->geometry.n_axes || !file->scaling;

    series->fingerprint = vx_hash(series->fingerprint, file->fingerprint) | 1;
    for (const vx_dependency *d = file->dependencies; d; d = d->next)
        VX_TRY(vx_volume_depend(series, d->path, d->stamp));
    series->stored_bytes += vx_volume_bytes(file);
    set->sample_size = vx_max(set->sample_size, vx_type_size(file->encoding.type));
    set->scratch_bytes = vx_max(set->scratch_bytes, file->scratch_bytes);
    set->held_bytes = vx_max(set->held_bytes, file->arena.bytes);
    set->gzipped |= file->gzipped;
    set->alike &= !file->mapped && !file->sequential && !file->scaling && !file->marked &&
                  is_same_encoding(&file->encoding, &set->members[0].encoding);
    return VOXCLUST_OK;
}

vx_status vx_members_start(vx_members *set)
{
    vx_arena *arena = &set->series->arena;
    uint64_t bytes = vx_add(set->held_bytes, LIBRARY_BYTES);
    size_t n = vx_min(set->n_members, arena->ctx->settings.threads + 1);
    n = vx_min(n, vx_max(2, vx_memory_share(arena->ctx, 32) / bytes));
    vx_charge(arena, vx_mul(n, bytes));
    set->slots = VX_NEW(arena, vx_slot, n);
    if (!set->slots)
        return arena->status;
    set->n_slots = n;
    pthread_mutex_init(&set->lock, NULL);
    pthread_cond_init(&set->released, NULL);
    for (vx_slot *slot = set->slots; slot < set->slots + n; slot++) {
        pthread_mutex_init(&slot->lock, NULL);
        vx_quiet_context(arena->ctx, &slot->quiet);
    }
    return VOXCLUST_OK;
}

/* The member's own slot, or else the one that has been idle longest, or else NULL. */
static vx_slot *choose_slot(const vx_members *set, const vx_member *member)
{
    vx_slot *best = NULL;
    for (vx_slot *slot = set->slots; slot < set->slots + set->n_slots; slot++) {
        if (slot->wanted == member)
            return slot;
        if (slot->n_users == 0 && (!best || slot->last_used < best->last_used))
            best = slot;
    }
    return best;
}

static vx_slot *claim(vx_members *set, const vx_member *member)
{
    vx_slot *best;
    pthread_mutex_lock(&set->lock);
    while (!(best = choose_slot(set, member)))
        pthread_cond_wait(&set->released, &set->lock);
    best->wanted = member;
    best->n_users++;
    best->last_used = ++set->clock;
    pthread_mutex_unlock(&set->lock);
    return best;
}

static vx_status map_again(const vx_members *set, const vx_member *member, vx_slot *slot)
{
    vx_volume *volume = &slot->volume;
    VX_TRY(vx_volume_begin(&slot->quiet, member->path, &set->options, volume));
    uint64_t frame_bytes = vx_geometry_voxels(&set->geometry) * vx_type_size(member->encoding.type);
    VX_TRY(vx_volume_shape(volume, &set->geometry, member->notes.bytes / frame_bytes, 0));
    volume->encoding = member->encoding;
    volume->scaling = member->scaling;
    volume->marked = member->marked;
    return vx_flat_attach(volume, member->path, member->extent);
}

static vx_status open_again(const vx_members *set, const vx_member *member, vx_slot *slot)
{
    vx_input_options options = set->options;
    options.dataset = member->dataset ? member->dataset : options.dataset;
    options.known = &member->notes;
    return vx_volume_open_as(&slot->quiet, member->path, &options, &slot->volume);
}

/* Only the end of a stream shows whether what came from it was sound. */
static vx_status finish(vx_slot *slot)
{
    return slot->open && slot->open->sequential ? vx_volume_finish(&slot->volume) : VOXCLUST_OK;
}

static vx_status replace(const vx_members *set, const vx_member *member, vx_slot *slot)
{
    const vx_volume *series = set->series;
    VX_TRY(finish(slot));
    slot->open = NULL;
    vx_volume_close(&slot->volume);
    VX_TRY(vx_stamp_check(series->ctx, member->path, member->stamp));
    VX_TRY(vx_adopt(series->ctx, &slot->quiet,
                    (member->mapped ? map_again : open_again)(set, member, slot)));
    slot->volume.ctx = series->ctx;
    slot->open = member;
    return VOXCLUST_OK;
}

vx_status vx_members_open(vx_members *set, const vx_member *member, vx_slot **slot,
                          vx_volume **volume)
{
    vx_slot *own = *slot = claim(set, member);
    vx_status status = VOXCLUST_OK;
    *volume = &own->volume;
    pthread_mutex_lock(&own->lock);
    if (own->open != member) {
        vx_h5_handler handler = vx_h5_silence();
        status = replace(set, member, own);
        H5Eclear2(H5E_DEFAULT);
        vx_h5_restore(handler);
    }
    pthread_mutex_unlock(&own->lock);
    return status;
}

void vx_members_release(vx_members *set, vx_slot *slot)
{
    pthread_mutex_lock(&set->lock);
    slot->n_users--;
    pthread_cond_broadcast(&set->released);
    pthread_mutex_unlock(&set->lock);
}

vx_status vx_members_finish(vx_members *set)
{
    for (size_t i = 0; i < set->n_slots; i++)
        VX_TRY(finish(&set->slots[i]));
    for (size_t i = 0; i < set->n_members; i++)
        VX_TRY(vx_stamp_check(set->series->ctx, set->members[i].path, set->members[i].stamp));
    return VOXCLUST_OK;
}

void vx_members_close(vx_members *set)
{
    for (size_t i = 0; i < set->n_slots; i++) {
        vx_volume_close(&set->slots[i].volume);
        pthread_mutex_destroy(&set->slots[i].lock);
    }
    pthread_cond_destroy(&set->released);
    pthread_mutex_destroy(&set->lock);
}
