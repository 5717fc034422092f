/* Options whose value is one word from a list. */
#ifndef VX_BASE_KEYWORD_H
#define VX_BASE_KEYWORD_H

#include "base/context.h"

/* Finds `word` in a NULL-terminated list. NULL leaves `index` alone, and a wrong word is an error
 * that lists the right ones. */
vx_status vx_choose(vx_context *ctx, const char *option, const char *const *words, const char *word,
                    int *index);

#endif
