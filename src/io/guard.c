#include "io/guard.h"

#include <setjmp.h>
#include <signal.h>

/* A signal handler belongs to the whole process, so this is the library's one global state. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static size_t n_users;
static struct sigaction previous;
static _Thread_local sigjmp_buf *escape;

static void on_bus_error(int number, siginfo_t *info, void *machine)
{
    if (escape)
        siglongjmp(*escape, 1);
    if (previous.sa_flags & SA_SIGINFO) {
        previous.sa_sigaction(number, info, machine);
    } else {
        sigaction(SIGBUS, &previous, NULL);
        raise(SIGBUS);
    }
}

void vx_guard_install(void)
{
    /* With SA_NODEFER the signal mask is never changed, so a guard need not save it. */
    struct sigaction action = {.sa_sigaction = on_bus_error, .sa_flags = SA_SIGINFO | SA_NODEFER};
    pthread_mutex_lock(&lock);
    if (n_users++ == 0)
        sigaction(SIGBUS, &action, &previous);
    pthread_mutex_unlock(&lock);
}

void vx_guard_remove(void)
{
    pthread_mutex_lock(&lock);
    if (--n_users == 0)
        sigaction(SIGBUS, &previous, NULL);
    pthread_mutex_unlock(&lock);
}

vx_status vx_guard(vx_context *ctx, const char *name, vx_status (*body)(void *arg), void *arg)
{
    sigjmp_buf here, *outer = escape;
    if (sigsetjmp(here, 0) != 0) {
        escape = outer;
        return VX_SYSTEM(ctx, 0, "%s shrank, or its disk failed, while it was being read", name);
    }
    escape = &here;
    vx_status status = body(arg);
    escape = outer;
    return status;
}
