/* The command line: tables of commands and options, and the request that parsing fills in. */
#ifndef CLI_CLI_H
#define CLI_CLI_H

#include <stdbool.h>
#include <stdio.h>

#include "voxclust/voxclust.h"

enum { EXIT_WRONG_CALL = 2 };

typedef struct {
    voxclust_settings settings;
    voxclust_fit_options fit;
    voxclust_cluster_options cluster;
    voxclust_simulate_options simulate;
    voxclust_smooth_options smooth;
    voxclust_assemblies_options assemblies;
    voxclust_export_options export;
    voxclust_traces_options traces;
    const char *preset;
    int64_t quiet, clobber, help, with_zero;
    const char **arguments;
    size_t n_arguments;
} cli_request;

/* An option belongs to groups, and a command takes the options of its groups. */
enum {
    CLI_ANY = 1 << 0,
    CLI_WRITES = 1 << 1,
    CLI_PRESET = 1 << 2,
    CLI_FIT = 1 << 3,
    CLI_CLUSTER = 1 << 4,
    CLI_SIMULATE = 1 << 5,
    CLI_COMPARE = 1 << 6,
    CLI_SHARD = 1 << 7,
    CLI_FROM = 1 << 8,
    CLI_REGRESSORS = 1 << 9,
    CLI_SMOOTH = 1 << 10,
    CLI_BASIS = 1 << 11, /* with the defaults of fit; the next has those for cells */
    CLI_CELLS = 1 << 12,
    CLI_POOL = 1 << 17,
    CLI_TRACES = 1 << 18,
    CLI_EXPORT = 1 << 20,
    CLI_ASSEMBLIES = 1 << 13
};

typedef enum {
    CLI_FLAG,   /* int64_t */
    CLI_TEXT,   /* const char * */
    CLI_COUNT,  /* uint64_t, from 1 */
    CLI_WHOLE,  /* uint64_t, from 0 */
    CLI_NUMBER, /* double, from 0 */
    CLI_SIGNED, /* double */
    CLI_BYTES,  /* uint64_t, with K, M, G or T */
    CLI_RANGE   /* two uint64_t, from N or LO:HI */
} cli_kind;

typedef struct {
    unsigned groups;
    cli_kind kind;
    const char *name, *value, *help;
    size_t offset; /* in a cli_request */
} cli_option;

typedef struct {
    const char *name, *arguments, *purpose;
    size_t min_arguments, max_arguments;
    voxclust_status (*run)(voxclust_context *context, cli_request *request);
    unsigned groups;
    bool reports; /* its output is what was asked for, so --quiet leaves it and no time is added */
    bool resumes;
} cli_command;

/* Stands in for command->run, with the context made and nothing yet printed. */
typedef voxclust_status (*cli_runner)(const cli_command *command, voxclust_context *context,
                                      cli_request *request);

/* The whole program; gives its exit status. `runner` may be NULL. */
int cli_main(int argc, char **argv, cli_runner runner);

/* Both end with an entry whose name is NULL. */
extern const cli_option cli_options[];
extern const cli_command cli_commands[];

/* Each explains a mistake on standard error. request->arguments must have room for argc. */
const cli_command *cli_find_command(const char *name);
bool cli_parse(const cli_command *command, int argc, char **argv, cli_request *request);

void cli_print_overview(FILE *out);
void cli_print_help(const cli_command *command);

/* The command as a shell would need it typed, or NULL if out of memory. Free it. */
char *cli_quote(int argc, char **argv);

/* Progress and warnings on standard error, and Ctrl-C. */
typedef struct {
    bool terminal, showing;
    char step[48];
    double started, step_started, shown;
} cli_console;

void cli_console_attach(cli_console *console, voxclust_settings *settings, bool quiet);
void cli_console_clear(cli_console *console);

/* The time since attaching, and the peak memory. */
void cli_console_print_cost(const cli_console *console, FILE *out);

/* The signal that asked us to stop, or 0. */
int cli_stop_signal(void);

#endif
