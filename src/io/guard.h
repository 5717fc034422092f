/* Turning SIGBUS into an error status, for reads of a mapped file that shrinks or whose disk fails.
 */
#ifndef VX_IO_GUARD_H
#define VX_IO_GUARD_H

#include "base/context.h"

/* The handler is installed between these two, which nest. It passes signals that are not ours to
 * whatever handler was there before. */
void vx_guard_install(void);
void vx_guard_remove(void);

/* Runs `body`, or fails with a message about the file `name` if it touches a page that is gone.
 * The body is abandoned at that point, so it must hold no lock or memory of its own there. */
vx_status vx_guard(vx_context *ctx, const char *name, vx_status (*body)(void *arg), void *arg);

#endif
