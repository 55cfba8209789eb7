#include "transform/residual.h"

#include <math.h>

#include "entropy/two_way.h"

/* Each sweep corrects the errors that are within this share of the largest. */
#define SWEEP_SHARE 0.9

void emg_residual_choose(residual_layer *layer, int capacity, double *errors, int first, int length,
                         double excess) {
    const double smallest = ldexp(1, -MAX_CORRECTION_EXPONENT);
    for (double threshold = INFINITY; threshold >= smallest;) {
        double largest = 0;
        for (int i = 0; i < length; i++) {
            double size = fabs(errors[i]);
            if (!(size * smallest < 1)) return;
            if (size >= threshold) {
                if (excess <= 0 || layer->count == capacity) return;
                double amount = copysign(ldexp(1, ilogb(size / 0.75)), errors[i]);
                layer->positions[layer->count] = first + i;
                layer->amounts[layer->count++] = amount;
                errors[i] -= amount;
                excess -= size * size - errors[i] * errors[i];
                size = fabs(errors[i]);
            }
            largest = size > largest ? size : largest;
        }
        threshold = excess > 0 ? SWEEP_SHARE * largest : 0;
    }
}

/* Corrections come in clusters, so a gap is coded under a model that the gap before it picks. */
enum { SHORT_GAP = 16 };

static int code_corrections(two_way io, const residual_layer *layer, int length) {
    golomb_model gaps[2];
    delta_model exponents;
    memset(gaps, 0, sizeof gaps);
    memset(&exponents, 0, sizeof exponents);
    for (int i = 0, position = 0, gap = 0; i < layer->count; i++) {
        double amount = io.out ? layer->amounts[i] : 1;
        gap = code_golomb(io, &gaps[gap >= SHORT_GAP], io.out ? layer->positions[i] - position : 0);
        int exponent = code_delta(io, &exponents, ilogb(amount));
        int is_negative = code_bits(io, amount < 0, 1);
        position += gap;
        if (position >= length || abs(exponent) > MAX_CORRECTION_EXPONENT) return 0;
        if (!io.in) continue;
        layer->positions[i] = position;
        layer->amounts[i] = ldexp(is_negative ? -1 : 1, exponent);
    }
    return 1;
}

size_t emg_residual_pack(const residual_layer *layer, uint8_t *stream, size_t capacity) {
    range_encoder coder = emg_range_encoder(stream, capacity);
    int is_valid = code_corrections((two_way){&coder, NULL}, layer, INT32_MAX);
    size_t size = emg_range_finish(&coder);
    return is_valid && !coder.overflow ? size : capacity + 1;
}

int emg_residual_unpack(const residual_layer *layer, int length, const uint8_t *stream,
                        size_t size) {
    range_decoder coder = emg_range_decoder(stream, size);
    return code_corrections((two_way){NULL, &coder}, layer, length);
}
