#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "cli/cli.h"

/* Seconds between updates. */
#define TERMINAL_INTERVAL 0.2
#define LOG_INTERVAL 20.0

static volatile sig_atomic_t stop_signal;

static double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

static void print_duration(FILE *out, double seconds)
{
    long whole = (long)(seconds + 0.5);
    if (seconds < 60)
        fprintf(out, "%.*f s", seconds < 10, seconds);
    else if (whole < 3600)
        fprintf(out, "%ld min %02ld s", whole / 60, whole % 60);
    else
        fprintf(out, "%ld h %02ld min", whole / 3600, whole / 60 % 60);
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

static void show_progress(void *user, const char *step, uint64_t done, uint64_t total)
{
    cli_console *console = user;
    double time = now();
    if (done == 0 || strcmp(step, console->step) != 0) {
        snprintf(console->step, sizeof console->step, "%s", step);
        console->step_started = time;
    }
    if (done == 0 || done > total || time <= console->step_started ||
        time - console->shown < (console->terminal ? TERMINAL_INTERVAL : LOG_INTERVAL))
        return;
    console->shown = time;
    double share = (double)done / (double)total, rate = share / (time - console->step_started);
    fprintf(stderr, "%s%s: %.0f%%, %.3g%%/s, ", console->terminal ? "\r" : "voxclust: ", step,
            100 * share, 100 * rate);
    print_duration(stderr, (1 - share) / rate);
    fputs(console->terminal ? " left\033[K" : " left\n", stderr);
    console->showing = console->terminal;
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
    *console = (cli_console){.terminal = isatty(STDERR_FILENO), .started = time, .shown = time};
    settings->user = console;
    settings->warning = show_warning;
    settings->progress = quiet ? NULL : show_progress;
    settings->cancelled = is_cancelled;
    catch_signal(SIGINT);
    catch_signal(SIGTERM);
    signal(SIGXFSZ, SIG_IGN); /* so that a limit on file size is an error with a message */
}

/* getrusage would also count the memory of the program that started us. */
static long peak_kibibytes(void)
{
    char line[128];
    long peak = 0;
    FILE *status = fopen("/proc/self/status", "re");
    while (status && fgets(line, sizeof line, status))
        if (strncmp(line, "VmHWM:", 6) == 0)
            peak = strtol(line + 6, NULL, 10);
    if (status)
        fclose(status);
    return peak;
}

void cli_console_print_cost(const cli_console *console, FILE *out)
{
    long peak = peak_kibibytes();
    fputs("time:       ", out);
    print_duration(out, now() - console->started);
    if (peak > 0)
        fprintf(out, "\nmemory:     %ld MiB at the peak", (peak + 1023) / 1024);
    fputc('\n', out);
}
