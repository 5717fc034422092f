/* Making one chosen call of a run go wrong. None of this is in the library.
 *
 * A fault is written "KIND N ACTION [TEXT]". It strikes call N, from 1, among those of that kind
 * whose file has TEXT in its path.
 *
 *   KIND     memory   allocations, threads and other things that can run out (memory.c)
 *            write    whatever changes the disk: writes, syncs, renames, creations, removals
 *            read     reads, mappings and lookups of files below the current folder
 *            list     the reading of each entry of a folder, and of its end
 *   ACTION   once     the call fails
 *            always   so do all later ones
 *            kill, stop, interrupt     the process gets that signal just before the call
 *
 * "room N" instead makes every disk claim to have N bytes free. */
#ifndef TESTS_FAULT_H
#define TESTS_FAULT_H

#include <stdbool.h>

/* The preloaded library takes the text from VOXCLUST_FAULT. With VOXCLUST_TRACE it also lists
 * each call of that kind in that file. With VOXCLUST_HURRY an hour passes whenever the program
 * looks at the clock. With VOXCLUST_PROC, the files in that folder stand in for those of
 * /proc/self. */
void fault_arm(const char *text);

/* Counts a call, and tells whether it is to fail. */
bool fault_strikes(const char *kind, const char *path);

bool fault_has_struck(void);

/* The blocks, mappings and threads that our code has taken and not given back. */
long fault_count_held(void);

#endif
