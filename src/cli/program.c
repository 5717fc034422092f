/* From the arguments to the exit status. */
#include <cblas.h>
#include <errno.h>
#include <hdf5.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

#include "cli/cli.h"
#include "os/os.h"

static int out_of_memory(void)
{
    fputs("voxclust: out of memory\n", stderr);
    return EXIT_FAILURE;
}

static int report(const cli_command *command, const cli_request *request,
                  const cli_console *console, const voxclust_context *context,
                  voxclust_status status)
{
    if (status != VOXCLUST_OK) {
        bool can_go_on = status == VOXCLUST_CANCELLED && command->resumes;
        fprintf(stderr, "voxclust %s: %s%s\n", command->name, voxclust_message(context),
                can_go_on ? "; run the same command again to resume" : "");
        return status == VOXCLUST_ERROR_USAGE ? EXIT_WRONG_CALL : EXIT_FAILURE;
    }
    bool streams = (command->groups & CLI_SIMULATE) && strcmp(request->arguments[0], "-") == 0;
    FILE *out = streams ? stderr : stdout;
    if (command->reports || !request->quiet)
        fputs(voxclust_summary(context), out);
    if (!command->reports && !request->quiet)
        cli_console_print_cost(console, out);
    return EXIT_SUCCESS;
}

static const char *from_environment(const char *name)
{
    const char *value = getenv(name);
    return value && value[0] ? value : NULL;
}

static int execute(const cli_command *command, cli_request *request, cli_runner runner)
{
    cli_console console;
    cli_console_attach(&console, &request->settings, request->quiet);
    request->settings.kernels = from_environment("VOXCLUST_KERNELS");
    request->settings.reader = from_environment("VOXCLUST_READER");
    voxclust_context *context = voxclust_context_new(&request->settings);
    if (!context)
        return out_of_memory();
    voxclust_status status =
        runner ? runner(command, context, request) : command->run(context, request);
    cli_console_clear(&console);
    int code = report(command, request, &console, context, status);
    voxclust_context_free(context);
    return code;
}

static int run_command(int argc, char **argv, cli_runner runner)
{
    const cli_command *command = cli_find_command(argv[1]);
    if (!command)
        return EXIT_WRONG_CALL;
    char *typed = cli_quote(argc, argv);
    cli_request request = {VOXCLUST_SETTINGS_INIT,
                           VOXCLUST_FIT_OPTIONS_INIT,
                           VOXCLUST_CLUSTER_OPTIONS_INIT,
                           VOXCLUST_SIMULATE_OPTIONS_INIT,
                           VOXCLUST_SMOOTH_OPTIONS_INIT,
                           VOXCLUST_ASSEMBLIES_OPTIONS_INIT,
                           .export = VOXCLUST_EXPORT_OPTIONS_INIT,
                           .traces = VOXCLUST_TRACES_OPTIONS_INIT,
                           .arguments = calloc((size_t)argc, sizeof(char *))};
    request.settings.command = typed;
    int code = EXIT_SUCCESS;
    if (!typed || !request.arguments)
        code = out_of_memory();
    else if (!cli_parse(command, argc - 2, argv + 2, &request))
        code = EXIT_WRONG_CALL;
    else if (request.help)
        cli_print_help(command);
    else
        code = execute(command, &request, runner);
    free(request.arguments);
    free(typed);
    return code;
}

static bool asks_for(const char *word, const char *name)
{
    return strcmp(word + strspn(word, "-"), name) == 0;
}

static int dispatch(int argc, char **argv, cli_runner runner)
{
    if (argc < 2) {
        cli_print_overview(stderr);
        return EXIT_WRONG_CALL;
    }
    if (asks_for(argv[1], "version")) {
        printf("voxclust %s\n", voxclust_version());
        return EXIT_SUCCESS;
    }
    if (!asks_for(argv[1], "help") && strcmp(argv[1], "-h") != 0)
        return run_command(argc, argv, runner);
    const cli_command *command = argc > 2 ? cli_find_command(argv[2]) : NULL;
    if (command)
        cli_print_help(command);
    else if (argc == 2)
        cli_print_overview(stdout);
    return command || argc == 2 ? EXIT_SUCCESS : EXIT_WRONG_CALL;
}

/* OpenBLAS starts a thread for each core as it is loaded, and they spin for a tenth of a second.
 * The library never uses them. Only the builds that have such threads have the function. */
static void stop_blas_threads(void)
{
    openblas_set_num_threads(1);
    int (*shut_down)(void) = (int (*)(void))vx_os_find_function("blas_thread_shutdown_");
    if (shut_down)
        shut_down();
}

int cli_main(int argc, char **argv, cli_runner runner)
{
    /* HDF5's own exit handler crashes on a file that a full disk kept it from closing. */
    H5dont_atexit();
    stop_blas_threads();
    int code = dispatch(argc, argv, runner);
    int error = fflush(stdout) != 0 ? errno : 0; /* the cause of an earlier failure is lost */
    if (error || ferror(stdout)) {
        fprintf(stderr, "voxclust: cannot write to standard output%s%s\n", error ? ": " : "",
                error ? strerror(error) : "");
        code = EXIT_FAILURE;
    }
    /* Dying of the signal tells a shell to stop its script too. */
    if (code != EXIT_SUCCESS && cli_stop_signal() != 0)
        raise(cli_stop_signal());
    return code;
}
