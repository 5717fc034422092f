/* The kernels for any processor, in the compiler's own vector types. Those become SSE2 on x86-64,
 * and elsewhere whatever every processor of the kind has. No multiply is fused with an add. */
#include "kernels/loops.h"

typedef quad vec;
typedef int32s mask;

enum { WIDTH = 4, TILE_VECTORS = 4, TILE_CENTRES = 2 };

VX_INLINE vec vec_all(float value)
{
    return (vec){value, value, value, value};
}

VX_INLINE vec vec_all_bits(uint32_t bits)
{
    return (vec)((mask){0} + (int32_t)bits);
}

VX_INLINE vec vec_load(const void *from)
{
    return *(const vec *)from;
}

VX_INLINE vec vec_load_uint16(const void *from)
{
    return __builtin_convertvector(doubled(load_half(from)) & UINT16_MAX, vec);
}

VX_INLINE vec vec_load_int16(const void *from)
{
    return __builtin_convertvector(doubled(load_half(from)) >> 16, vec);
}

VX_INLINE void vec_store(void *to, vec x)
{
    *(vec *)to = x;
}

VX_INLINE vec vec_sub(vec a, vec b)
{
    return a - b;
}

VX_INLINE vec vec_fma(vec a, vec b, vec c)
{
    return a * b + c;
}

VX_INLINE vec vec_or(vec a, vec b)
{
    return (vec)((mask)a | (mask)b);
}

VX_INLINE vec vec_abs(vec x)
{
    return (vec)((mask)x & INT32_MAX);
}

VX_INLINE vec vec_pick(mask m, vec yes, vec no)
{
    return (vec)((m & (mask)yes) | (~m & (mask)no));
}

VX_INLINE mask vec_less(vec a, vec b)
{
    return a < b;
}

/* No less than the larger magnitude, or NaN if b is NaN. */
VX_INLINE vec vec_larger(vec a, vec b)
{
    return vec_abs(a) + vec_abs(b);
}

VX_INLINE mask vec_is_nan(vec x)
{
    return ~(x <= INFINITY);
}

VX_INLINE mask vec_is_ordinary(vec x)
{
    return vec_abs(x) < FLT_MAX;
}

VX_INLINE bool vec_every(mask m)
{
    return (((int64s)m)[0] & ((int64s)m)[1]) == -1;
}

#include "kernels/vector.h"

const vx_kernels vx_kernels_plain = VX_KERNEL_TABLE("plain");
