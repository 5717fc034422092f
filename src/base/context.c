#include "base/context.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

void vx_context_reset(vx_context *ctx)
{
    ctx->caller = pthread_self();
    ctx->cancelled = ctx->sizing = false;
    ctx->sizing_peak = 0;
    ctx->summary[0] = '\0';
    ctx->warnings[0] = '\0';
    vx_forget_failure(ctx);
    ctx->step_total = 0;
}

void vx_forget_failure(vx_context *ctx)
{
    ctx->failed = false;
    ctx->message[0] = '\0';
}

void vx_record_failure(vx_context *ctx, int error, const char *format, ...)
{
    if (atomic_exchange(&ctx->failed, true))
        return;
    va_list args;
    va_start(args, format);
    vsnprintf(ctx->message, sizeof ctx->message, format, args);
    va_end(args);
    if (error != 0) {
        char cause[128] = "";
        strerror_r(error, cause, sizeof cause);
        vx_append(ctx->message, sizeof ctx->message, ": %s", cause);
    }
}

void vx_warn(vx_context *ctx, const char *format, ...)
{
    char message[VX_MESSAGE_SIZE];
    va_list args;
    va_start(args, format);
    vsnprintf(message, sizeof message, format, args);
    va_end(args);
    vx_append(ctx->warnings, sizeof ctx->warnings, "%s\n", message);
    if (ctx->settings.warning)
        ctx->settings.warning(ctx->settings.user, message);
}

void vx_summarise(vx_context *ctx, const char *name, const char *format, ...)
{
    char value[VX_MESSAGE_SIZE];
    va_list args;
    va_start(args, format);
    vsnprintf(value, sizeof value, format, args);
    va_end(args);
    int padding = (int)strlen(name) < 10 ? 10 - (int)strlen(name) : 0;
    vx_append(ctx->summary, sizeof ctx->summary, "%s: %*s%s\n", name, padding, "", value);
}

static bool on_calling_thread(const vx_context *ctx)
{
    return pthread_equal(pthread_self(), ctx->caller) != 0;
}

void vx_step_begin(vx_context *ctx, const char *step, uint64_t total)
{
    snprintf(ctx->step, sizeof ctx->step, "%s", step);
    ctx->step_total = total;
    ctx->step_done = 0;
    vx_step_advance(ctx, 0);
}

void vx_step_advance(vx_context *ctx, uint64_t amount)
{
    uint64_t done = atomic_fetch_add(&ctx->step_done, amount) + amount;
    if (ctx->settings.progress && on_calling_thread(ctx))
        ctx->settings.progress(ctx->settings.user, ctx->step, done, ctx->step_total);
}

vx_status vx_poll(vx_context *ctx)
{
    if (on_calling_thread(ctx) && ctx->step_done > 0 && ctx->step_done < ctx->step_total)
        vx_step_advance(ctx, 0); /* other threads may have got on */
    if (ctx->settings.cancelled && on_calling_thread(ctx) &&
        ctx->settings.cancelled(ctx->settings.user))
        ctx->cancelled = true;
    return ctx->cancelled ? VX_FAIL(ctx, VOXCLUST_CANCELLED, "interrupted") : VOXCLUST_OK;
}

double vx_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}
