/* Range coders' 64-bit states side by side: eight lanes are two vectors, the halves. */
#ifndef EMG_ENTROPY_WIDE_H
#define EMG_ENTROPY_WIDE_H

#include "dsp/vec.h"
#include "entropy/range.h"

/* Where a stream's state is kept: the order in which AVX2 unpacks 32-bit lanes into 64-bit ones. */
EMG_INLINE int wide_place(int stream) {
    return (stream & ~6) | (stream & 2) << 1 | (stream & 4) >> 1;
}

#if EMG_USE_AVX2

EMG_INLINE __m256i widen(i32x8 lanes, int half) {
    return half ? _mm256_unpackhi_epi32(lanes, i8_set(0)) : _mm256_unpacklo_epi32(lanes, i8_set(0));
}

EMG_INLINE i32x8 low_words(const __m256i halves[2]) {
    return f8_bits(_mm256_shuffle_ps(f8_from_bits(halves[0]), f8_from_bits(halves[1]), 0x88));
}

EMG_INLINE i32x8 high_words(const __m256i halves[2]) {
    return f8_bits(_mm256_shuffle_ps(f8_from_bits(halves[0]), f8_from_bits(halves[1]), 0xDD));
}

/* The part of each range that so many slots take. */
EMG_INLINE __m256i wide_share(__m256i range, __m256i slots) {
    __m256i low = _mm256_mul_epu32(_mm256_srli_epi64(range, RANGE_BITS), slots);
    __m256i high = _mm256_mul_epu32(_mm256_srli_epi64(range, RANGE_BITS + 32), slots);
    return _mm256_add_epi64(low, _mm256_slli_epi64(high, 32));
}

EMG_INLINE __m256i wide_less(__m256i a, __m256i b) {
    const __m256i sign = _mm256_set1_epi64x(INT64_MIN);
    return _mm256_cmpgt_epi64(i8_xor(b, sign), i8_xor(a, sign));
}

/* Whether each range is under 2^32, so that a word must move. */
EMG_INLINE __m256i wide_is_narrow(__m256i range) {
    return _mm256_cmpeq_epi64(_mm256_srli_epi64(range, 32), i8_set(0));
}

EMG_INLINE __m256i wide_shift_word(__m256i values, __m256i mask) {
    return _mm256_sllv_epi64(values, i8_and(mask, _mm256_set1_epi64x(32)));
}

#endif
#endif
