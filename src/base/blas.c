#include "base/blas.h"

#include <cblas.h>
#include <pthread.h>

/* The OpenMP build follows a count that each thread has for itself. */
int omp_get_max_threads(void) __attribute__((weak));
void omp_set_num_threads(int n) __attribute__((weak));

/* The pthread build has one count for the process. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int n_holds, callers_threads;

static bool uses_openmp(void)
{
    return openblas_get_parallel() == OPENBLAS_OPENMP && omp_get_max_threads && omp_set_num_threads;
}

void vx_blas_hold_thread(void)
{
    if (uses_openmp())
        omp_set_num_threads(1);
}

int vx_blas_hold(void)
{
    int held = uses_openmp() ? omp_get_max_threads() : 0;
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
        omp_set_num_threads(held);
}

bool vx_blas_is_thread_safe(void)
{
    return openblas_get_parallel() != OPENBLAS_SEQUENTIAL;
}
