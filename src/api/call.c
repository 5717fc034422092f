#include "api/call.h"

#include <stdlib.h>
#include <string.h>

#include "base/blas.h"
#include "base/parallel.h"
#include "io/guard.h"
#include "os/os.h"

const char *voxclust_version(void)
{
    return PACKAGE_VERSION;
}

/* Copies a struct of any release over the defaults of this one. Gives NULL, or why it cannot. */
static const char *take_struct(void *options, const void *given)
{
    size_t ours = *(size_t *)options, theirs = given ? *(const size_t *)given : ours;
    if (theirs < sizeof(size_t))
        return "an option struct lacks its size; start it with its _INIT macro";
    for (size_t i = ours; i < theirs; i++)
        if (((const unsigned char *)given)[i] != 0)
            return "an option is set that libvoxclust " PACKAGE_VERSION " does not know";
    if (given)
        memcpy((size_t *)options + 1, (const size_t *)given + 1,
               vx_min(ours, theirs) - sizeof(size_t));
    return NULL;
}

voxclust_context *voxclust_context_new(const voxclust_settings *settings)
{
    vx_context *ctx = calloc(1, sizeof *ctx);
    if (!ctx)
        return NULL;
    voxclust_settings *s = &ctx->settings;
    s->size = sizeof *s;
    ctx->settings_fault = take_struct(s, settings);
    if (s->memory == 0 || s->threads == 0) {
        vx_limits limits = vx_os_limits();
        s->memory = s->memory ? s->memory : vx_default_budget(limits.memory.amount);
        s->threads = s->threads ? s->threads : vx_min(vx_core_count(), limits.cores.amount);
    }
    s->threads = vx_min(s->threads, VX_MAX_THREADS);
    ctx->kernels = vx_kernels_find(s->kernels);
    return ctx;
}

void voxclust_context_free(voxclust_context *context)
{
    free(context);
}

const char *voxclust_message(const voxclust_context *context)
{
    return context->message;
}

const char *voxclust_summary(const voxclust_context *context)
{
    return context->summary;
}

vx_status vx_call_begin(vx_context *ctx, vx_call *call)
{
    vx_context_reset(ctx);
    vx_guard_install();
    /* Numbers in files have a decimal point, whatever the caller's locale. */
    *call = (vx_call){ctx, newlocale(LC_ALL_MASK, "C", (locale_t)0), (locale_t)0, vx_h5_silence(),
                      vx_blas_hold()};
    if (!call->locale)
        return VX_FAIL(ctx, VOXCLUST_ERROR_MEMORY, "out of memory");
    call->callers_locale = uselocale(call->locale);
    if (ctx->settings_fault)
        return VX_BAD_USAGE(ctx, "%s", ctx->settings_fault);
    if (!ctx->kernels)
        return VX_BAD_USAGE(
            ctx, "this processor has no kernels called '%s'; the best that it has are %s",
            ctx->settings.kernels, vx_kernels_find(NULL)->name);
    if (ctx->settings.threads > 1 && !vx_blas_is_thread_safe()) {
        ctx->settings.threads = 1;
        vx_warn(ctx, "the serial build of OpenBLAS is not safe for threads, so only one is used; "
                     "install libopenblas0-pthread for more");
    }
    return VOXCLUST_OK;
}

vx_status vx_call_end(vx_call *call, vx_status status)
{
    vx_context *ctx = call->ctx;
    vx_pool_stop(ctx);
    if (call->locale) {
        uselocale(call->callers_locale);
        freelocale(call->locale);
    }
    vx_h5_restore(call->hdf5);
    vx_blas_release(call->blas);
    vx_guard_remove();
    (status == VOXCLUST_OK ? ctx->message : ctx->summary)[0] = '\0';
    return status;
}

vx_status vx_options_take(vx_context *ctx, void *options, const void *given)
{
    const char *fault = take_struct(options, given);
    return fault ? VX_BAD_USAGE(ctx, "%s", fault) : VOXCLUST_OK;
}
