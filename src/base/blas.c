#include "base/blas.h"

#include <cblas.h>
#include <pthread.h>

#include "os/os.h"

/* The OpenMP build follows a count that each thread has for itself. */
static pthread_once_t looked_up = PTHREAD_ONCE_INIT;
static int (*get_own_threads)(void);
static void (*set_own_threads)(int n);

/* The pthread build has one count for the process. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int n_holds, callers_threads;

static void look_up_openmp(void)
{
    if (openblas_get_parallel() != OPENBLAS_OPENMP)
        return;
    get_own_threads = (int (*)(void))vx_os_find_function("omp_get_max_threads");
    set_own_threads = (void (*)(int))vx_os_find_function("omp_set_num_threads");
}

static bool uses_openmp(void)
{
    pthread_once(&looked_up, look_up_openmp);
    return get_own_threads && set_own_threads;
}

void vx_blas_hold_thread(void)
{
    if (uses_openmp())
        set_own_threads(1);
}

int vx_blas_hold(void)
{
    int held = uses_openmp() ? get_own_threads() : 0;
    pthread_mutex_lock(&lock);
    if (n_holds++ == 0) {
        callers_threads = openblas_get_num_threads();
        if (callers_threads > 1) /* setting it at all restarts threads that were stopped */
            openblas_set_num_threads(1);
    }
    pthread_mutex_unlock(&lock);
    vx_blas_hold_thread();
    return held;
}

void vx_blas_release(int held)
{
    pthread_mutex_lock(&lock);
    if (--n_holds == 0 && callers_threads > 1)
        openblas_set_num_threads(callers_threads);
    pthread_mutex_unlock(&lock);
    if (held > 0)
        set_own_threads(held);
}

bool vx_blas_is_thread_safe(void)
{
    return openblas_get_parallel() != OPENBLAS_SEQUENTIAL;
}
