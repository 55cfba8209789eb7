/* Estimates the bits that an index takes, for the TCQ search. It is within about a tenth of a
 * bit of the true cost, at a fifth of the work.
 *
 * An index above zero costs first + y (slope + RATE_CURVE y), where y is how many scales out its
 * inner threshold lies. The terms are fitted at eight classes of scale, half an octave apart. */
#ifndef EMG_TRANSFORM_RATES_H
#define EMG_TRANSFORM_RATES_H

#include "transform/tcq.h"

#define RATE_CURVE 0.28f
#define LOWEST_CLASS 0.1875f /* the scale at which the first class starts */
#define ESCAPE_BITS 24.0f

enum { CLASS_SHIFT = FLOAT_FRACTION_BITS - 1 };

/* The terms of the estimate. A table has a lane for each class, and a lookup for each value. */
typedef struct {
    f32x8 zero, first, slope;
} index_rates;

EMG_INLINE f32x8 inner_edge(f32x8 index, quantiser q, f32x8 inverse) {
    const distribution_vector distribution = {.threshold_offset = q.threshold_offset};
    return f8_mul(
        edge_distance(offset_shape(VALUE_SHAPE), &distribution, f8_sub(index, f8_set(0.5f))),
        inverse);
}

static inline index_rates rate_table(quantiser q) {
    i32x8 middles = i8_add(i8_shl(i8_ramp(), CLASS_SHIFT), i8_set(1 << (CLASS_SHIFT - 1)));
    f32x8 inverse = f8_div(f8_set(1), f8_from_bits(i8_add(f8_bits(f8_set(LOWEST_CLASS)), middles)));
    f32x8 y[3], beyond[3], rest[2];
    for (int i = 0; i < 3; i++) {
        y[i] = inner_edge(f8_set((float)i + 1), q, inverse);
        beyond[i] = f8_div(f8_set(0.5f), tail_odds(shape_of(VALUE_SHAPE), y[i]));
    }
    for (int i = 0; i < 2; i++) /* the bits of indices 1 and 2, less the curve, negated */
        rest[i] = f8_mac(f8_rough_log2(f8_sub(beyond[i], beyond[i + 1])), f8_mul(y[i], y[i]),
                         f8_set(RATE_CURVE));
    f32x8 slope = f8_div(f8_sub(rest[0], rest[1]), f8_sub(y[1], y[0]));
    f32x8 zero = f8_rough_log2(f8_mac(f8_set(1), beyond[0], f8_set(-2)));
    return (index_rates){f8_sub(f8_zero(), zero), f8_sub(f8_zero(), f8_mac(rest[0], slope, y[0])),
                         slope};
}

/* The class of each scale. Past the last class, each doubling adds a bit to every index. */
typedef struct {
    i32x8 classes;
    f32x8 inverse, extra_bits;
} scale_place;

EMG_INLINE scale_place place_of(f32x8 scale) {
    const float last_middle = 2.5f;
    f32x8 within = f8_clamp(scale, LOWEST_CLASS, last_middle);
    i32x8 excess = i8_max(i8_sub(f8_bits(scale), f8_bits(f8_set(last_middle))), i8_set(0));
    return (scale_place){
        i8_shr(i8_sub(f8_bits(within), f8_bits(f8_set(LOWEST_CLASS))), CLASS_SHIFT),
        f8_div(f8_set(1), f8_max(scale, f8_set(MIN_SCALE))),
        f8_mul(i8_to_float(excess), f8_set(0x1p-23f))};
}

EMG_INLINE index_rates rates_at(const index_rates *table, scale_place place) {
    return (index_rates){f8_pick(table->zero, place.classes), f8_pick(table->first, place.classes),
                         f8_pick(table->slope, place.classes)};
}

/* Returns the bits of an index above zero, without the place's extra bits. */
EMG_INLINE f32x8 index_bits(index_rates rates, f32x8 index, quantiser q, scale_place place) {
    f32x8 y = inner_edge(index, q, place.inverse);
    return f8_min(f8_mac(rates.first, y, f8_mac(rates.slope, y, f8_set(RATE_CURVE))),
                  f8_set(ESCAPE_BITS));
}

#endif
