/* The kernels for NEON, which every arm64 processor has. Its 32 registers hold a larger tile than
 * the plain kernels take, and it fuses a multiply with an add. */
#include <arm_neon.h>

#include "kernels/loops.h"

typedef float32x4_t vec;
typedef uint32x4_t mask;

enum { WIDTH = 4, TILE_VECTORS = 4, TILE_CENTRES = 4 };

VX_INLINE vec vec_all(float value)
{
    return vdupq_n_f32(value);
}

VX_INLINE vec vec_all_bits(uint32_t bits)
{
    return vreinterpretq_f32_u32(vdupq_n_u32(bits));
}

/* Loads and stores go by bytes, since only those may have any alignment and any type. */
VX_INLINE vec vec_load(const void *from)
{
    return vreinterpretq_f32_u8(vld1q_u8(from));
}

VX_INLINE vec vec_load_uint16(const void *from)
{
    return vcvtq_f32_u32(vmovl_u16(vreinterpret_u16_u8(vld1_u8(from))));
}

VX_INLINE vec vec_load_int16(const void *from)
{
    return vcvtq_f32_s32(vmovl_s16(vreinterpret_s16_u8(vld1_u8(from))));
}

VX_INLINE void vec_store(void *to, vec x)
{
    vst1q_u8(to, vreinterpretq_u8_f32(x));
}

VX_INLINE vec vec_sub(vec a, vec b)
{
    return vsubq_f32(a, b);
}

VX_INLINE vec vec_fma(vec a, vec b, vec c)
{
    return vfmaq_f32(c, a, b);
}

VX_INLINE vec vec_or(vec a, vec b)
{
    return vreinterpretq_f32_u32(vorrq_u32(vreinterpretq_u32_f32(a), vreinterpretq_u32_f32(b)));
}

/* The larger magnitude, or NaN if either is NaN. */
VX_INLINE vec vec_larger(vec a, vec b)
{
    return vmaxq_f32(vabsq_f32(a), vabsq_f32(b));
}

VX_INLINE mask vec_less(vec a, vec b)
{
    return vcltq_f32(a, b);
}

VX_INLINE mask vec_is_nan(vec x)
{
    return vmvnq_u32(vceqq_f32(x, x));
}

VX_INLINE mask vec_is_ordinary(vec x)
{
    return vcaltq_f32(x, vec_all(FLT_MAX));
}

VX_INLINE bool vec_every(mask m)
{
    return vminvq_u32(m) != 0;
}

VX_INLINE vec vec_pick(mask m, vec yes, vec no)
{
    return vbslq_f32(m, yes, no);
}

#include "kernels/vector.h"

const vx_kernels vx_kernels_neon = VX_KERNEL_TABLE("neon");
