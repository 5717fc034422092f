/* The table of every file that results may have. Writing, replacing, amending and opening results
 * all go by it. voxclust-results(5) describes the files. */
#ifndef VX_REPORT_OUTPUTS_H
#define VX_REPORT_OUTPUTS_H

#include "model/file.h"
#include "report/contents.h"
#include "report/page/page.h"

/* An array that voxclust_result_open finds in a file. */
typedef struct {
    const char *name;
    const char *column;       /* of a table, the first that it takes; NULL for a whole volume */
    size_t n_columns;         /* 0 for one, as an array of one axis; SIZE_MAX for all to the end */
    const char *const *words; /* of a column of text, whose values are positions in this list */
} vx_output_array;

/* A row of "selection" is k, penalty, contrast and criterion. */
enum { VX_SELECTION_COLUMNS = 4 };

typedef struct {
    const char *name;
    unsigned kinds; /* the kinds of result that may have it */
    unsigned needs; /* and the other traits of model/file.h that they must all have */

    /* One of these three, unless the command that adds the file writes it. */
    vx_status (*write)(vx_contents *contents, const vx_target *target);
    void (*print)(vx_printer *printer, const vx_contents *contents);
    vx_figure draw; /* called by the page, if it shows this figure */

    vx_image_role image; /* for `write` */
    bool is_page;
    bool by_assembly; /* its arrays are empty if there is none, and others' if there is no cell */
    vx_output_array arrays[6];
} vx_output;

/* In the order of writing. Ends with a row whose name is NULL. */
extern const vx_output vx_outputs[];

static inline bool vx_output_applies(const vx_output *output, unsigned traits)
{
    return (output->kinds & traits) && (output->needs & ~traits) == 0;
}

#endif
