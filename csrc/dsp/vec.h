/* Eight floats or four doubles at a time. Both implementations do the same IEEE operations in the
 * same order, with no fused multiply-add, so a kernel gives the same bits with either. */
#ifndef EMG_DSP_VEC_H
#define EMG_DSP_VEC_H

#include "dsp/isa.h"

enum { LANES = 8, DOUBLE_LANES = 4 };

#if EMG_USE_AVX2
#include "dsp/vec_avx2.h"
#else
#include "dsp/vec_portable.h"
#endif

EMG_INLINE f32x8 f8_zero(void) { return f8_set(0); }

/* sum + a * b, rounded twice */
EMG_INLINE f32x8 f8_mac(f32x8 sum, f32x8 a, f32x8 b) { return f8_add(sum, f8_mul(a, b)); }

EMG_INLINE f32x8 f8_clamp(f32x8 a, float low, float high) {
    return f8_min(f8_max(a, f8_set(low)), f8_set(high));
}

EMG_INLINE i32x8 i8_select(i32x8 mask, i32x8 a, i32x8 b) {
    return f8_bits(f8_select(mask, f8_from_bits(a), f8_from_bits(b)));
}

EMG_INLINE i32x8 i8_pick(i32x8 a, i32x8 b) { return f8_bits(f8_pick(f8_from_bits(a), b)); }

EMG_INLINE float f8_lane(f32x8 a, int lane) {
    float lanes[LANES];
    f8_store(lanes, a);
    return lanes[lane];
}

EMG_INLINE int32_t i8_lane(i32x8 a, int lane) {
    int32_t lanes[LANES];
    i8_store(lanes, a);
    return lanes[lane];
}

EMG_INLINE f32x8 f8_with_sign(f32x8 size, f32x8 sign) {
    return f8_from_bits(i8_or(f8_bits(size), i8_and(f8_bits(sign), i8_set(INT32_MIN))));
}

/* Adds a half with the value's sign, then truncates. The values must fit. */
EMG_INLINE i32x8 f8_round(f32x8 a) { return f8_truncate(f8_add(a, f8_with_sign(f8_set(0.5f), a))); }

EMG_INLINE float f8_sum(f32x8 a) {
    a = f8_add(a, f8_swap(a, 4));
    a = f8_add(a, f8_swap(a, 2));
    return f8_first(f8_add(a, f8_swap(a, 1)));
}

EMG_INLINE float f8_least(f32x8 a) {
    a = f8_min(a, f8_swap(a, 4));
    a = f8_min(a, f8_swap(a, 2));
    return f8_first(f8_min(a, f8_swap(a, 1)));
}

EMG_INLINE float f8_greatest(f32x8 a) { return -f8_least(f8_sub(f8_zero(), a)); }

/* Overwrites the low `bits` bits of each lane. A minimum over tagged costs then says where it came
 * from, at the price of those bits of precision. */
EMG_INLINE f32x8 f8_tag_with(f32x8 cost, int bits, i32x8 tags) {
    return f8_from_bits(i8_or(i8_and(f8_bits(cost), i8_set(-(1 << bits))), tags));
}

/* Tags lane i with first + i. */
EMG_INLINE f32x8 f8_tag(f32x8 cost, int bits, int first) {
    return f8_tag_with(cost, bits, i8_add(i8_ramp(), i8_set(first)));
}

EMG_INLINE int tag_of(float tagged, int bits) {
    uint32_t word;
    memcpy(&word, &tagged, sizeof word);
    return (int)(word & ((1u << bits) - 1));
}

/* `count` is a multiple of LANES. */
EMG_INLINE float dot_product(const float *a, const float *b, int count) {
    f32x8 sum = f8_zero();
    for (int i = 0; i < count; i += LANES) sum = f8_mac(sum, f8_load(a + i), f8_load(b + i));
    return f8_sum(sum);
}

#endif
