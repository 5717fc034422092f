/* libvoxclust: find the cells, assemblies and populations in a calcium imaging recording.
 *
 * Every call takes a context, which holds the memory budget, the thread count, the callbacks and
 * the message of the last failure. A context serves one call at a time. The library never prints
 * and never exits.
 *
 * Structs that callers fill or receive begin with their own size, so that later releases can add
 * members at the end. Start each one with its VOXCLUST_*_INIT macro. */
#ifndef VOXCLUST_VOXCLUST_H
#define VOXCLUST_VOXCLUST_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#if defined(__GNUC__)
#define VOXCLUST_API __attribute__((visibility("default")))
#else
#define VOXCLUST_API
#endif

typedef enum {
    VOXCLUST_OK = 0,
    VOXCLUST_ERROR_USAGE,  /* an option is wrong whatever the data */
    VOXCLUST_ERROR_INPUT,  /* the data are damaged, or cannot answer the request */
    VOXCLUST_ERROR_SYSTEM, /* a read, write or other system call failed */
    VOXCLUST_ERROR_MEMORY, /* the budget is too small, or the system has no more */
    VOXCLUST_ERROR_EXISTS, /* the output is there already, or in use */
    VOXCLUST_CANCELLED
} voxclust_status;

VOXCLUST_API const char *voxclust_version(void);

/* ---- Context ---- */

typedef struct voxclust_context voxclust_context;

/* Callbacks run on the thread that called the library. Any of them may be NULL. */
typedef struct {
    size_t size;
    uint64_t memory;     /* bytes of resident memory, not counting the caller's; 0 for 2 GiB, or
                            three quarters of a cgroup's limit if that is less */
    uint64_t threads;    /* at most this many; 0 for all cores, within a cgroup's quota */
    const char *kernels; /* "plain", "neon", "avx2" or "avx512"; NULL for the best there is */
    const char *command; /* recorded in the outputs */
    void *user;          /* passed to the callbacks */
    void (*warning)(void *user, const char *message);
    void (*progress)(void *user, const char *step, uint64_t done, uint64_t total);
    int (*cancelled)(void *user); /* polled; return non-zero to stop the call */
    const char *reader;           /* "map" or "copy" for a contiguous recording; NULL to choose */
} voxclust_settings;
#define VOXCLUST_SETTINGS_INIT                                                                     \
    {                                                                                              \
        .size = sizeof(voxclust_settings)                                                          \
    }

/* Returns NULL only when out of memory. Strings in the settings must outlive the context. */
VOXCLUST_API voxclust_context *voxclust_context_new(const voxclust_settings *settings);
VOXCLUST_API void voxclust_context_free(voxclust_context *context);

/* Why the last call failed, in one line. Valid until the next call. */
VOXCLUST_API const char *voxclust_message(const voxclust_context *context);

/* What the last successful call found, as lines of "name: value". Valid until the next call. */
VOXCLUST_API const char *voxclust_summary(const voxclust_context *context);

/* ---- Stage 1: recording to coefficient store ---- */

/* In all option structs, 0 and NULL ask for the default. Text members take the words of the
 * command-line option of the same name. */
typedef struct {
    size_t size;
    const char *preset;     /* "paper" */
    uint64_t n_basis;       /* B-splines per voxel */
    const char *detrend;    /* "linear", "residual" or "none" */
    const char *like;       /* raw input: a volume with the same shape, geometry and times */
    const char *shape;      /* raw input: "T,Z,Y,X" */
    const char *type;       /* raw input: "float32", "uint16", ... */
    int64_t exact;          /* keep every bit of float32 */
    int64_t clobber;        /* replace a store that is there */
    const char *basis_type; /* "bspline", "fourier" or "polynomial" */
    const char *times;      /* a text file of frame times */
    const char *mask;       /* a volume, or "auto" */
    const char *roi;        /* ranges of voxel indices */
    const char *frames;     /* a range of frames */
    const char *dataset;    /* HDF5 input: the dataset's path */
    const char *axes;       /* the order of an array's or a TIFF's axes, such as "tzyx" */
    uint64_t slices;        /* TIFF input: pages in each frame */
    uint64_t channel;       /* which to read, from 1 */
    int64_t list;           /* the inputs are text files that name the real ones */
    const char *shard;      /* "I/N" */
    uint64_t position;      /* which of the stage's positions to read, from 1 */
    const char *fields;     /* what the parts that vary in the files' names count, such as "tz" */
    int64_t keep_zeros;     /* take no blank frame or border of zeros for missing samples */
} voxclust_fit_options;
#define VOXCLUST_FIT_OPTIONS_INIT                                                                  \
    {                                                                                              \
        .size = sizeof(voxclust_fit_options)                                                       \
    }

/* Reads the recording once and writes the store, or finishes one that an earlier call with the
 * same input and options left unfinished. The input "-" is raw voxels on standard input. */
VOXCLUST_API voxclust_status voxclust_fit(voxclust_context *context, const char *const *inputs,
                                          size_t n_inputs, const char *store,
                                          const voxclust_fit_options *options);

/* ---- Stage 2: store to labels ---- */

typedef struct {
    size_t size;
    const char *preset;     /* "paper" */
    uint64_t k_min, k_max;  /* equal, to fix the number of clusters */
    double alpha;           /* share of voxels trimmed; negative, not 0, asks for the default */
    const char *metric;     /* "curve", "columns", "plain" or "correlation" */
    uint64_t starts;        /* fresh starts for each k */
    uint64_t sample;        /* voxels that the search for k uses */
    uint64_t seed;          /* used as it is; the initialiser holds the default */
    int64_t clobber;        /* replace results that are there */
    const char *regressors; /* a table of traces to correlate the clusters' curves with */
    double decay;           /* time constant of the indicator, applied to those traces */
    const char *model;      /* "kmeans" or "gmm" */
    const char *covariance; /* of "gmm": "full", "shared", "diagonal" or "spherical" */
    int64_t dff;            /* cluster dF/F, not intensity */
    const char *baseline;   /* its F: "mean", or a percentile such as "20" */
    double offset;          /* what the camera reads in the dark, which is taken from F */
    const char *from;       /* earlier results of this store, whose sweep replaces the search */
    uint64_t given;         /* VOXCLUST_GIVEN_* for members that were set on purpose to their
                               defaults, which `from` then holds against its own */
} voxclust_cluster_options;
#define VOXCLUST_GIVEN_SEED 1U
#define VOXCLUST_GIVEN_OFFSET 2U
#define VOXCLUST_CLUSTER_OPTIONS_INIT                                                              \
    {                                                                                              \
        .size = sizeof(voxclust_cluster_options), .alpha = -1, .seed = 1                           \
    }

/* Clusters a store and writes labels, curves and the model into the folder `outdir`. */
VOXCLUST_API voxclust_status voxclust_cluster(voxclust_context *context, const char *store,
                                              const char *outdir,
                                              const voxclust_cluster_options *options);

/* Both stages, with the store in outdir/store. Both are checked before either starts. */
VOXCLUST_API voxclust_status voxclust_run(voxclust_context *context, const char *const *inputs,
                                          size_t n_inputs, const char *outdir,
                                          const voxclust_fit_options *fit,
                                          const voxclust_cluster_options *cluster);

typedef struct {
    size_t size;
    int64_t clobber;        /* replace results that are there */
    const char *regressors; /* as in voxclust_cluster_options */
    double decay;
} voxclust_assign_options;
#define VOXCLUST_ASSIGN_OPTIONS_INIT                                                               \
    {                                                                                              \
        .size = sizeof(voxclust_assign_options)                                                    \
    }

/* Labels a store with the model in a model.json, and writes results as voxclust_cluster does. The
 * store's basis must match the model's. */
VOXCLUST_API voxclust_status voxclust_assign(voxclust_context *context, const char *model,
                                             const char *store, const char *outdir,
                                             const voxclust_assign_options *options);

/* ---- Cells and assemblies ---- */

typedef struct {
    size_t size;
    int64_t clobber;        /* replace results that are there, and their store */
    const char *diameter;   /* of a cell: voxels, or a length such as "6um"; NULL has it measured */
    const char *regressors; /* a table of traces or a list of events, to test the responses to */
    double decay;           /* as in voxclust_cluster_options */
} voxclust_cells_options;
#define VOXCLUST_CELLS_OPTIONS_INIT                                                                \
    {                                                                                              \
        .size = sizeof(voxclust_cells_options)                                                     \
    }

/* Finds the active cells and their traces. The input is a recording, which is first fitted into
 * outdir/store, or one store, with which `fit` may set nothing. */
VOXCLUST_API voxclust_status voxclust_cells(voxclust_context *context, const char *const *inputs,
                                            size_t n_inputs, const char *outdir,
                                            const voxclust_fit_options *fit,
                                            const voxclust_cells_options *options);

/* Here every number is used as it is; the initialiser holds the defaults. */
typedef struct {
    size_t size;
    int64_t clobber; /* as in voxclust_cells_options */
    const char *diameter;
    double correlation; /* the least with which a cell joins an assembly */
    uint64_t seed;
    const char *regressors; /* as in voxclust_cells_options */
    double decay;
    const char *table; /* the traces of another program's cells, in place of any input */
} voxclust_assemblies_options;
#define VOXCLUST_ASSEMBLIES_OPTIONS_INIT                                                           \
    {                                                                                              \
        .size = sizeof(voxclust_assemblies_options), .correlation = 0.6, .seed = 1                 \
    }

/* The same, and groups the cells into assemblies. The input may also be a folder of finished cells
 * or assemblies, even `outdir` itself. With a table, `fit` may set only n_basis and times. */
VOXCLUST_API voxclust_status voxclust_assemblies(voxclust_context *context,
                                                 const char *const *inputs, size_t n_inputs,
                                                 const char *outdir,
                                                 const voxclust_fit_options *fit,
                                                 const voxclust_assemblies_options *options);

/* Here too every number is used as it is. */
typedef struct {
    size_t size;
    int64_t clobber;        /* replace results that are there */
    double correlation;     /* the least with which the assemblies of two recordings are one */
    uint64_t seed;          /* for grouping cells that have no assemblies yet */
    const char *regressors; /* as in voxclust_cells_options */
    double decay;
} voxclust_pool_options;
#define VOXCLUST_POOL_OPTIONS_INIT                                                                 \
    {                                                                                              \
        .size = sizeof(voxclust_pool_options), .correlation = 0.6, .seed = 1                       \
    }

/* Finds the assemblies that recordings of one protocol share. Each input is a folder of finished
 * cells or assemblies, and is only read. */
VOXCLUST_API voxclust_status voxclust_pool(voxclust_context *context, const char *const *inputs,
                                           size_t n_inputs, const char *outdir,
                                           const voxclust_pool_options *options);

/* ---- Export ---- */

/* All but the first two describe the experiment, for NWB. */
typedef struct {
    size_t size;
    int64_t clobber;           /* replace an earlier export */
    const char *spacing;       /* "Z,Y,X": the sides of a voxel, in micrometres */
    double rate;               /* frames a second; needed if the recording had no times */
    const char *session_start; /* needed, as in "2024-05-17T09:30+02:00" */
    const char *description, *session, *identifier, *experimenter, *institution;
    const char *subject, *species, *sex, *age;
    const char *device, *indicator, *location;
    double excitation, emission; /* wavelengths, in nanometres */
} voxclust_export_options;
#define VOXCLUST_EXPORT_OPTIONS_INIT                                                               \
    {                                                                                              \
        .size = sizeof(voxclust_export_options)                                                    \
    }

/* Writes the results in `outdir` in the format that the name `output` ends in. */
VOXCLUST_API voxclust_status voxclust_export(voxclust_context *context, const char *outdir,
                                             const char *output,
                                             const voxclust_export_options *options);

/* Here every number is used as it is; the initialiser holds the defaults. */
typedef struct {
    size_t size;
    int64_t clobber;   /* replace traces that are there */
    const char *store; /* in which the cells were found; NULL for outdir/store */
    double neuropil;   /* the share of it that each cell loses */
    uint64_t window;   /* frames, of the rolling baseline; 0 has it chosen */
} voxclust_traces_options;
#define VOXCLUST_TRACES_OPTIONS_INIT                                                               \
    {                                                                                              \
        .size = sizeof(voxclust_traces_options), .neuropil = 0.7                                   \
    }

/* Reads the recording of the finished cells or assemblies in `outdir` once more, and adds
 * traces-full.npy: each cell's dF/F at every frame. `fit` says how to read it. */
VOXCLUST_API voxclust_status voxclust_traces(voxclust_context *context, const char *const *inputs,
                                             size_t n_inputs, const char *outdir,
                                             const voxclust_fit_options *fit,
                                             const voxclust_traces_options *options);

/* ---- Spatial smoothing ---- */

typedef struct {
    size_t size;
    double beta;     /* strength of the prior; negative, not 0, has it estimated */
    int64_t clobber; /* replace smooth labels that are there */
} voxclust_smooth_options;
#define VOXCLUST_SMOOTH_OPTIONS_INIT                                                               \
    {                                                                                              \
        .size = sizeof(voxclust_smooth_options), .beta = -1                                        \
    }

/* Adds labels-smooth.mnc to the finished results of `store` in `outdir`. */
VOXCLUST_API voxclust_status voxclust_smooth(voxclust_context *context, const char *store,
                                             const char *outdir,
                                             const voxclust_smooth_options *options);

/* ---- Arrays in memory ---- */

#define VOXCLUST_MAX_AXES 4

/* Numbers that the caller owns. The library only reads them, from several threads, and only
 * during the call. They do not count against the memory budget. */
typedef struct {
    size_t size;
    const void *data;                    /* in this machine's byte order */
    const char *type;                    /* "uint16", "float64", ...; NULL for "float32" */
    uint64_t lengths[VOXCLUST_MAX_AXES]; /* 0 after the last axis */
    uint64_t strides[VOXCLUST_MAX_AXES]; /* in bytes; all 0 for a packed C array */
} voxclust_array;
#define VOXCLUST_ARRAY_INIT                                                                        \
    {                                                                                              \
        .size = sizeof(voxclust_array)                                                             \
    }

/* voxclust_fit for a recording in memory. Its first axis is time and the other one to three are
 * space, ending with x. `times` has a value for each frame, or is NULL. */
VOXCLUST_API voxclust_status voxclust_fit_array(voxclust_context *context,
                                                const voxclust_array *recording,
                                                const double *times, const char *store,
                                                const voxclust_fit_options *options);

/* ---- Results as arrays ---- */

/* A set of named arrays, which voxclust(3) lists. A result belongs to the context that made it:
 * its calls count as that context's, and it must be freed first. */
typedef struct voxclust_result voxclust_result;

/* Clusters the rows of a matrix, and writes no files. The metric defaults to "plain". A row with
 * a value that is not finite gets label 0. On failure *result is NULL. */
VOXCLUST_API voxclust_status voxclust_cluster_matrix(voxclust_context *context,
                                                     const voxclust_array *matrix,
                                                     const voxclust_cluster_options *options,
                                                     voxclust_result **result);

/* Opens a finished store or folder of results. On failure *result is NULL. */
VOXCLUST_API voxclust_status voxclust_result_open(voxclust_context *context, const char *folder,
                                                  voxclust_result **result);

/* The lengths of an array's axes, from the slowest to the fastest, with 0 after the last. */
VOXCLUST_API voxclust_status voxclust_result_shape(voxclust_result *result, const char *name,
                                                   uint64_t lengths[VOXCLUST_MAX_AXES]);

/* Copies `count` of an array's values in C order, from number `first` on. */
VOXCLUST_API voxclust_status voxclust_result_read(voxclust_result *result, const char *name,
                                                  uint64_t first, uint64_t count, double *values);

/* `result` may be NULL. */
VOXCLUST_API void voxclust_result_free(voxclust_result *result);

/* ---- Tools ---- */

/* Describes a recording, a store or a folder of cells in the summary. */
VOXCLUST_API voxclust_status voxclust_info(voxclust_context *context, const char *const *inputs,
                                           size_t n_inputs, const voxclust_fit_options *options);

/* Checks every file of a store against its checksum. Each damaged chunk is a warning. */
VOXCLUST_API voxclust_status voxclust_verify(voxclust_context *context, const char *store);

/* Writes report.html and the figures again from the results in `outdir`. `store` is where their
 * store lies; NULL looks in outdir/store. */
VOXCLUST_API voxclust_status voxclust_report(voxclust_context *context, const char *outdir,
                                             const char *store);

/* The adjusted Rand index of two label volumes. Voxels that are 0 in either are left out, unless
 * `with_zero` makes 0 a label like any other. */
VOXCLUST_API voxclust_status voxclust_compare(voxclust_context *context, const char *first,
                                              const char *second, int with_zero, double *index);

/* Here every number is used as it is; the initialiser holds the defaults. */
typedef struct {
    size_t size;
    const char *shape; /* "T,Z,Y,X" */
    const char *type;  /* "uint16" or "float32" */
    uint64_t populations;
    double noise;      /* 1 is the shot noise of one photon a count */
    double background; /* share of voxels that are dark */
    double outliers;   /* share of voxels that belong to no population */
    double rare;       /* if not 0, the share of voxels in the last population */
    double spread;     /* brightest over dimmest voxel within a population */
    double bleaching;  /* share of the fluorescence lost by the last frame; negative for the
 default, which depends on `tissue` */
    double dropped;    /* share of frames dropped, which makes the times irregular */
    uint64_t seed;
    uint64_t compress; /* deflate level of the MINC recording, 0 to 9 */
    const char *truth; /* where to write the true labels, as MINC */
    const char *times; /* where to write the frame times, as text */
    int64_t clobber;
    const char *study; /* "S1" or "S2": the paper's curves in place of a phantom */

    int64_t tissue; /* cells and assemblies in place of populations; the rest shape only this */
    const char *true_cells;  /* where to write each voxel's cell, as MINC */
    const char *true_table;  /* each cell's centre and part, as CSV */
    const char *true_traces; /* each cell's dF/F, as .npy */
    const char *spacing;     /* "Z,Y,X": the sides of a voxel, in micrometres */
    uint64_t cells;          /* 0 for as many as nearly touch */
    double diameter;         /* of a cell, in voxels along x */
    int64_t rings;           /* somata with a dark nucleus, not nuclei */
    uint64_t assemblies;
    double uneven;           /* largest over smallest assembly */
    double members, lone;    /* shares of the cells that are in assemblies, and active alone */
    double own;              /* a member's own activity over that which it shares */
    double dff;              /* standard deviation of an active cell's dF/F */
    double rate, decay;      /* transients a frame, and their time constant in frames */
    double photons;          /* a frame, at the centre of a usual cell */
    double haze;             /* its light over that */
    double neuropil;         /* standard deviation of the haze's dF/F */
    double flicker, stripes; /* standard deviations of the light, as shares */
    double shake, edges;     /* standard deviations of shifts, in voxels */
    double flashes;          /* their light over `photons` */
} voxclust_simulate_options;
#define VOXCLUST_SIMULATE_OPTIONS_INIT                                                             \
    {                                                                                              \
        .size = sizeof(voxclust_simulate_options), .populations = 7, .noise = 1,                   \
        .background = 0.3, .spread = 1, .bleaching = -1, .seed = 1, .diameter = 4,                 \
        .assemblies = 8, .uneven = 1, .members = 1.0 / 3, .lone = 0.25, .own = 0.4, .dff = 0.2,    \
        .rate = 0.015, .decay = 10, .photons = 60, .haze = 0.25                                    \
    }

/* Writes a recording with known populations or cells as MINC2, or to "-" as raw voxels. */
VOXCLUST_API voxclust_status voxclust_simulate(voxclust_context *context, const char *output,
                                               const voxclust_simulate_options *options);

#ifdef __cplusplus
}
#endif

#endif
