#include "mpi/traffic.h"

#include <stdio.h>
#include <string.h>

#include "base/text.h"

enum { MAX_KINDS = 16, NAME_SIZE = 48 };

/* "refining, pass 1" and "refining, pass 2" are two steps of one kind. */
typedef struct {
    char name[NAME_SIZE];
    uint64_t n_steps, n_bytes;
} kind;

static struct {
    const mpi_ranks *ranks;
    void (*show)(void *user, const char *step, uint64_t done, uint64_t total);
    kind kinds[MAX_KINDS], *current;
    char step[NAME_SIZE];
    uint64_t n_booked;
} watch;

static void book(void)
{
    if (watch.current)
        watch.current->n_bytes += watch.ranks->n_bytes - watch.n_booked;
    watch.n_booked = watch.ranks->n_bytes;
}

static void begin_step(const char *step)
{
    char name[NAME_SIZE];
    book();
    snprintf(watch.step, sizeof watch.step, "%s", step);
    snprintf(name, sizeof name, "%.*s", (int)strcspn(step, ","), step);
    kind *k = watch.kinds;
    while (k < &watch.kinds[MAX_KINDS - 1] && k->n_steps > 0 && strcmp(k->name, name) != 0)
        k++;
    memcpy(k->name, name, sizeof name);
    k->n_steps++;
    watch.current = k;
}

static void follow(void *user, const char *step, uint64_t done, uint64_t total)
{
    if (strncmp(step, watch.step, sizeof watch.step - 1) != 0)
        begin_step(step);
    if (watch.show)
        watch.show(user, step, done, total);
}

void mpi_traffic_watch(const mpi_ranks *ranks, vx_context *ctx)
{
    watch.ranks = ranks;
    watch.show = ctx->settings.progress;
    ctx->settings.progress = follow;
}

void mpi_traffic_summarise(vx_context *ctx)
{
    char text[VX_MESSAGE_SIZE] = "";
    book();
    for (const kind *k = watch.kinds; k < watch.kinds + MAX_KINDS; k++) {
        if (k->n_bytes == 0)
            continue;
        vx_append(text, sizeof text, "%s%s %s", text[0] ? ", " : "", k->name,
                  vx_bytes(k->n_bytes / k->n_steps).text);
        if (k->n_steps > 1)
            vx_append(text, sizeof text, " x %s", vx_grouped(k->n_steps).text);
    }
    if (text[0])
        vx_summarise(ctx, "exchanged", "%s", text);
}
