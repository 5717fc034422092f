#include "phantom/simulate.h"

#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/parallel.h"
#include "io/printer.h"
#include "phantom/options.h"
#include "phantom/phantom.h"
#include "phantom/study.h"
#include "phantom/tissue.h"
#include "volume/write/minc.h"

enum { PIECE_VOXELS = 64 * VX_RENDER_VOXELS };
enum { RECORDING, TRUTH, CELLS, TABLE, TRACES, TIMES, N_TARGETS };

/* A file that is built as a draft beside its name. */
typedef struct {
    const char *name; /* NULL if it is not wanted */
    vx_folder folder;
    vx_path draft;
} target;

typedef struct {
    vx_context *ctx;
    voxclust_simulate_options options;
    vx_scene *scene;
    target targets[N_TARGETS];
    vx_writer recording, truth, cells;
    unsigned char *pieces; /* one for each worker */
    size_t n_workers, pieces_per_frame;
    uint64_t first_frame; /* of the batch */
} simulation;

static vx_status aim(vx_context *ctx, const char *path, bool clobber, target *t)
{
    vx_path parent;
    if (!path)
        return VOXCLUST_OK;
    const char *name = vx_basename(path);
    if (name[0] == '\0' || strcmp(path, "-") == 0)
        return VX_BAD_USAGE(ctx, "'%s' is not the name of a file", path);
    VX_TRY(vx_path_format(ctx, &parent, "%.*s", name > path ? (int)(name - path) : 1,
                          name > path ? path : "."));
    VX_TRY(vx_folder_open(ctx, parent.text, &t->folder));
    t->name = name;
    if (!clobber && vx_folder_has(&t->folder, name))
        return VX_FAIL(ctx, VOXCLUST_ERROR_EXISTS, "%s exists; give --clobber to replace it", path);
    return vx_folder_draft_path(ctx, &t->folder, name, &t->draft);
}

static bool is_same_file(const target *a, const target *b)
{
    struct stat first, second;
    return a->name && b->name && strcmp(a->name, b->name) == 0 &&
           fstat(a->folder.fd, &first) == 0 && fstat(b->folder.fd, &second) == 0 &&
           first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}

static vx_status write_volume(simulation *s, const target *t, vx_writer *writer,
                              unsigned (*label)(const vx_scene *, uint64_t))
{
    const vx_scene *scene = s->scene;
    uint32_t wide[VX_RENDER_VOXELS];
    uint16_t narrow[VX_RENDER_VOXELS];
    if (!t->name)
        return VOXCLUST_OK;
    vx_status status = vx_writer_open(writer, t->draft.text);
    for (uint64_t v = 0, n; v < scene->n_voxels && status == VOXCLUST_OK; v += n) {
        n = vx_min(VX_RENDER_VOXELS, scene->n_voxels - v);
        for (size_t i = 0; i < n; i++) {
            wide[i] = label(scene, v + i);
            narrow[i] = (uint16_t)wide[i];
        }
        status =
            vx_writer_append(writer, writer->options.type == VX_UINT32 ? (void *)wide : narrow, n);
    }
    VX_TRY(vx_writer_close(writer, status));
    return vx_folder_publish(s->ctx, &t->folder, t->name);
}

static vx_status write_printed(simulation *s, const target *t,
                               void (*print)(const vx_scene *, vx_printer *))
{
    vx_printer printer;
    if (!t->name)
        return VOXCLUST_OK;
    vx_printer_open(s->ctx, &t->folder, t->name, &printer);
    print(s->scene, &printer);
    return vx_printer_close(&printer);
}

static void print_times(const vx_scene *scene, vx_printer *printer)
{
    for (uint64_t f = 0; f < scene->n_frames; f++)
        vx_print(printer, "%.17g\n", scene->times[f]);
}

static vx_status write_truth_and_times(simulation *s)
{
    VX_TRY(write_volume(s, &s->targets[TRUTH], &s->truth, s->scene->label));
    VX_TRY(write_volume(s, &s->targets[CELLS], &s->cells, s->scene->cell));
    VX_TRY(write_printed(s, &s->targets[TABLE], s->scene->print_table));
    VX_TRY(write_printed(s, &s->targets[TRACES], s->scene->print_traces));
    return write_printed(s, &s->targets[TIMES], print_times);
}

static uint64_t piece_size(const simulation *s, size_t item)
{
    return vx_min(PIECE_VOXELS, s->scene->n_voxels - item % s->pieces_per_frame * PIECE_VOXELS);
}

static unsigned char *piece_of(const simulation *s, size_t worker)
{
    return s->pieces + worker * PIECE_VOXELS * sizeof(float);
}

static vx_status render_piece(void *arg, size_t item, size_t worker)
{
    const simulation *s = arg;
    s->scene->render(s->scene, s->first_frame + item / s->pieces_per_frame,
                     item % s->pieces_per_frame * PIECE_VOXELS, piece_size(s, item),
                     piece_of(s, worker));
    return VOXCLUST_OK;
}

static vx_status write_piece(void *arg, size_t item, size_t worker)
{
    simulation *s = arg;
    vx_step_advance(s->ctx, piece_size(s, item));
    if (s->targets[RECORDING].name)
        return vx_writer_append(&s->recording, piece_of(s, worker), piece_size(s, item));
    return vx_stream_write(s->ctx, (vx_file){STDOUT_FILENO, "standard output"}, piece_of(s, worker),
                           piece_size(s, item) * vx_type_size(s->scene->type));
}

static vx_status write_frames(simulation *s)
{
    vx_scene *scene = s->scene;
    vx_step_begin(s->ctx, "simulating", scene->n_frames * scene->n_voxels);
    for (; s->first_frame < scene->n_frames; s->first_frame += scene->batch) {
        uint64_t n_frames = vx_min(scene->batch, scene->n_frames - s->first_frame);
        if (scene->advance)
            scene->advance(scene);
        VX_TRY(vx_parallel_ordered(s->ctx, s->n_workers, n_frames * s->pieces_per_frame,
                                   render_piece, write_piece, s));
    }
    return VOXCLUST_OK;
}

/* The reader of a stream may want the truth and times before the frames. A file is drafted first,
 * so that its failure leaves nothing. */
static vx_status write_all(simulation *s)
{
    const target *t = &s->targets[RECORDING];
    if (!t->name) {
        vx_stream_widen((vx_file){.fd = STDOUT_FILENO});
        VX_TRY(write_truth_and_times(s));
        return write_frames(s);
    }
    uint64_t bytes = s->scene->n_frames * s->scene->n_voxels * vx_type_size(s->scene->type);
    VX_TRY(vx_folder_require_space(s->ctx, &t->folder,
                                   s->recording.options.compress ? bytes / 2 : bytes));
    vx_status status = vx_writer_open(&s->recording, t->draft.text);
    VX_TRY(vx_writer_close(&s->recording, status == VOXCLUST_OK ? write_frames(s) : status));
    VX_TRY(write_truth_and_times(s));
    return vx_folder_publish(s->ctx, &t->folder, t->name);
}

static vx_status prepare(simulation *s, vx_arena *arena, const char *output)
{
    const voxclust_simulate_options *o = &s->options;
    const char *paths[N_TARGETS] = {strcmp(output, "-") == 0 ? NULL : output,
                                    o->truth,
                                    o->true_cells,
                                    o->true_table,
                                    o->true_traces,
                                    o->times};
    VX_TRY(vx_simulate_options_settle(s->ctx, &s->options));
    if (o->compress > 9 || (o->compress > 0 && !paths[RECORDING]))
        return VX_BAD_USAGE(s->ctx, "--compress takes a level from 0 to 9, and needs a MINC file");
    if (!paths[RECORDING] && isatty(STDOUT_FILENO))
        return VX_BAD_USAGE(s->ctx, "standard output is a terminal; pipe the raw voxels somewhere");
    VX_TRY((o->study    ? vx_study_make
            : o->tissue ? vx_tissue_make
                        : vx_phantom_make)(arena, o, &s->scene));
    for (size_t i = 0; i < N_TARGETS; i++)
        VX_TRY(aim(s->ctx, paths[i], o->clobber != 0, &s->targets[i]));
    for (size_t i = 0; i < N_TARGETS; i++)
        for (size_t j = i + 1; j < N_TARGETS; j++)
            if (is_same_file(&s->targets[i], &s->targets[j]))
                return VX_BAD_USAGE(s->ctx, "%s is given for two outputs", paths[i]);

    const vx_scene *scene = s->scene;
    vx_writer_new(arena,
                  &(vx_writer_options){.geometry = &scene->geometry,
                                       .n_frames = scene->n_frames,
                                       .times = scene->times,
                                       .type = s->scene->type,
                                       .largest = UINT16_MAX,
                                       .compress = (int)o->compress},
                  &s->recording);
    vx_writer_new(arena,
                  &(vx_writer_options){.geometry = &scene->geometry,
                                       .type = VX_UINT16,
                                       .largest = scene->largest_label},
                  &s->truth);
    if (o->true_cells)
        vx_writer_new(arena,
                      &(vx_writer_options){.geometry = &scene->geometry,
                                           .type = VX_UINT32,
                                           .largest = scene->n_cells},
                      &s->cells);
    s->pieces_per_frame = vx_div_up(scene->n_voxels, PIECE_VOXELS);
    s->n_workers =
        vx_workers_within(s->ctx, vx_memory_left(s->ctx) / 2, PIECE_VOXELS * sizeof(float));
    s->pieces = vx_alloc(arena, s->n_workers * PIECE_VOXELS, sizeof(float));
    return arena->status;
}

static void summarise(vx_context *ctx, const vx_scene *scene)
{
    vx_summarise(ctx, "recording", "%s voxels by %s frames of %s",
                 vx_geometry_shape(&scene->geometry).text, vx_grouped(scene->n_frames).text,
                 vx_type_names[scene->type]);
    vx_summarise(ctx, "planted", "%s", scene->planted);
}

vx_status vx_simulate(vx_context *ctx, const char *output, const voxclust_simulate_options *options)
{
    simulation s = {.ctx = ctx, .options = *options};
    vx_arena arena = vx_arena_new(ctx);
    vx_status status = prepare(&s, &arena, output);
    if (status == VOXCLUST_OK)
        status = write_all(&s);
    for (target *t = s.targets; t < s.targets + N_TARGETS; t++) {
        if (t->name && status != VOXCLUST_OK)
            unlink(t->draft.text);
        if (t->name)
            vx_folder_close(&t->folder);
    }
    if (status == VOXCLUST_OK)
        summarise(ctx, s.scene);
    vx_arena_free(&arena);
    return status;
}
