/* Runs the program's own main again and again, each time in a forked process with one fault, which
 * costs a fraction of starting it afresh.
 *
 * A request is a line with the folder, the fault and the command's words, separated by tabs. The
 * answer is whatever the command writes to standard error, then "= STATUS STRUCK BLOCKS FILES":
 * the status is negative for a signal, and the last two count what the run did not give back. */
#define _GNU_SOURCE
#include <fcntl.h>
#include <hdf5.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "fault.h"

/* NOLINTBEGIN(*-reserved-identifier): the linker's names */
int __real_main(int argc, char **argv);
int __wrap_main(void);
/* NOLINTEND(*-reserved-identifier) */

enum { MAX_WORDS = 64, MAX_FILES = 64, PATIENCE_SECONDS = 120 };

typedef struct {
    bool struck;
    long blocks, files;
} outcome;

static long count_open_files(void)
{
    long n = 0;
    for (int fd = 0; fd < MAX_FILES; fd++)
        n += fcntl(fd, F_GETFD) >= 0;
    return n;
}

static int run(char *request, outcome *result)
{
    char *words[MAX_WORDS + 1] = {"voxclust"};
    int n = 1;
    if (chdir(strsep(&request, "\t")) != 0 || dup2(STDOUT_FILENO, STDERR_FILENO) < 0 ||
        dup2(open("/dev/null", O_WRONLY), STDOUT_FILENO) < 0)
        abort();
    fault_arm(strsep(&request, "\t"));
    while (request && n < MAX_WORDS)
        words[n++] = strsep(&request, "\t");
    alarm(PATIENCE_SECONDS);
    long blocks = fault_count_held(), files = count_open_files();
    int status = __real_main(n, words);
    *result =
        (outcome){fault_has_struck(), fault_count_held() - blocks, count_open_files() - files};
    return status;
}

int __wrap_main(void) /* NOLINT(*-reserved-identifier) */
{
    static char request[8192];
    outcome *result =
        mmap(NULL, sizeof *result, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    H5dont_atexit();
    if (result == MAP_FAILED || H5open() < 0)
        return EXIT_FAILURE;
    while (fgets(request, sizeof request, stdin)) {
        int status;
        request[strcspn(request, "\n")] = '\0';
        *result = (outcome){.struck = true};
        pid_t child = fork();
        if (child == 0)
            _exit(run(request, result));
        if (child < 0 || waitpid(child, &status, 0) != child)
            return EXIT_FAILURE;
        printf("= %d %d %ld %ld\n", WIFEXITED(status) ? WEXITSTATUS(status) : -WTERMSIG(status),
               result->struck, result->blocks, result->files);
        fflush(stdout);
    }
    return EXIT_SUCCESS;
}
