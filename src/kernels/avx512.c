/* The kernels for AVX-512 (F, BW, DQ and VL). */
#include <immintrin.h>

#include "kernels/loops.h"

typedef __m512 vec;
typedef __mmask16 mask;

enum { WIDTH = 16, TILE_VECTORS = 4, TILE_CENTRES = 5 };

VX_INLINE vec vec_all(float value)
{
    return _mm512_set1_ps(value);
}

VX_INLINE vec vec_all_bits(uint32_t bits)
{
    return _mm512_castsi512_ps(_mm512_set1_epi32((int)bits));
}

VX_INLINE vec vec_load(const void *from)
{
    return _mm512_loadu_ps(from);
}

VX_INLINE vec vec_load_uint16(const void *from)
{
    return _mm512_cvtepi32_ps(_mm512_cvtepu16_epi32(_mm256_loadu_si256(from)));
}

VX_INLINE vec vec_load_int16(const void *from)
{
    return _mm512_cvtepi32_ps(_mm512_cvtepi16_epi32(_mm256_loadu_si256(from)));
}

VX_INLINE void vec_store(void *to, vec x)
{
    _mm512_storeu_ps(to, x);
}

VX_INLINE vec vec_sub(vec a, vec b)
{
    return _mm512_sub_ps(a, b);
}

VX_INLINE vec vec_fma(vec a, vec b, vec c)
{
    return _mm512_fmadd_ps(a, b, c);
}

VX_INLINE vec vec_or(vec a, vec b)
{
    return _mm512_or_ps(a, b);
}

VX_INLINE vec vec_abs(vec x)
{
    return _mm512_andnot_ps(vec_all(-0.0F), x);
}

/* The larger magnitude, or NaN if b is NaN. */
VX_INLINE vec vec_larger(vec a, vec b)
{
    return _mm512_max_ps(vec_abs(a), vec_abs(b));
}

VX_INLINE mask vec_less(vec a, vec b)
{
    return _mm512_cmp_ps_mask(a, b, _CMP_LT_OQ);
}

VX_INLINE mask vec_is_nan(vec x)
{
    return _mm512_cmp_ps_mask(x, x, _CMP_UNORD_Q);
}

VX_INLINE mask vec_is_ordinary(vec x)
{
    return vec_less(vec_abs(x), vec_all(FLT_MAX));
}

VX_INLINE bool vec_every(mask m)
{
    return m == 0xffff;
}

VX_INLINE vec vec_pick(mask m, vec yes, vec no)
{
    return _mm512_mask_blend_ps(m, no, yes);
}

#include "kernels/vector.h"

const vx_kernels vx_kernels_avx512 = VX_KERNEL_TABLE("avx512");
