/* The kernels as their header describes them, one voxel at a time: what every set is held against.
 * Those that the tests check against exact arithmetic instead are NULL. */
#ifndef TESTS_SCALAR_H
#define TESTS_SCALAR_H

#include "kernels/kernels.h"

extern const vx_kernels scalar_kernels;

#endif
