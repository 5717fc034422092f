#include "base/keyword.h"

vx_status vx_choose(vx_context *ctx, const char *option, const char *const *words, const char *word,
                    int *index)
{
    if (!word)
        return VOXCLUST_OK;
    int found = vx_word_index(words, word);
    if (found >= 0) {
        *index = found;
        return VOXCLUST_OK;
    }
    char list[256] = "";
    for (size_t i = 0; words[i]; i++)
        vx_append(list, sizeof list, "%s%s", i == 0 ? "" : words[i + 1] ? ", " : " or ", words[i]);
    return VX_BAD_USAGE(ctx, "%s takes %s, not '%s'", option, list, word);
}
