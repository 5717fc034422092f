/* Every subcommand. This table drives dispatch and --help. */
#include "cli/cli.h"

/* An input list is all the arguments but the last. */
static const char *last_argument(const cli_request *r)
{
    return r->arguments[r->n_arguments - 1];
}

static voxclust_status run(voxclust_context *context, cli_request *r)
{
    return voxclust_run(context, r->arguments, r->n_arguments - 1, last_argument(r), &r->fit,
                        &r->cluster);
}

static voxclust_status fit(voxclust_context *context, cli_request *r)
{
    return voxclust_fit(context, r->arguments, r->n_arguments - 1, last_argument(r), &r->fit);
}

static voxclust_status cluster(voxclust_context *context, cli_request *r)
{
    return voxclust_cluster(context, r->arguments[0], r->arguments[1], &r->cluster);
}

static voxclust_status cells(voxclust_context *context, cli_request *r)
{
    const voxclust_cells_options options = {sizeof options, r->clobber, r->assemblies.diameter,
                                            r->cluster.regressors, r->cluster.decay};
    return voxclust_cells(context, r->arguments, r->n_arguments - 1, last_argument(r), &r->fit,
                          &options);
}

static voxclust_status assemblies(voxclust_context *context, cli_request *r)
{
    r->assemblies.clobber = r->clobber;
    r->assemblies.regressors = r->cluster.regressors;
    r->assemblies.decay = r->cluster.decay;
    return voxclust_assemblies(context, r->arguments, r->n_arguments - 1, last_argument(r), &r->fit,
                               &r->assemblies);
}

static voxclust_status traces(voxclust_context *context, cli_request *r)
{
    r->traces.clobber = r->clobber;
    return voxclust_traces(context, r->arguments, r->n_arguments - 1, last_argument(r), &r->fit,
                           &r->traces);
}

static voxclust_status pool(voxclust_context *context, cli_request *r)
{
    const voxclust_pool_options options = {
        sizeof options,        r->clobber,      r->assemblies.correlation, r->assemblies.seed,
        r->cluster.regressors, r->cluster.decay};
    return voxclust_pool(context, r->arguments, r->n_arguments - 1, last_argument(r), &options);
}

static voxclust_status smooth(voxclust_context *context, cli_request *r)
{
    r->smooth.clobber = r->clobber;
    return voxclust_smooth(context, r->arguments[0], r->arguments[1], &r->smooth);
}

static voxclust_status assign(voxclust_context *context, cli_request *r)
{
    const voxclust_assign_options options = {sizeof options, r->clobber, r->cluster.regressors,
                                             r->cluster.decay};
    return voxclust_assign(context, r->arguments[0], r->arguments[1], r->arguments[2], &options);
}

static voxclust_status report(voxclust_context *context, cli_request *r)
{
    return voxclust_report(context, last_argument(r), r->n_arguments > 1 ? r->arguments[0] : NULL);
}

static voxclust_status export_results(voxclust_context *context, cli_request *r)
{
    r->export.clobber = r->clobber;
    return voxclust_export(context, r->arguments[0], r->arguments[1], &r->export);
}

static voxclust_status info(voxclust_context *context, cli_request *r)
{
    return voxclust_info(context, r->arguments, r->n_arguments, &r->fit);
}

static voxclust_status verify(voxclust_context *context, cli_request *r)
{
    return voxclust_verify(context, r->arguments[0]);
}

static voxclust_status simulate(voxclust_context *context, cli_request *r)
{
    return voxclust_simulate(context, r->arguments[0], &r->simulate);
}

static voxclust_status compare(voxclust_context *context, cli_request *r)
{
    double index;
    voxclust_status status =
        voxclust_compare(context, r->arguments[0], r->arguments[1], r->with_zero != 0, &index);
    if (status == VOXCLUST_OK)
        printf("%.6f\n", index);
    return status;
}

#define ANALYSIS (CLI_ANY | CLI_WRITES | CLI_PRESET)

const cli_command cli_commands[] = {
    {"assemblies", "INPUT... OUTDIR", "find the active cells, and the groups that act together", 2,
     SIZE_MAX, assemblies, ANALYSIS | CLI_FIT | CLI_CELLS | CLI_ASSEMBLIES | CLI_REGRESSORS,
     .resumes = true},
    {"cells", "INPUT... OUTDIR", "find the active cells and their traces", 2, SIZE_MAX, cells,
     ANALYSIS | CLI_FIT | CLI_CELLS | CLI_REGRESSORS, .resumes = true},
    {"traces", "INPUT... OUTDIR", "add each cell's dF/F at every frame to finished cells", 2,
     SIZE_MAX, traces, CLI_ANY | CLI_WRITES | CLI_FIT | CLI_TRACES, .reports = false},
    {"pool", "OUTDIR... POOLED", "find the assemblies that recordings of one protocol share", 2,
     SIZE_MAX, pool, CLI_ANY | CLI_WRITES | CLI_POOL | CLI_REGRESSORS, .reports = false},
    {"run", "INPUT... OUTDIR", "find the populations in a recording: fit, then cluster", 2,
     SIZE_MAX, run, ANALYSIS | CLI_FIT | CLI_BASIS | CLI_CLUSTER | CLI_REGRESSORS, .resumes = true},
    {"fit", "INPUT... STORE", "reduce each voxel's time series to coefficients in a store", 2,
     SIZE_MAX, fit, ANALYSIS | CLI_FIT | CLI_BASIS | CLI_SHARD, .resumes = true},
    {"cluster", "STORE OUTDIR", "cluster a store, choosing the number of clusters", 2, 2, cluster,
     ANALYSIS | CLI_CLUSTER | CLI_FROM | CLI_REGRESSORS, .resumes = true},
    {"smooth", "STORE OUTDIR", "add spatially smoothed labels to finished results", 2, 2, smooth,
     CLI_ANY | CLI_WRITES | CLI_SMOOTH, .reports = false},
    {"assign", "MODEL.json STORE OUTDIR", "label another store with a saved model", 3, 3, assign,
     CLI_ANY | CLI_WRITES | CLI_REGRESSORS, .reports = false},
    {"report", "[STORE] OUTDIR", "draw report.html and the figures again", 1, 2, report,
     CLI_ANY | CLI_WRITES, .reports = false},
    {"export", "OUTDIR FILE",
     "write results as FILE.nwb for archives, or FILE.ome.zarr for viewers", 2, 2, export_results,
     CLI_ANY | CLI_WRITES | CLI_EXPORT, .reports = false},
    {"info", "INPUT...", "describe a recording, a store or cells, and what a run will need", 1,
     SIZE_MAX, info, CLI_ANY | CLI_PRESET | CLI_FIT | CLI_BASIS, .reports = true},
    {"verify", "STORE", "check a store, and name any damaged chunks", 1, 1, verify, CLI_ANY,
     .reports = false},
    {"simulate", "OUTPUT", "write a recording with known populations", 1, 1, simulate,
     CLI_ANY | CLI_WRITES | CLI_SIMULATE, .reports = false},
    {"compare", "LABELS LABELS", "print the adjusted Rand index of two label volumes", 2, 2,
     compare, CLI_ANY | CLI_COMPARE, .reports = true},
    {0},
};
