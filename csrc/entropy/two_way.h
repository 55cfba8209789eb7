/* Side information coded by one function that both writes and reads, so that the two cannot drift
 * apart. Each function takes the value to write, which a reader ignores, and returns the value. */
#ifndef EMG_ENTROPY_TWO_WAY_H
#define EMG_ENTROPY_TWO_WAY_H

#include <stdlib.h>

#include "dsp/integer.h"
#include "entropy/fields.h"

/* One of the two coders is NULL. */
typedef struct {
    range_encoder *out;
    range_decoder *in;
} two_way;

static inline int code_flag(two_way io, adaptive_flag *flag, int value) {
    if (io.in) return emg_get_flag(io.in, flag);
    emg_put_flag(io.out, flag, value);
    return value;
}

static inline int code_bits(two_way io, int value, int bits) {
    if (io.in) return (int)emg_get_bits(io.in, bits);
    emg_put_bits(io.out, (uint32_t)value, bits);
    return value;
}

enum { GOLOMB_BITS = 25, DELTA_CONTEXTS = 3 };

/* The state of an adaptive Exp-Golomb code. It starts as all zeros. */
typedef struct {
    adaptive_flag is_longer[GOLOMB_BITS];
} golomb_model;

/* Codes a number from 0 to 2^25 - 1: its bit length in unary, then the bits below its top one. */
static inline int code_golomb(two_way io, golomb_model *model, int value) {
    int length = 0;
    while (length < GOLOMB_BITS && code_flag(io, &model->is_longer[length], value >> length != 0))
        length++;
    if (length < 2) return length;
    int top = 1 << (length - 1);
    return top | code_bits(io, value & (top - 1), length - 1);
}

/* The state of a differential code. It starts as all zeros. */
typedef struct {
    int value, change; /* the last value, and its difference from the one before */
    golomb_model sizes[DELTA_CONTEXTS];
    adaptive_flag falls[DELTA_CONTEXTS];
} delta_model;

/* Codes a value as its difference from the last one, under a model that the last difference picks.
 * A reader must stop at a value that is out of range, or later ones could overflow. */
static inline int code_delta(two_way io, delta_model *model, int value) {
    int change = value - model->value;
    int size = code_golomb(io, &model->sizes[min_int(abs(model->change), DELTA_CONTEXTS - 1)],
                           abs(change));
    int falls =
        size && code_flag(io, &model->falls[1 + clamp_int(model->change, -1, 1)], change < 0);
    model->change = falls ? -size : size;
    return model->value += model->change;
}

#endif
