/* Finding the traces in a text table: which rows and columns are only labels, and which way time
 * runs.
 *
 * Bare numbers are cells by frames. A column that is headed as times or frames has the frames in
 * its rows. Other labels, such as names and row numbers, only suggest a way, and the samples'
 * smoothness may overrule them, with a warning. */
#ifndef VX_ASSEMBLIES_SHEET_H
#define VX_ASSEMBLIES_SHEET_H

#include "assemblies/matrix.h"

/* The samples, times and names stay in the arena. */
vx_status vx_sheet_read(vx_arena *arena, const char *path, vx_matrix *matrix);

#endif
