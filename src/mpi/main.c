/* voxclust-mpi: the command line of voxclust, run by every rank of an MPI job. */
#include <mpi.h>
#include <stdlib.h>
#include <string.h>

#include "cli/cli.h"
#include "mpi/terms.h"
#include "mpi/traffic.h"

enum { FEWEST_WORDS = 4 }; /* the program, a command, an input and an output */

static mpi_ranks ranks;
static bool started;

/* The root parses first, so that help or a mistake is printed once. It then tells the others
 * whether there is work. */
static bool hear_root(bool has_work)
{
    int word = has_work;
    MPI_Bcast(&word, 1, MPI_INT, 0, MPI_COMM_WORLD);
    return word != 0;
}

static voxclust_status run_as_rank(const cli_command *command, voxclust_context *ctx,
                                   cli_request *request)
{
    started = true;
    if (ranks.comm.rank == 0) {
        hear_root(true);
    } else {
        request->quiet = true;
        ctx->settings.progress = NULL;
        ctx->settings.warning = NULL;
    }
    mpi_terms_agree(&ranks, ctx, &request->settings);
    mpi_traffic_watch(&ranks, ctx);
    voxclust_status status = command->run(ctx, request);
    mpi_ranks_finish(&ranks, ctx, status);
    vx_summarise(ctx, "ranks", "%zu", ranks.comm.size);
    mpi_traffic_summarise(ctx);
    return status;
}

static bool is_among(const char *word, const char *const *words)
{
    while (*words && strcmp(word, *words) != 0)
        words++;
    return *words != NULL;
}

static int explain(int argc, char **argv)
{
    const char *word = argc > 1 ? argv[1] + strspn(argv[1], "-") : "";
    bool asked = is_among(word, (const char *[]){"help", "h", NULL});
    if (strcmp(word, "version") == 0)
        return cli_main(argc, argv, NULL);
    fputs("usage: mpirun -n N voxclust-mpi assemblies|cells|run|fit|cluster [options] ARGUMENTS\n\n"
          "Shares one of these commands of voxclust among N processes.\n"
          "See 'voxclust-mpi COMMAND --help' and voxclust-mpi(1).\n",
          asked ? stdout : stderr);
    return asked ? EXIT_SUCCESS : EXIT_WRONG_CALL;
}

int main(int argc, char **argv)
{
    if (argc < 2 ||
        !is_among(argv[1], (const char *[]){"assemblies", "cells", "run", "fit", "cluster", NULL}))
        return explain(argc, argv);
    if (argc < FEWEST_WORDS) /* help or a mistake, and neither is worth starting MPI for */
        return cli_main(argc, argv, NULL);
    mpi_ranks_start(&ranks, &argc, &argv);
    bool is_root = ranks.comm.rank == 0;
    if (!is_root && !hear_root(false))
        return mpi_ranks_stop(&ranks, EXIT_SUCCESS);
    int code = cli_main(argc, argv, run_as_rank);
    if (!started && is_root)
        hear_root(false);
    ranks.stranded |= !started && !is_root;
    return mpi_ranks_stop(&ranks, code);
}
