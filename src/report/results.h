/* The folder of results, whose files appear together or not at all. Under MPI every rank calls
 * these, and only the root writes. */
#ifndef VX_REPORT_RESULTS_H
#define VX_REPORT_RESULTS_H

#include "report/outputs.h"

/* All zeros needs no closing, but may have it. */
typedef struct {
    vx_context *ctx;
    vx_folder home;
    vx_folder staging; /* where the new files are built */
    unsigned kinds;    /* whose files a commit replaces */
    unsigned kept;     /* but for those that need one of these traits, which stay true */
} vx_results;

/* Claims the folder for results of one kind. Fails if it holds some, unless `clobber`. Close it
 * even then. */
vx_status vx_results_open(vx_context *ctx, const char *path, unsigned kind, bool clobber,
                          vx_results *results);

/* Writes into the staging folder every file that contents->json calls for, and releases that. */
vx_status vx_results_write(vx_results *results, vx_contents *contents);

/* Moves them into place, and any older results out. */
vx_status vx_results_commit(vx_results *results);

/* Claims a folder of finished results, to amend them. Close it even on failure. */
vx_status vx_results_reopen(vx_context *ctx, const char *path, vx_results *results);

/* Writes the files that the trait `added` calls for, if it is not 0, and draws the page again. They
 * too appear together. */
vx_status vx_results_amend(vx_results *results, unsigned added, vx_contents *contents);

void vx_results_close(vx_results *results);

/* Refuses a folder of results as the place for a store. */
vx_status vx_results_require_none(vx_context *ctx, const char *store);

#endif
