/* The reader of a volume that is joined from members, each of which has a reader of its own. */
#ifndef VX_VOLUME_JOIN_PIECES_H
#define VX_VOLUME_JOIN_PIECES_H

#include "volume/join/members.h"

/* For set->series, which has its shape and whose arena holds the set. The members are in order of
 * layer and frame. With `has_holes`, what no member holds is missing. */
vx_status vx_pieces_attach(vx_members *set, bool has_holes);

#endif
