/* The operations of vec.h in plain C. This file defines what they mean. */
#ifndef EMG_DSP_VEC_PORTABLE_H
#define EMG_DSP_VEC_PORTABLE_H

#include <math.h>
#include <string.h>

typedef struct {
    float lane[LANES];
} f32x8;
typedef struct {
    int32_t lane[LANES];
} i32x8;
typedef struct {
    double lane[DOUBLE_LANES];
} f64x4;

#define EACH_LANE(type, value)                                                                     \
    type out;                                                                                      \
    for (int i = 0; i < (int)(sizeof out / sizeof *out.lane); i++) out.lane[i] = (value);          \
    return out
#define A a.lane[i]
#define B b.lane[i]

EMG_INLINE f32x8 f8_set(float value) { EACH_LANE(f32x8, value); }
EMG_INLINE f32x8 f8_load(const float *from) { EACH_LANE(f32x8, from[i]); }
EMG_INLINE void f8_store(float *to, f32x8 a) { memcpy(to, &a, sizeof a); }
EMG_INLINE float f8_first(f32x8 a) { return a.lane[0]; }
EMG_INLINE f32x8 f8_add(f32x8 a, f32x8 b) { EACH_LANE(f32x8, A + B); }
EMG_INLINE f32x8 f8_sub(f32x8 a, f32x8 b) { EACH_LANE(f32x8, A - B); }
EMG_INLINE f32x8 f8_mul(f32x8 a, f32x8 b) { EACH_LANE(f32x8, A * B); }
EMG_INLINE f32x8 f8_div(f32x8 a, f32x8 b) { EACH_LANE(f32x8, A / B); }
/* Both give b if either is NaN. */
EMG_INLINE f32x8 f8_min(f32x8 a, f32x8 b) { EACH_LANE(f32x8, A < B ? A : B); }
EMG_INLINE f32x8 f8_max(f32x8 a, f32x8 b) { EACH_LANE(f32x8, A > B ? A : B); }
EMG_INLINE f32x8 f8_sqrt(f32x8 a) { EACH_LANE(f32x8, sqrtf(A)); }
EMG_INLINE f32x8 f8_abs(f32x8 a) { EACH_LANE(f32x8, fabsf(A)); }
/* Masks are -1 where true and 0 where false. */
EMG_INLINE i32x8 f8_less(f32x8 a, f32x8 b) { EACH_LANE(i32x8, -(A < B)); }
EMG_INLINE f32x8 f8_select(i32x8 mask, f32x8 a, f32x8 b) { EACH_LANE(f32x8, mask.lane[i] ? A : B); }
/* Exchanges lanes that are 1, 2 or 4 apart. */
EMG_INLINE f32x8 f8_swap(f32x8 a, int distance) { EACH_LANE(f32x8, a.lane[i ^ distance]); }
/* Moves each lane down by one; the last becomes zero. */
EMG_INLINE f32x8 f8_shift_down(f32x8 a) { EACH_LANE(f32x8, i < LANES - 1 ? a.lane[i + 1] : 0); }

/* Through a union and lane by lane: gcc 12 for aarch64 miscompiles a memcpy between whole vectors
 * of different types, when it also makes them share a place on the stack. */
typedef union {
    float real;
    int32_t bits;
} lane_word;

EMG_INLINE i32x8 f8_bits(f32x8 a) { EACH_LANE(i32x8, (lane_word){.real = A}.bits); }
EMG_INLINE f32x8 f8_from_bits(i32x8 a) { EACH_LANE(f32x8, (lane_word){.bits = A}.real); }

EMG_INLINE i32x8 i8_set(int32_t value) { EACH_LANE(i32x8, value); }
EMG_INLINE i32x8 i8_ramp(void) { EACH_LANE(i32x8, i); }
/* Integer arithmetic wraps. */
EMG_INLINE i32x8 i8_add(i32x8 a, i32x8 b) {
    EACH_LANE(i32x8, (int32_t)((uint32_t)A + (uint32_t)B));
}
EMG_INLINE i32x8 i8_sub(i32x8 a, i32x8 b) {
    EACH_LANE(i32x8, (int32_t)((uint32_t)A - (uint32_t)B));
}
EMG_INLINE i32x8 i8_and(i32x8 a, i32x8 b) { EACH_LANE(i32x8, A & B); }
EMG_INLINE i32x8 i8_and_not(i32x8 a, i32x8 b) { EACH_LANE(i32x8, A & ~B); }
EMG_INLINE i32x8 i8_or(i32x8 a, i32x8 b) { EACH_LANE(i32x8, A | B); }
EMG_INLINE i32x8 i8_xor(i32x8 a, i32x8 b) { EACH_LANE(i32x8, A ^ B); }
EMG_INLINE i32x8 i8_less(i32x8 a, i32x8 b) { EACH_LANE(i32x8, -(A < B)); }
/* Shifts right, filling with zeros. */
EMG_INLINE i32x8 i8_shr(i32x8 a, int bits) { EACH_LANE(i32x8, (int32_t)((uint32_t)A >> bits)); }

EMG_INLINE i32x8 i8_shl(i32x8 a, int bits) { EACH_LANE(i32x8, (int32_t)((uint32_t)A << bits)); }
EMG_INLINE i32x8 i8_load(const int32_t *from) { EACH_LANE(i32x8, from[i]); }
EMG_INLINE void i8_store(int32_t *to, i32x8 a) { memcpy(to, &a, sizeof a); }
EMG_INLINE int32_t i8_first(i32x8 a) { return a.lane[0]; }
EMG_INLINE i32x8 i8_equal(i32x8 a, i32x8 b) { EACH_LANE(i32x8, -(A == B)); }
EMG_INLINE i32x8 i8_min(i32x8 a, i32x8 b) { EACH_LANE(i32x8, A < B ? A : B); }
EMG_INLINE i32x8 i8_max(i32x8 a, i32x8 b) { EACH_LANE(i32x8, A > B ? A : B); }
EMG_INLINE f32x8 i8_to_float(i32x8 a) { EACH_LANE(f32x8, (float)A); }
/* Rounds toward zero. The values must fit. */
EMG_INLINE i32x8 f8_truncate(f32x8 a) { EACH_LANE(i32x8, (int32_t)A); }

EMG_INLINE i32x8 i8_shr_each(i32x8 a, i32x8 b) { EACH_LANE(i32x8, (int32_t)((uint32_t)A >> B)); }
EMG_INLINE f32x8 f8_reverse(f32x8 a) { EACH_LANE(f32x8, a.lane[LANES - 1 - i]); }

/* The lanes of `a` that the low three bits of `b` name. */
EMG_INLINE f32x8 f8_pick(f32x8 a, i32x8 b) { EACH_LANE(f32x8, a.lane[B & (LANES - 1)]); }

/* Takes each lane as two 16-bit integers, and adds their products. The sums must fit. */
EMG_INLINE i32x8 i8_dot_halves(i32x8 a, i32x8 b) {
    EACH_LANE(i32x8, (int16_t)A * (int16_t)B + (A >> 16) * (B >> 16));
}

EMG_INLINE f64x4 d4_set(double value) { EACH_LANE(f64x4, value); }
EMG_INLINE f64x4 d4_load(const double *from) { EACH_LANE(f64x4, from[i]); }
EMG_INLINE f64x4 d4_load_floats(const float *from) { EACH_LANE(f64x4, from[i]); }
EMG_INLINE void d4_store(double *to, f64x4 a) { memcpy(to, &a, sizeof a); }
EMG_INLINE f64x4 d4_sub(f64x4 a, f64x4 b) { EACH_LANE(f64x4, A - B); }
EMG_INLINE f64x4 d4_mul(f64x4 a, f64x4 b) { EACH_LANE(f64x4, A * B); }
EMG_INLINE f64x4 d4_max(f64x4 a, f64x4 b) { EACH_LANE(f64x4, A > B ? A : B); }
EMG_INLINE f64x4 d4_abs(f64x4 a) { EACH_LANE(f64x4, fabs(A)); }
EMG_INLINE f64x4 d4_spread(f64x4 a, int lane) { return d4_set(a.lane[lane]); }

EMG_INLINE int i8_all(i32x8 mask) {
    int32_t all = -1;
    for (int i = 0; i < LANES; i++) all &= mask.lane[i];
    return all != 0;
}

/* A bit for each lane, lowest first. */
EMG_INLINE uint32_t i8_mask_bits(i32x8 mask) {
    uint32_t bits = 0;
    for (int i = 0; i < LANES; i++) bits |= (uint32_t)(mask.lane[i] != 0) << i;
    return bits;
}

/* Lane j of rows[i] changes places with lane i of rows[j]. */
EMG_INLINE void f8_transpose(f32x8 rows[LANES]) {
    for (int i = 0; i < LANES; i++) {
        for (int j = 0; j < i; j++) {
            float held = rows[i].lane[j];
            rows[i].lane[j] = rows[j].lane[i];
            rows[j].lane[i] = held;
        }
    }
}

#undef EACH_LANE
#undef A
#undef B

#endif
