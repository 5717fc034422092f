/* libminc prints a line of its own when a write fails, as on a full disk, and its switch for that
 * sets a level which its logger never reads. The program has one message for each failure, so it
 * takes the logger's place. The library leaves it alone, since its caller may want those lines. */
#include <minc2.h>
#include <minc_error.h>

__attribute__((visibility("default"))) int mi2log_message(const char *file, int line,
                                                          mimsgcode_t code, ...)
{
    (void)file;
    (void)line;
    (void)code;
    return MI_ERROR;
}
