/* Fails and counts the allocations of our own code, which the linker's --wrap sends here, and
 * those of Jansson. HDF5 and libminc do not survive a failed allocation, so theirs are left alone.
 */
#include <errno.h>
#include <jansson.h>
#include <locale.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "fault.h"

/* NOLINTBEGIN(*-reserved-identifier): the linker's names */
#define WRAPPED(name) __typeof__(name) __real_##name, __wrap_##name
WRAPPED(malloc);
WRAPPED(calloc);
WRAPPED(realloc);
WRAPPED(aligned_alloc);
WRAPPED(strdup);
WRAPPED(free);
WRAPPED(mmap);
WRAPPED(munmap);
WRAPPED(newlocale);
WRAPPED(freelocale);
WRAPPED(pthread_create);
WRAPPED(pthread_join);
WRAPPED(json_loadb);

enum { MAX_HELD = 1 << 16 };

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static void *held[MAX_HELD];
static long n_held;
static _Atomic long n_threads;
static _Thread_local bool parsing;

static bool refused(void)
{
    bool struck = !parsing && fault_strikes("memory", "");
    if (struck)
        errno = ENOMEM;
    return struck;
}

static void *hold(void *block)
{
    pthread_mutex_lock(&lock);
    if (n_held == MAX_HELD)
        abort();
    if (block && block != MAP_FAILED)
        held[n_held++] = block;
    pthread_mutex_unlock(&lock);
    return block;
}

/* A block that is not on the list came from another library. */
static void *release(void *block)
{
    pthread_mutex_lock(&lock);
    long i = n_held - 1;
    while (i >= 0 && held[i] != block)
        i--;
    if (i >= 0)
        held[i] = held[--n_held];
    pthread_mutex_unlock(&lock);
    return block;
}

long fault_count_held(void)
{
    return n_held + n_threads;
}

void *__wrap_malloc(size_t size)
{
    return refused() ? NULL : hold(__real_malloc(size));
}

void *__wrap_calloc(size_t count, size_t size)
{
    return refused() ? NULL : hold(__real_calloc(count, size));
}

void *__wrap_realloc(void *block, size_t size)
{
    return refused() ? NULL : hold(__real_realloc(release(block), size));
}

void *__wrap_aligned_alloc(size_t alignment, size_t size)
{
    return refused() ? NULL : hold(__real_aligned_alloc(alignment, size));
}

char *__wrap_strdup(const char *text)
{
    return refused() ? NULL : hold(__real_strdup(text));
}

void __wrap_free(void *block)
{
    __real_free(release(block));
}

void *__wrap_mmap(void *at, size_t size, int protection, int flags, int fd, off_t offset)
{
    if (refused())
        return MAP_FAILED;
    void *map = __real_mmap(at, size, protection, flags, fd, offset);
    return flags & MAP_FIXED ? map : hold(map); /* a fixed one goes with the range it lies in */
}

int __wrap_munmap(void *at, size_t size)
{
    return __real_munmap(release(at), size);
}

locale_t __wrap_newlocale(int categories, const char *name, locale_t base)
{
    return refused() ? NULL : hold(__real_newlocale(categories, name, base));
}

void __wrap_freelocale(locale_t locale)
{
    __real_freelocale(release(locale));
}

int __wrap_pthread_create(pthread_t *thread, const pthread_attr_t *how, void *(*run)(void *),
                          void *arg)
{
    int error = refused() ? EAGAIN : __real_pthread_create(thread, how, run, arg);
    n_threads += error == 0;
    return error;
}

int __wrap_pthread_join(pthread_t thread, void **result)
{
    n_threads--;
    return __real_pthread_join(thread, result);
}

/* Jansson 2.14 overruns a buffer if it cannot grow one in the middle of a string. So a whole parse
 * counts as one allocation. */
json_t *__wrap_json_loadb(const char *text, size_t size, size_t flags, json_error_t *error)
{
    if (refused())
        return NULL;
    parsing = true;
    json_t *value = __real_json_loadb(text, size, flags, error);
    parsing = false;
    return value;
}

__attribute__((constructor)) static void watch_jansson(void)
{
    json_set_alloc_funcs(__wrap_malloc, __wrap_free);
}
/* NOLINTEND(*-reserved-identifier) */
