/* The kernels for AVX2 with FMA. */
#include <immintrin.h>

#include "kernels/loops.h"

typedef __m256 vec;
typedef __m256 mask;

enum { WIDTH = 8, TILE_VECTORS = 2, TILE_CENTRES = 5 };

VX_INLINE vec vec_all(float value)
{
    return _mm256_set1_ps(value);
}

VX_INLINE vec vec_all_bits(uint32_t bits)
{
    return _mm256_castsi256_ps(_mm256_set1_epi32((int)bits));
}

VX_INLINE vec vec_load(const void *from)
{
    return _mm256_loadu_ps(from);
}

VX_INLINE vec vec_load_uint16(const void *from)
{
    return _mm256_cvtepi32_ps(_mm256_cvtepu16_epi32(_mm_loadu_si128(from)));
}

VX_INLINE vec vec_load_int16(const void *from)
{
    return _mm256_cvtepi32_ps(_mm256_cvtepi16_epi32(_mm_loadu_si128(from)));
}

VX_INLINE void vec_store(void *to, vec x)
{
    _mm256_storeu_ps(to, x);
}

VX_INLINE vec vec_sub(vec a, vec b)
{
    return _mm256_sub_ps(a, b);
}

VX_INLINE vec vec_fma(vec a, vec b, vec c)
{
    return _mm256_fmadd_ps(a, b, c);
}

VX_INLINE vec vec_or(vec a, vec b)
{
    return _mm256_or_ps(a, b);
}

VX_INLINE vec vec_abs(vec x)
{
    return _mm256_andnot_ps(vec_all(-0.0F), x);
}

/* The larger magnitude, or NaN if b is NaN. */
VX_INLINE vec vec_larger(vec a, vec b)
{
    return _mm256_max_ps(vec_abs(a), vec_abs(b));
}

VX_INLINE mask vec_less(vec a, vec b)
{
    return _mm256_cmp_ps(a, b, _CMP_LT_OQ);
}

VX_INLINE mask vec_is_nan(vec x)
{
    return _mm256_cmp_ps(x, x, _CMP_UNORD_Q);
}

VX_INLINE mask vec_is_ordinary(vec x)
{
    return vec_less(vec_abs(x), vec_all(FLT_MAX));
}

VX_INLINE bool vec_every(mask m)
{
    return _mm256_movemask_ps(m) == 0xff;
}

VX_INLINE vec vec_pick(mask m, vec yes, vec no)
{
    return _mm256_blendv_ps(no, yes, m);
}

#include "kernels/vector.h"

const vx_kernels vx_kernels_avx2 = VX_KERNEL_TABLE("avx2");
