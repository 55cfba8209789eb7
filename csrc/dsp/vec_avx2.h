/* The operations of vec.h in AVX2. See vec_portable.h for what they mean. */
#ifndef EMG_DSP_VEC_AVX2_H
#define EMG_DSP_VEC_AVX2_H

#include <immintrin.h>
#include <math.h>
#include <string.h>

typedef __m256 f32x8;
typedef __m256i i32x8;
typedef __m256d f64x4;

EMG_INLINE f32x8 f8_set(float value) { return _mm256_set1_ps(value); }
EMG_INLINE f32x8 f8_load(const float *from) { return _mm256_loadu_ps(from); }
EMG_INLINE void f8_store(float *to, f32x8 a) { _mm256_storeu_ps(to, a); }
EMG_INLINE float f8_first(f32x8 a) { return _mm256_cvtss_f32(a); }
EMG_INLINE f32x8 f8_add(f32x8 a, f32x8 b) { return _mm256_add_ps(a, b); }
EMG_INLINE f32x8 f8_sub(f32x8 a, f32x8 b) { return _mm256_sub_ps(a, b); }
EMG_INLINE f32x8 f8_mul(f32x8 a, f32x8 b) { return _mm256_mul_ps(a, b); }
EMG_INLINE f32x8 f8_div(f32x8 a, f32x8 b) { return _mm256_div_ps(a, b); }
EMG_INLINE f32x8 f8_min(f32x8 a, f32x8 b) { return _mm256_min_ps(a, b); }
EMG_INLINE f32x8 f8_max(f32x8 a, f32x8 b) { return _mm256_max_ps(a, b); }
EMG_INLINE f32x8 f8_sqrt(f32x8 a) { return _mm256_sqrt_ps(a); }
EMG_INLINE f32x8 f8_abs(f32x8 a) { return _mm256_andnot_ps(_mm256_set1_ps(-0.0f), a); }
EMG_INLINE i32x8 f8_bits(f32x8 a) { return _mm256_castps_si256(a); }
EMG_INLINE f32x8 f8_from_bits(i32x8 a) { return _mm256_castsi256_ps(a); }
EMG_INLINE i32x8 f8_less(f32x8 a, f32x8 b) { return f8_bits(_mm256_cmp_ps(a, b, _CMP_LT_OQ)); }

EMG_INLINE f32x8 f8_select(i32x8 mask, f32x8 a, f32x8 b) {
    return _mm256_blendv_ps(b, a, f8_from_bits(mask));
}

EMG_INLINE f32x8 f8_swap(f32x8 a, int distance) {
    if (distance == 1) return _mm256_permute_ps(a, 0xB1);
    if (distance == 2) return _mm256_permute_ps(a, 0x4E);
    return _mm256_permute2f128_ps(a, a, 1);
}

EMG_INLINE f32x8 f8_shift_down(f32x8 a) {
    f32x8 rotated = _mm256_permutevar8x32_ps(a, _mm256_setr_epi32(1, 2, 3, 4, 5, 6, 7, 0));
    return _mm256_blend_ps(rotated, _mm256_setzero_ps(), 0x80);
}

EMG_INLINE i32x8 i8_set(int32_t value) { return _mm256_set1_epi32(value); }
EMG_INLINE i32x8 i8_ramp(void) { return _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7); }
EMG_INLINE i32x8 i8_add(i32x8 a, i32x8 b) { return _mm256_add_epi32(a, b); }
EMG_INLINE i32x8 i8_sub(i32x8 a, i32x8 b) { return _mm256_sub_epi32(a, b); }
EMG_INLINE i32x8 i8_and(i32x8 a, i32x8 b) { return _mm256_and_si256(a, b); }
EMG_INLINE i32x8 i8_and_not(i32x8 a, i32x8 b) { return _mm256_andnot_si256(b, a); }
EMG_INLINE i32x8 i8_or(i32x8 a, i32x8 b) { return _mm256_or_si256(a, b); }
EMG_INLINE i32x8 i8_xor(i32x8 a, i32x8 b) { return _mm256_xor_si256(a, b); }
EMG_INLINE i32x8 i8_less(i32x8 a, i32x8 b) { return _mm256_cmpgt_epi32(b, a); }
EMG_INLINE i32x8 i8_shr(i32x8 a, int bits) { return _mm256_srli_epi32(a, bits); }
EMG_INLINE i32x8 i8_shl(i32x8 a, int bits) { return _mm256_slli_epi32(a, bits); }
EMG_INLINE i32x8 i8_load(const int32_t *from) { return _mm256_loadu_si256((const void *)from); }
EMG_INLINE void i8_store(int32_t *to, i32x8 a) { _mm256_storeu_si256((void *)to, a); }
EMG_INLINE int32_t i8_first(i32x8 a) { return _mm_cvtsi128_si32(_mm256_castsi256_si128(a)); }
EMG_INLINE int i8_all(i32x8 mask) { return _mm256_movemask_ps(f8_from_bits(mask)) == 0xFF; }
EMG_INLINE uint32_t i8_mask_bits(i32x8 mask) {
    return (uint32_t)_mm256_movemask_ps(f8_from_bits(mask));
}
EMG_INLINE i32x8 i8_equal(i32x8 a, i32x8 b) { return _mm256_cmpeq_epi32(a, b); }
EMG_INLINE i32x8 i8_min(i32x8 a, i32x8 b) { return _mm256_min_epi32(a, b); }
EMG_INLINE i32x8 i8_max(i32x8 a, i32x8 b) { return _mm256_max_epi32(a, b); }
EMG_INLINE f32x8 i8_to_float(i32x8 a) { return _mm256_cvtepi32_ps(a); }
EMG_INLINE i32x8 f8_truncate(f32x8 a) { return _mm256_cvttps_epi32(a); }
EMG_INLINE i32x8 i8_shr_each(i32x8 a, i32x8 b) { return _mm256_srlv_epi32(a, b); }

EMG_INLINE f32x8 f8_pick(f32x8 a, i32x8 b) { return _mm256_permutevar8x32_ps(a, b); }
EMG_INLINE i32x8 i8_dot_halves(i32x8 a, i32x8 b) { return _mm256_madd_epi16(a, b); }

EMG_INLINE f64x4 d4_set(double value) { return _mm256_set1_pd(value); }
EMG_INLINE f64x4 d4_load(const double *from) { return _mm256_loadu_pd(from); }
EMG_INLINE f64x4 d4_load_floats(const float *from) { return _mm256_cvtps_pd(_mm_loadu_ps(from)); }
EMG_INLINE void d4_store(double *to, f64x4 a) { _mm256_storeu_pd(to, a); }
EMG_INLINE f64x4 d4_sub(f64x4 a, f64x4 b) { return _mm256_sub_pd(a, b); }
EMG_INLINE f64x4 d4_mul(f64x4 a, f64x4 b) { return _mm256_mul_pd(a, b); }
EMG_INLINE f64x4 d4_max(f64x4 a, f64x4 b) { return _mm256_max_pd(a, b); }
EMG_INLINE f64x4 d4_abs(f64x4 a) { return _mm256_andnot_pd(_mm256_set1_pd(-0.0), a); }

EMG_INLINE f64x4 d4_spread(f64x4 a, int lane) {
    if (lane == 0) return _mm256_permute4x64_pd(a, 0x00);
    if (lane == 1) return _mm256_permute4x64_pd(a, 0x55);
    if (lane == 2) return _mm256_permute4x64_pd(a, 0xAA);
    return _mm256_permute4x64_pd(a, 0xFF);
}

EMG_INLINE f32x8 f8_reverse(f32x8 a) {
    return _mm256_permutevar8x32_ps(a, _mm256_setr_epi32(7, 6, 5, 4, 3, 2, 1, 0));
}

EMG_INLINE void f8_transpose(f32x8 rows[LANES]) {
    f32x8 pairs[LANES], quads[LANES];
    EMG_UNROLL
    for (int i = 0; i < LANES; i += 2) {
        pairs[i] = _mm256_unpacklo_ps(rows[i], rows[i + 1]);
        pairs[i + 1] = _mm256_unpackhi_ps(rows[i], rows[i + 1]);
    }
    EMG_UNROLL
    for (int i = 0; i < LANES; i += 2) {
        int from = (i & 4) | (i & 2) >> 1;
        quads[i] = _mm256_shuffle_ps(pairs[from], pairs[from + 2], 0x44);
        quads[i + 1] = _mm256_shuffle_ps(pairs[from], pairs[from + 2], 0xEE);
    }
    EMG_UNROLL
    for (int i = 0; i < LANES / 2; i++) {
        rows[i] = _mm256_permute2f128_ps(quads[i], quads[i + 4], 0x20);
        rows[i + 4] = _mm256_permute2f128_ps(quads[i], quads[i + 4], 0x31);
    }
}

#endif
