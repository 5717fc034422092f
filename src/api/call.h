/* What every public function does on the way in and out. */
#ifndef VX_API_CALL_H
#define VX_API_CALL_H

#include <locale.h>

#include "base/context.h"
#include "volume/readers/h5.h"

/* The caller's settings that a call changes, and puts back. */
typedef struct {
    vx_context *ctx;
    locale_t locale, callers_locale;
    vx_h5_handler hdf5;
    int blas;
} vx_call;

/* Pair it with vx_call_end even if it fails. */
vx_status vx_call_begin(vx_context *ctx, vx_call *call);
vx_status vx_call_end(vx_call *call, vx_status status);

/* Copies as much of the caller's struct as both sides know over `options`, which holds the
 * defaults. `given` may be NULL. */
vx_status vx_options_take(vx_context *ctx, void *options, const void *given);

#endif
