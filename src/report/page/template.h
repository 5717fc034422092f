/* Filling in the template of a page, and writing it with its figures.
 *
 * In a template {{NAME}} is a figure, an asset, a slot or a member of the model, and
 * {{NAME:cell:cells}} is a member that counts something, with its noun. The text from {{?NAME}} to
 * its {{/}} is kept only if the condition NAME holds; {{!NAME}} is the opposite. {{>NAME}} writes a
 * figure's file and leaves it out of the page. */
#ifndef VX_REPORT_PAGE_TEMPLATE_H
#define VX_REPORT_PAGE_TEMPLATE_H

#include "report/page/figures.h"
#include "report/page/packer.h"

typedef struct {
    const char *name;
    bool value;
} vx_condition;

typedef struct {
    const char *html;
    /* Reads all but the model into the report. */
    vx_status (*gather)(vx_report *report, vx_arena *arena);
    bool (*holds)(vx_report *report, const char *condition);
    /* False for a slot that is not this template's own. */
    bool (*fill)(vx_report *report, const char *slot);
    /* Writes {{data}}, which its script reads. */
    vx_status (*write_data)(vx_report *report, vx_packer *packer);
} vx_template;

/* The value of the condition of this name. Any other name holds if that member of the model is
 * there, and is not null, false, the integer 0 or an empty list. */
bool vx_condition_holds(const vx_report *report, const vx_condition *conditions, size_t n,
                        const char *name);

vx_status vx_template_write(vx_report *report, const vx_template *template);

#endif
