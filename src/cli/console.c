#include <math.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "cli/cli.h"
#include "os/os.h"

/* Seconds between updates. A log's lines also grow rarer as a run goes on. */
#define TERMINAL_INTERVAL 0.2
#define LOG_INTERVAL 20.0

static volatile sig_atomic_t stop_signal;

static double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

typedef struct {
    char text[32];
} phrase;

static phrase duration(double seconds)
{
    phrase p;
    long whole = lround(fmin(seconds, 1e9));
    if (whole < 60)
        snprintf(p.text, sizeof p.text, "%.*f s", seconds < 10, seconds);
    else if (whole < 3600)
        snprintf(p.text, sizeof p.text, "%ld min %02ld s", whole / 60, whole % 60);
    else
        snprintf(p.text, sizeof p.text, "%ld h %02ld min", whole / 3600, whole / 60 % 60);
    return p;
}

/* In the first unit of time that makes it 1% or more. */
static phrase rate(double share_per_second)
{
    static const char *const units[] = {"s", "min", "h"};
    phrase p;
    size_t unit = 0;
    double percent = 100 * share_per_second;
    for (; percent < 1 && unit < 2; unit++)
        percent *= 60;
    snprintf(p.text, sizeof p.text, "%.*f%%/%s", percent < 10, percent, units[unit]);
    return p;
}

void cli_console_clear(cli_console *console)
{
    if (console->showing)
        fputs("\r\033[K", stderr);
    console->showing = false;
}

static void show_warning(void *user, const char *message)
{
    cli_console_clear(user);
    fprintf(stderr, "voxclust: warning: %s\n", message);
}

/* A line that wrapped could not be written over. */
static int terminal_room(void)
{
    int columns = vx_os_terminal_columns(STDERR_FILENO);
    return columns > 0 ? columns - 1 : 79;
}

static void show_progress(void *user, const char *step, uint64_t done, uint64_t total)
{
    cli_console *console = user;
    double time = now();
    bool begins = done == 0 || strncmp(step, console->step, sizeof console->step - 1) != 0;
    if (begins) {
        snprintf(console->step, sizeof console->step, "%s", step);
        console->step_started = time;
    }
    /* A terminal names a new step at once, or a slow start would pass for the last step's end. */
    double interval =
        console->terminal ? TERMINAL_INTERVAL : fmax(LOG_INTERVAL, (time - console->started) / 20);
    double seconds = time - console->step_started;
    /* A log waits a while for a step that is old enough to have a meaningful rate. */
    if (!console->terminal && seconds < 1)
        interval *= 2;
    if (begins ? !console->showing : time - console->shown < interval)
        return;
    char line[160];
    double share = (double)done / (double)total;
    if (begins || seconds <= 0)
        snprintf(line, sizeof line, "%s", step);
    else if (done > total)
        snprintf(line, sizeof line, "%s: %s so far", step, duration(seconds).text);
    else
        snprintf(line, sizeof line, "%s: %.0f%%, %s, %s left", step, floor(100 * share),
                 rate(share / seconds).text, duration(seconds * (1 - share) / share).text);
    if (console->terminal)
        fprintf(stderr, "\r%.*s\033[K", terminal_room(), line);
    else
        fprintf(stderr, "voxclust: %s\n", line);
    console->showing = console->terminal;
    console->shown = begins ? console->shown : time;
}

static void on_signal(int number)
{
    stop_signal = number;
}

static int is_cancelled(void *user)
{
    (void)user;
    return stop_signal;
}

int cli_stop_signal(void)
{
    return stop_signal;
}

/* The first signal asks the library to stop; a second one finds the default action. */
static void catch_signal(int number)
{
    struct sigaction action = {.sa_handler = on_signal,
                               .sa_flags = (int)(SA_RESETHAND | SA_RESTART)},
                     before;
    if (sigaction(number, NULL, &before) == 0 && before.sa_handler != SIG_IGN)
        sigaction(number, &action, NULL);
}

void cli_console_attach(cli_console *console, voxclust_settings *settings, bool quiet)
{
    double time = now();
    const char *term = getenv("TERM");
    bool terminal = isatty(STDERR_FILENO) && !(term && strcmp(term, "dumb") == 0);
    *console = (cli_console){.terminal = terminal, .started = time, .shown = time};
    settings->user = console;
    settings->warning = show_warning;
    settings->progress = quiet ? NULL : show_progress;
    settings->cancelled = is_cancelled;
    catch_signal(SIGINT);
    catch_signal(SIGTERM);
    signal(SIGXFSZ, SIG_IGN); /* so that a limit on file size is an error with a message */
}

void cli_console_print_cost(const cli_console *console, FILE *out)
{
    long peak = (long)(vx_os_peak_memory() / 1024);
    fprintf(out, "time:       %s", duration(now() - console->started).text);
    if (peak > 0)
        fprintf(out, "\nmemory:     %ld MiB at the peak", (peak + 1023) / 1024);
    fputc('\n', out);
}
