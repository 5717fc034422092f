#include "export/nwb_images.h"

#include "export/nwb_chunks.h"

enum { X, Y, Z, PIECE = 1 << 14 /* voxels that are read at once, and in a chunk of masks */ };

/* How the voxels are numbered along x, y and z. */
typedef struct {
    uint64_t lengths[VX_SPACE_AXES], strides[VX_SPACE_AXES];
} grid;

static grid grid_of(const vx_geometry *geometry)
{
    grid g = {{1, 1, 1}, {1, 1, 1}};
    uint64_t stride = 1;
    for (size_t a = geometry->n_axes; a-- > 0; stride *= geometry->axes[a].length) {
        g.lengths[vx_axis_direction(&geometry->axes[a])] = geometry->axes[a].length;
        g.strides[vx_axis_direction(&geometry->axes[a])] = stride;
    }
    return g;
}

bool vx_nwb_is_volume(const vx_export_job *job)
{
    return grid_of(&job->geometry).lengths[Z] > 1;
}

const char *vx_nwb_mask_column(const vx_export_job *job)
{
    return vx_nwb_is_volume(job) ? "voxel_mask" : "pixel_mask";
}

/* ---- The masks ----
 *
 * They are one list of voxels, sorted by cell. One pass over the map counts each cell's, and each
 * further pass collects a stretch of the list. */

typedef union {
    uint32_t index;
    float weight;
} member;

typedef struct {
    vx_nwb *nwb;
    const vx_image *map;
    grid grid;
    uint64_t n_voxels;
    size_t n_cells, n_indices;
    uint32_t *labels;
    uint64_t *ends, *places; /* in the list, for label 0 and each cell */
    uint64_t capacity;
    member *list; /* [capacity][n_indices + 1] */
} masking;

static void allocate(vx_arena *arena, masking *m)
{
    m->labels = VX_NEW(arena, uint32_t, PIECE);
    m->ends = VX_NEW(arena, uint64_t, m->n_cells + 1);
    m->places = VX_NEW(arena, uint64_t, m->n_cells + 1);
}

uint64_t vx_nwb_masks_memory(const vx_export_job *job)
{
    vx_arena dry_run = vx_arena_dry_run(job->ctx);
    allocate(&dry_run, &(masking){.n_cells = job->saved.n_cells});
    return dry_run.bytes + 4 * VX_MIB;
}

static vx_status count_voxels(masking *m, const char *name)
{
    for (uint64_t first = 0; first < m->n_voxels; first += PIECE) {
        size_t n = vx_min(PIECE, m->n_voxels - first);
        VX_TRY(vx_poll(m->nwb->ctx));
        VX_TRY(m->map->read(m->map, first, n, m->labels));
        for (size_t i = 0; i < n; i++) {
            if (m->labels[i] > m->n_cells)
                return VX_BAD_INPUT(m->nwb->ctx, "%s has a cell that the model lacks", name);
            m->ends[m->labels[i]] += m->labels[i] > 0;
        }
    }
    for (size_t cell = 1; cell <= m->n_cells; cell++) {
        if (m->ends[cell] == 0)
            return VX_BAD_INPUT(m->nwb->ctx, "%s lacks cell %zu of the model", name, cell);
        m->ends[cell] += m->ends[cell - 1];
    }
    return VOXCLUST_OK;
}

static vx_status collect(masking *m, uint64_t begin)
{
    memcpy(m->places + 1, m->ends, m->n_cells * sizeof *m->ends);
    for (uint64_t first = 0; first < m->n_voxels; first += PIECE) {
        size_t n = vx_min(PIECE, m->n_voxels - first);
        VX_TRY(vx_poll(m->nwb->ctx));
        VX_TRY(m->map->read(m->map, first, n, m->labels));
        for (size_t i = 0; i < n; i++) {
            bool in_cell = m->labels[i] > 0 && m->labels[i] <= m->n_cells;
            uint64_t place = in_cell ? m->places[m->labels[i]]++ - begin : UINT64_MAX;
            if (place >= m->capacity)
                continue;
            member *entry = m->list + place * (m->n_indices + 1);
            for (size_t a = 0; a < m->n_indices; a++)
                entry[a].index = (uint32_t)((first + i) / m->grid.strides[a] % m->grid.lengths[a]);
            entry[m->n_indices].weight = 1;
        }
    }
    return VOXCLUST_OK;
}

static void create_list(const masking *m, const char *path, uint64_t length)
{
    static const char *const names[] = {"x", "y", "z"};
    hid_t type = H5Tcreate(H5T_COMPOUND, (m->n_indices + 1) * sizeof(member));
    for (size_t a = 0; a < m->n_indices; a++)
        H5Tinsert(type, names[a], a * sizeof(member), H5T_NATIVE_UINT32);
    H5Tinsert(type, "weight", m->n_indices * sizeof(member), H5T_NATIVE_FLOAT);
    vx_nwb_array(m->nwb, path, type, (vx_nwb_shape){1, {length}, {vx_min(length, PIECE)}}, NULL);
    vx_h5_close(type);
    vx_nwb_set_type(m->nwb, path, "VectorData");
    vx_nwb_set_text(m->nwb, path, "description", "The voxels of each cell, all of weight 1.");
}

static void write_index(const masking *m, const char *list)
{
    vx_nwb_path path = {""};
    vx_append(path.text, sizeof path.text, "%s_index", list);
    vx_nwb_array(m->nwb, path.text, H5T_NATIVE_UINT64, (vx_nwb_shape){1, {m->n_cells}, {0}},
                 m->ends + 1);
    vx_nwb_set_type(m->nwb, path.text, "VectorIndex");
    vx_nwb_set_text(m->nwb, path.text, "description", "Where each cell's voxels end.");
    vx_nwb_set_reference(m->nwb, path.text, "target", list);
}

static vx_status write_masks(vx_arena *arena, masking *m, const char *map_name, const char *path)
{
    allocate(arena, m);
    VX_TRY(arena->status);
    VX_TRY(count_voxels(m, map_name));
    uint64_t length = m->ends[m->n_cells], size = (m->n_indices + 1) * sizeof(member);
    /* In whole chunks, so that none is deflated twice. HDF5 gets the other half. */
    m->capacity = vx_min(length, vx_max(vx_memory_left(arena->ctx) / 2 / size / PIECE, 1) * PIECE);
    m->list = vx_alloc(arena, m->capacity, size);
    VX_TRY(arena->status);
    create_list(m, path, length);
    for (uint64_t done = 0; done < length && m->nwb->status == VOXCLUST_OK; done += m->capacity) {
        VX_TRY(collect(m, done));
        vx_nwb_fill(m->nwb, path, done, vx_min(m->capacity, length - done), m->list);
    }
    write_index(m, path);
    return VOXCLUST_OK;
}

void vx_nwb_write_masks(vx_nwb *nwb, const vx_export_job *job, const char *table)
{
    const vx_saved_cells *saved = &job->saved;
    masking m = {nwb,
                 &saved->map.image,
                 grid_of(&job->geometry),
                 saved->store.n_voxels,
                 saved->n_cells,
                 .n_indices = vx_nwb_is_volume(job) ? 3 : 2};
    vx_arena arena = vx_arena_new(nwb->ctx);
    if (nwb->status == VOXCLUST_OK)
        vx_nwb_note(nwb, write_masks(&arena, &m, saved->map.volume.name,
                                     vx_nwb_child(table, vx_nwb_mask_column(job)).text));
    vx_arena_free(&arena);
}

/* ---- The mean image ---- */

typedef struct {
    const vx_image *image;
    grid grid;
    uint64_t edges[VX_SPACE_AXES];
    size_t fast;         /* the axis along which the image is stored */
    size_t first, count; /* where x, y and perhaps z are among the dataset's axes */
} turning;

static vx_status gather_mean(void *arg, const hsize_t *corner, const hsize_t *count, float *chunk,
                             float *row)
{
    const turning *t = arg;
    const uint64_t within[] = {t->edges[Y] * t->edges[Z], t->edges[Z], 1};
    uint64_t n[VX_SPACE_AXES] = {1, 1, 1}, origin = 0;
    for (size_t a = 0; a < t->count; a++) {
        n[a] = count[t->first + a];
        origin += corner[t->first + a] * t->grid.strides[a];
    }
    size_t a = (t->fast + 1) % VX_SPACE_AXES, b = (t->fast + 2) % VX_SPACE_AXES;
    for (uint64_t r = 0; r < n[a] * n[b]; r++) {
        uint64_t i = r / n[b], j = r % n[b];
        VX_TRY(t->image->read(t->image, origin + i * t->grid.strides[a] + j * t->grid.strides[b],
                              n[t->fast], row));
        for (uint64_t k = 0; k < n[t->fast]; k++)
            chunk[i * within[a] + j * within[b] + k * within[t->fast]] = row[k];
    }
    return VOXCLUST_OK;
}

/* A chunk lies in one slice, which is what viewers ask for. */
void vx_nwb_write_mean(vx_nwb *nwb, const vx_export_job *job, const char *path, bool as_frame)
{
    turning t = {&job->saved.mean.image, grid_of(&job->geometry), .first = as_frame,
                 .count = vx_nwb_is_volume(job) ? 3 : 2};
    for (size_t a = 0; a < VX_SPACE_AXES; a++)
        if (t.grid.strides[a] == 1 && t.grid.lengths[a] > 1)
            t.fast = a;
    size_t wide = t.fast == Y ? Y : X, narrow = X + Y - wide;
    t.edges[wide] = vx_min(t.grid.lengths[wide], 1024);
    t.edges[Z] = t.fast == Z ? vx_min(t.grid.lengths[Z], 64) : 1;
    t.edges[narrow] =
        vx_min(t.grid.lengths[narrow], VX_NWB_CHUNK_VALUES / t.edges[wide] / t.edges[Z]);

    vx_nwb_floats floats = {{(int)(t.first + t.count), {1}, {1}}, gather_mean, &t, .serial = true};
    for (size_t a = 0; a < t.count; a++) {
        floats.shape.lengths[t.first + a] = t.grid.lengths[a];
        floats.shape.edges[t.first + a] = t.edges[a];
    }
    vx_nwb_write_floats(nwb, path, &floats);
}
