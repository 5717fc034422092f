/* Every option. This table drives parsing, --help and the test of the man pages. */
#include "cli/cli.h"

#define AT(member) offsetof(cli_request, member)

/* clang-format off */
const cli_option cli_options[] = {
    {CLI_FIT, CLI_COUNT, "basis", "D",
     "coefficients for each voxel (100, or frames / 4 if less)", AT(fit.n_basis)},
    {CLI_FIT, CLI_TEXT, "basis-type", "NAME",
     "bspline, fourier or polynomial (bspline)", AT(fit.basis_type)},
    {CLI_FIT, CLI_TEXT, "detrend", "MODE", "linear, residual or none (linear)", AT(fit.detrend)},
    {CLI_FIT, CLI_FLAG, "exact", NULL, "keep every bit of the coefficients", AT(fit.exact)},
    {CLI_FIT, CLI_TEXT, "times", "FILE", "frame times, as text", AT(fit.times)},
    {CLI_FIT, CLI_TEXT, "mask", "FILE|auto", "fit only these voxels", AT(fit.mask)},
    {CLI_FIT, CLI_TEXT, "roi", "RANGES", "fit only this box, such as 0:9,:,20:99", AT(fit.roi)},
    {CLI_FIT, CLI_TEXT, "frames", "FIRST:LAST", "fit only these frames", AT(fit.frames)},
    {CLI_FIT, CLI_FLAG, "list", NULL, "INPUT is a text file that names the inputs", AT(fit.list)},
    {CLI_FIT, CLI_TEXT, "dataset", "PATH", "HDF5 input: read this dataset", AT(fit.dataset)},
    {CLI_FIT, CLI_TEXT, "axes", "ORDER", "TIFF or HDF5 input: its axes, such as tzyx", AT(fit.axes)},
    {CLI_FIT, CLI_COUNT, "slices", "N", "TIFF input: slices in each frame", AT(fit.slices)},
    {CLI_FIT, CLI_COUNT, "channel", "N", "read this channel, counting from 1", AT(fit.channel)},
    {CLI_FIT, CLI_TEXT, "like", "FILE", "raw input has this volume's shape and times", AT(fit.like)},
    {CLI_FIT, CLI_TEXT, "shape", "T,Z,Y,X", "raw input has this shape", AT(fit.shape)},
    {CLI_FIT, CLI_TEXT, "type", "TYPE", "raw input has this voxel type (float32)", AT(fit.type)},
    {CLI_SHARD, CLI_TEXT, "shard", "I/N", "write only share I of N of the store", AT(fit.shard)},

    {CLI_CLUSTER, CLI_RANGE, "k", "N|LO:HI",
     "number of clusters, or a range to choose from (2:50)", AT(cluster.k_min)},
    {CLI_CLUSTER, CLI_NUMBER, "alpha", "A", "share of voxels trimmed (0.05)", AT(cluster.alpha)},
    {CLI_CLUSTER, CLI_TEXT, "metric", "NAME", "curve, columns or plain (curve)", AT(cluster.metric)},
    {CLI_CLUSTER, CLI_COUNT, "starts", "N", "fresh starts for each k (1)", AT(cluster.starts)},
    {CLI_CLUSTER, CLI_COUNT, "sample", "N", "voxels that the search uses (32768)", AT(cluster.sample)},
    {CLI_CLUSTER, CLI_WHOLE, "seed", "N", "seed of the random numbers (1)", AT(cluster.seed)},
    {CLI_CLUSTER, CLI_TEXT, "regressors", "FILE",
     "correlate the curves with these traces", AT(cluster.regressors)},
    {CLI_CLUSTER, CLI_NUMBER, "decay", "TIME",
     "first give the traces this indicator decay (0)", AT(cluster.decay)},

    {CLI_SIMULATE, CLI_TEXT, "shape", "T,Z,Y,X", "frames and voxels (400,8,64,64)", AT(simulate.shape)},
    {CLI_SIMULATE, CLI_TEXT, "type", "TYPE", "uint16 or float32 (uint16)", AT(simulate.type)},
    {CLI_SIMULATE, CLI_TEXT, "truth", "FILE", "write the true labels here", AT(simulate.truth)},
    {CLI_SIMULATE, CLI_TEXT, "times", "FILE", "write the frame times here", AT(simulate.times)},
    {CLI_SIMULATE, CLI_COUNT, "populations", "N", "populations in the tissue (7)", AT(simulate.populations)},
    {CLI_SIMULATE, CLI_NUMBER, "background", "SHARE", "dark voxels (0.3)", AT(simulate.background)},
    {CLI_SIMULATE, CLI_NUMBER, "outliers", "SHARE", "voxels of no population (0)", AT(simulate.outliers)},
    {CLI_SIMULATE, CLI_NUMBER, "rare", "SHARE", "make the last population this small", AT(simulate.rare)},
    {CLI_SIMULATE, CLI_NUMBER, "noise", "X", "multiple of the shot noise (1)", AT(simulate.noise)},
    {CLI_SIMULATE, CLI_NUMBER, "spread", "X", "brightest over dimmest in a population (1)", AT(simulate.spread)},
    {CLI_SIMULATE, CLI_NUMBER, "bleaching", "SHARE", "light lost by the end (0.1)", AT(simulate.bleaching)},
    {CLI_SIMULATE, CLI_NUMBER, "dropped", "SHARE", "frames dropped (0)", AT(simulate.dropped)},
    {CLI_SIMULATE, CLI_WHOLE, "compress", "LEVEL", "deflate the MINC file, 0 to 9 (0)", AT(simulate.compress)},
    {CLI_SIMULATE, CLI_TEXT, "study", "S1|S2", "the paper's curves, not a phantom", AT(simulate.study)},
    {CLI_SIMULATE, CLI_WHOLE, "seed", "N", "seed of the random numbers (1)", AT(simulate.seed)},

    {CLI_COMPARE, CLI_FLAG, "zero", NULL, "count label 0 like any other", AT(with_zero)},

    {CLI_PRESET, CLI_TEXT, "preset", "paper", "the settings of Nguyen et al. (2017)", AT(preset)},
    {CLI_WRITES, CLI_FLAG, "clobber", NULL, "replace earlier output", AT(clobber)},
    {CLI_ANY, CLI_BYTES, "memory", "SIZE", "limit for the whole process (2G)", AT(settings.memory)},
    {CLI_ANY, CLI_COUNT, "threads", "N", "use at most this many (all cores)", AT(settings.threads)},
    {CLI_ANY, CLI_FLAG, "quiet", NULL, "show no progress and no summary", AT(quiet)},
    {CLI_ANY, CLI_FLAG, "help", NULL, "show this help", AT(help)},
    {0},
};
/* clang-format on */
