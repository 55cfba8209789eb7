/* Trellis-coded quantisation (TCQ), after Marcellin and Fischer.
 *
 * There are two quantisers: the even one has the whole steps, and the odd one the half steps
 * between them, and zero. A state machine, driven by each index's parity, says which comes next.
 * By searching ahead the encoder gains about 1 dB on either quantiser alone.
 *
 * The state machines are Ungerboeck's convolutional codes. Several trellises are interleaved
 * over a plane's frames, so that they fill vectors and each still has a long run. */
#ifndef EMG_TRANSFORM_TCQ_H
#define EMG_TRANSFORM_TCQ_H

#include "entropy/distribution.h"
#include "transform/tf_plane.h"

enum { TRELLISES = 3, MAX_STATES = 512, MAX_INTERLEAVE = 32, VALUE_SHAPE = 6 };

#define EVEN_THRESHOLD_OFFSET -0.046875f
#define ODD_THRESHOLD_OFFSET 0.484375f
#define BYPASS_BELOW 0.140625f

typedef struct {
    int states, feedback, input;
    int interleave; /* frame t is on trellis t modulo this */
} trellis;

EMG_INLINE trellis trellis_of(int index) {
    static const trellis all[TRELLISES] = {
        {4, 2, 1, 32}, {8, 5, 2, 32}, {MAX_STATES, 269, 113, LANES}};
    return all[index];
}

/* Returns a mask of the frames that bypass the trellis in this bin and use the even quantiser.
 * TCQ loses where nearly all values are zero. */
EMG_INLINE i32x8 bypassed_lanes(const tf_plane *s, int bin, int column) {
    return f8_less(tf_plane_envelopes(s, bin, column), f8_set(BYPASS_BELOW));
}

/* Returns a mask of the lanes that hold an odd number. */
EMG_INLINE i32x8 odd_lanes(i32x8 numbers) { return i8_sub(i8_set(0), i8_and(numbers, i8_set(1))); }

/* Index k stands for k steps less `inward`, and its distribution has this threshold offset. */
typedef struct {
    f32x8 inward, threshold_offset;
} quantiser;

EMG_INLINE quantiser quantiser_of(i32x8 states, i32x8 bypassed) {
    i32x8 is_odd = odd_lanes(i8_select(bypassed, i8_set(0), states));
    return (quantiser){
        f8_select(is_odd, f8_set(0.5f), f8_zero()),
        f8_select(is_odd, f8_set(ODD_THRESHOLD_OFFSET), f8_set(EVEN_THRESHOLD_OFFSET))};
}

EMG_INLINE i32x8 next_states(trellis t, i32x8 states, i32x8 bypassed, i32x8 indices) {
    i32x8 taps = i8_xor(i8_and(odd_lanes(states), i8_set(t.feedback)),
                        i8_and(odd_lanes(indices), i8_set(t.input)));
    return i8_select(bypassed, states, i8_xor(i8_shr(states, 1), taps));
}

EMG_INLINE f32x8 values_of(i32x8 indices, quantiser q) {
    f32x8 whole = i8_to_float(indices);
    return f8_with_sign(f8_max(f8_sub(f8_abs(whole), q.inward), f8_zero()), whole);
}

EMG_INLINE i32x8 indices_of(f32x8 values) { return f8_round(values); }

/* Replaces a plane's coefficients with the values of least error plus `lambda` times bits, under
 * the given scales. Returns their bits. `scratch` holds 24 vectors for each stage of a trellis. */
EMG_KERNEL(float, emg_tcq_search, const tf_plane *s, int trellis_index, float inverse_step,
           float lambda, const float *scales, float *coefficients, float *scratch);

#endif
