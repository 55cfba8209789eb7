#include "transform/shaping.h"

#include "entropy/distribution.h"

/* The float 2^(decibels / 6), as its bits. */
static int32_t amplitude_bits(int decibels) {
    static const int32_t fractions[DECIBELS_AN_OCTAVE] = {0,        0x0FACD6, 0x214518,
                                                          0x3504F3, 0x4B2FF5, 0x6411F0};
    int biased = decibels + FLOAT_BIAS * DECIBELS_AN_OCTAVE;
    return biased / DECIBELS_AN_OCTAVE << FLOAT_FRACTION_BITS |
           fractions[biased % DECIBELS_AN_OCTAVE];
}

EMG_INLINE void apply(shape_direction direction, f32x8 factors, float *values) {
    f32x8 before = f8_load(values);
    f8_store(values, direction == SHAPE_DIVIDE ? f8_div(before, factors) : f8_mul(before, factors));
}

/* A float's bits rise almost as its logarithm does, so a straight line through the bits of two
 * gains is a nearly geometric ramp, and is the same on every machine. */
void ISA(emg_apply_gains)(const noise_shape *shape, shape_direction direction, int length,
                          float *samples) {
    for (int knot = 0, start = 0; start < length; knot++, start += shape->spacing) {
        int32_t first = amplitude_bits(shape->gains[knot]), ramp[LANES];
        int32_t rise = (amplitude_bits(shape->gains[knot + 1]) - first) / shape->spacing;
        for (int i = 0; i < LANES; i++) ramp[i] = first + i * rise;
        i32x8 bits = i8_load(ramp);
        for (int at = start; at < min_int(start + shape->spacing, length); at += LANES) {
            apply(direction, f8_from_bits(bits), samples + at);
            bits = i8_add(bits, i8_set(LANES * rise));
        }
    }
}

/* Interpolates the weights, in the same way, to the bins of a frame of this size. */
static void weigh_bins(const noise_shape *shape, int size, float *factors) {
    int32_t knots[WEIGHT_KNOTS];
    for (int i = 0; i < WEIGHT_KNOTS; i++) knots[i] = amplitude_bits(shape->weights[i]);
    for (int k = 0; k < size; k++) {
        int place = (int)(sqrtf(((float)k + 0.5f) / (float)size) * (256 * (WEIGHT_KNOTS - 1)));
        int below = place / 256;
        int32_t bits = knots[below] + (knots[below + 1] - knots[below]) / 256 * (place % 256);
        memcpy(&factors[k], &bits, sizeof bits);
    }
}

void ISA(emg_apply_weights)(const noise_shape *shape, shape_direction direction, framing frames,
                            float *coefficients, float *scratch) {
    int sizes_done = 0;
    for (int f = 0; f < frames.count; coefficients += 1 << frames.orders[f++]) {
        int size = 1 << frames.orders[f];
        if (!(sizes_done & size)) weigh_bins(shape, size, scratch + size);
        sizes_done |= size;
        for (int k = 0; k < size; k += LANES)
            apply(direction, f8_load(scratch + size + k), coefficients + k);
    }
}
