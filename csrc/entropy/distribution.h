/* Bell-shaped distributions of integers, eight at a time, each with its own mean and scale.
 *
 * The chance of lying more than y scales to one side is (1 + a y + b y^2)^-m / 2. That is within
 * 0.002 bits of Student's t with about 2m degrees of freedom, and both it and its inverse are a
 * few vector operations: there is no table, and nothing to learn. */
#ifndef EMG_ENTROPY_DISTRIBUTION_H
#define EMG_ENTROPY_DISTRIBUTION_H

#include "dsp/vec.h"
#include "entropy/streams.h"

#define MIN_SCALE 0x1p-5f
#define MAX_SCALE 0x1p31f
#define WIDEST_SCALE 0x1.fffffep9f /* the widest scale that needs no flat bits */
#define NEAREST_THRESHOLD 0.0625f

enum {
    SHAPE_BITS = 3,
    SHAPES = 1 << SHAPE_BITS,
    ESCAPE = RANGE_TOTAL - 1024, /* the slots from here on are for symbols that have none */
    WIDEST_EXPONENT = 9,         /* scales are halved until they are under 2^10 */
    MAX_VECTORS = MAX_STREAMS / LANES,
    FLOAT_BIAS = 127,
    FLOAT_FRACTION_BITS = 23
};

typedef struct {
    int squarings; /* log2(m) */
    float a, b;
    int has_offset; /* whether the threshold offset is used; a constant, so free if it is not */
} tail_shape;

/* Returns a shape, from heavy-tailed (0) to Gaussian (7). Each has a mean distance from its
 * centre of about one scale. */
EMG_INLINE tail_shape shape_of(int index) {
    static const struct {
        int squarings;
        float a, b;
    } shapes[SHAPES] = {
        {0, 909 / 1024.0f, 1578 / 1024.0f},  {1, 826 / 2048.0f, 578 / 2048.0f},
        {1, 701 / 2048.0f, 626 / 2048.0f},   {2, 703 / 4096.0f, 375 / 4096.0f},
        {3, 695 / 8192.0f, 284 / 8192.0f},   {3, 649 / 8192.0f, 316 / 8192.0f},
        {4, 643 / 16384.0f, 279 / 16384.0f}, {5, 627 / 32768.0f, 272 / 32768.0f},
    };
    return (tail_shape){shapes[index].squarings, shapes[index].a, shapes[index].b, 0};
}

EMG_INLINE tail_shape offset_shape(int index) {
    tail_shape shape = shape_of(index);
    shape.has_offset = 1;
    return shape;
}

typedef struct {
    f32x8 edge; /* the mean plus a half: symbol k starts k - edge from the centre */
    f32x8 scale, inverse;
    i32x8 flat_bits; /* one for each halving of the scale: low bits that are sent as they are */
    f32x8 threshold_offset; /* moves the thresholds inward, as TCQ's uneven cells need */
} distribution_vector;

/* Returns eight distributions. `mean` is at most 1 in size, and `scale` is the expected distance
 * from it. */
EMG_INLINE distribution_vector distributions_of(f32x8 mean, f32x8 scale) {
    i32x8 word = f8_bits(f8_clamp(scale, MIN_SCALE, MAX_SCALE));
    i32x8 excess = i8_sub(i8_shr(word, FLOAT_FRACTION_BITS), i8_set(FLOAT_BIAS + WIDEST_EXPONENT));
    i32x8 flat_bits = i8_max(excess, i8_set(0));
    scale = f8_from_bits(i8_sub(word, i8_shl(flat_bits, FLOAT_FRACTION_BITS)));
    return (distribution_vector){f8_add(mean, f8_set(0.5f)), scale, f8_div(f8_set(1), scale),
                                 flat_bits, f8_zero()};
}

/* Does the same more quickly, for fill_spans. It only marks the lanes that need flat bits, which
 * fill_spans leaves to the general path. */
EMG_INLINE distribution_vector narrow_distributions_of(f32x8 mean, f32x8 scale) {
    scale = f8_max(scale, f8_set(MIN_SCALE));
    i32x8 is_wide = f8_less(f8_set(WIDEST_SCALE), scale);
    return (distribution_vector){f8_add(mean, f8_set(0.5f)), scale, f8_div(f8_set(1), scale),
                                 is_wide, f8_zero()};
}

EMG_INLINE distribution_vector with_threshold_offset(distribution_vector distributions,
                                                     f32x8 threshold_offset) {
    distributions.threshold_offset = threshold_offset;
    return distributions;
}

/* Returns a threshold's distance from the centre, after its offset. The offset never takes it
 * under NEAREST_THRESHOLD of its nominal distance. */
EMG_INLINE f32x8 edge_distance(tail_shape shape, const distribution_vector *distributions,
                               f32x8 nominal) {
    if (!shape.has_offset) return nominal;
    return f8_max(f8_sub(nominal, distributions->threshold_offset),
                  f8_mul(nominal, f8_set(NEAREST_THRESHOLD)));
}

/* Returns the root of tail_odds, before its squarings. */
EMG_INLINE f32x8 root_odds(tail_shape shape, f32x8 y) {
    return f8_mac(f8_set(1), y, f8_mac(f8_set(shape.a), y, f8_set(shape.b)));
}

/* Returns one over the chance of lying more than y scales from the centre. */
EMG_INLINE f32x8 tail_odds(tail_shape shape, f32x8 y) {
    f32x8 power = root_odds(shape, y);
    for (int i = 0; i < shape.squarings; i++) power = f8_mul(power, power);
    return power;
}

/* Returns how many scales from the centre a threshold lies that is nominally `z` from it. */
EMG_INLINE f32x8 edge_scales(tail_shape shape, const distribution_vector *distributions, f32x8 z) {
    return f8_mul(edge_distance(shape, distributions, f8_abs(z)), distributions->inverse);
}

EMG_INLINE i32x8 edge_slots(f32x8 z, f32x8 odds) {
    i32x8 tail = f8_truncate(f8_div(f8_set(ESCAPE / 2), odds));
    return i8_select(f8_less(z, f8_zero()), tail, i8_sub(i8_set(ESCAPE), tail));
}

/* Returns each symbol's first slot: its cumulative frequency. Every operation is monotonic, so
 * it never falls as the symbol rises. */
EMG_INLINE i32x8 first_slots(tail_shape shape, const distribution_vector *distributions,
                             f32x8 symbols) {
    f32x8 z = f8_sub(symbols, distributions->edge);
    return edge_slots(z, tail_odds(shape, edge_scales(shape, distributions, z)));
}

/* Symbols and their slots, lane by lane. A symbol with no slots needs the general path. */
typedef struct {
    int32_t symbol[LANES], first[LANES], count[LANES];
} slot_spans;

/* The functions that take a count of `vectors` run each step over all of them before the next. The
 * steps wait for one another, and a processor does not look far enough ahead to overlap them. */
#define EACH_VECTOR(v, vectors)                                                                    \
    EMG_UNROLL                                                                                     \
    for (int v = 0; v < (vectors); v++)

/* Fills in the slots of each span's symbol. Lanes that are `excluded` or have flat bits get
 * none. */
EMG_INLINE void fill_spans(tail_shape shape, int vectors, const distribution_vector *distributions,
                           const i32x8 *excluded, slot_spans *spans) {
    f32x8 z[2][MAX_VECTORS], odds[2][MAX_VECTORS];
    EACH_VECTOR (v, vectors) {
        f32x8 symbols = i8_to_float(i8_load(spans[v].symbol));
        z[0][v] = f8_sub(symbols, distributions[v].edge);
        z[1][v] = f8_sub(f8_add(symbols, f8_set(1)), distributions[v].edge);
    }
    EACH_VECTOR (v, vectors) {
        odds[0][v] = root_odds(shape, edge_scales(shape, &distributions[v], z[0][v]));
        odds[1][v] = root_odds(shape, edge_scales(shape, &distributions[v], z[1][v]));
    }
    for (int i = 0; i < shape.squarings; i++) {
        EACH_VECTOR (v, vectors) {
            odds[0][v] = f8_mul(odds[0][v], odds[0][v]);
            odds[1][v] = f8_mul(odds[1][v], odds[1][v]);
        }
    }
    EACH_VECTOR (v, vectors) {
        i32x8 first = edge_slots(z[0][v], odds[0][v]), next = edge_slots(z[1][v], odds[1][v]);
        i32x8 usual = i8_equal(i8_or(excluded[v], distributions[v].flat_bits), i8_set(0));
        i8_store(spans[v].first, first);
        i8_store(spans[v].count, i8_and(usual, i8_sub(next, first)));
    }
}

EMG_INLINE void spans_of(tail_shape shape, const distribution_vector *distributions, i32x8 symbols,
                         i32x8 excluded, slot_spans *spans) {
    i8_store(spans->symbol, symbols);
    fill_spans(shape, 1, distributions, &excluded, spans);
}

/* Inverts the distribution: gives how many scales from the centre each point lies. Slot s holds
 * the points from s to s + 1. The result is only used to guess a symbol. */
EMG_INLINE void slot_distances(tail_shape shape, int vectors, const f32x8 *points,
                               f32x8 *distances) {
    const float vertex = shape.a / (2 * shape.b);
    f32x8 sides[MAX_VECTORS], power[MAX_VECTORS];
    EACH_VECTOR (v, vectors) {
        sides[v] = f8_sub(points[v], f8_set(ESCAPE / 2));
        f32x8 tail = f8_sub(f8_set(ESCAPE / 2 + 0.5f), f8_abs(sides[v]));
        power[v] = f8_div(f8_set(ESCAPE / 2), f8_max(tail, f8_set(1)));
    }
    for (int i = 0; i < shape.squarings; i++)
        EACH_VECTOR (v, vectors) power[v] = f8_sqrt(power[v]);
    EACH_VECTOR (v, vectors) {
        f32x8 square = f8_mac(f8_set(vertex * vertex - 1 / shape.b), power[v], f8_set(1 / shape.b));
        distances[v] = f8_with_sign(f8_sub(f8_sqrt(square), f8_set(vertex)), sides[v]);
    }
}

/* Guesses the symbols at those distances. About one in a thousand is wrong. */
EMG_INLINE i32x8 guess_symbols(tail_shape shape, const distribution_vector *distributions,
                               f32x8 distances) {
    f32x8 offset = f8_mul(distances, distributions->scale);
    if (shape.has_offset) {
        f32x8 size = f8_abs(offset);
        size = f8_min(f8_add(size, distributions->threshold_offset),
                      f8_mul(size, f8_set(1 / NEAREST_THRESHOLD)));
        offset = f8_with_sign(f8_max(size, f8_zero()), offset);
    }
    /* Floats of this size are whole numbers, so adding it rounds. */
    const f32x8 whole = f8_set(0x1.8p23f);
    f32x8 nearest = f8_add(f8_add(f8_sub(distributions->edge, f8_set(0.5f)), offset), whole);
    return i8_sub(f8_bits(nearest), f8_bits(whole));
}

/* Returns log2(x) to within 0.005. */
EMG_INLINE f32x8 f8_rough_log2(f32x8 x) {
    i32x8 word = f8_bits(x);
    f32x8 fraction =
        f8_mul(i8_to_float(i8_and(word, i8_set((1 << FLOAT_FRACTION_BITS) - 1))), f8_set(0x1p-23f));
    f32x8 whole = i8_to_float(i8_sub(i8_shr(word, FLOAT_FRACTION_BITS), i8_set(FLOAT_BIAS)));
    f32x8 bow =
        f8_mul(f8_mac(f8_set(0.4229f), fraction, f8_set(-0.1563f)), f8_sub(f8_set(1), fraction));
    return f8_mac(whole, fraction, f8_add(bow, f8_set(1)));
}

/* Estimates the bits that the values take. An escape counts as 26. */
EMG_INLINE f32x8 value_bits(tail_shape shape, const distribution_vector *distributions,
                            i32x8 values) {
    f32x8 shrink = f8_from_bits(
        i8_shl(i8_sub(i8_set(FLOAT_BIAS), distributions->flat_bits), FLOAT_FRACTION_BITS));
    f32x8 symbols = f8_mul(i8_to_float(values), shrink);
    i32x8 count = i8_sub(first_slots(shape, distributions, f8_add(symbols, f8_set(1))),
                         first_slots(shape, distributions, symbols));
    f32x8 share = f8_mul(f8_add(i8_to_float(count), f8_set(0.25f)), shrink);
    return f8_sub(f8_set(RANGE_BITS), f8_rough_log2(share));
}

#endif
