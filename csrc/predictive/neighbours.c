#include "predictive/neighbours.h"

#include "dsp/gram.h"
#include "dsp/integer.h"
#include "dsp/vec.h"

/* Adds eight first differences of every channel to `rows`. Each excerpt is scaled to the same total
 * energy, so that bursts do not decide alone. */
static void add_excerpt(const emg_block *block, const int32_t *samples, float *rows) {
    f32x8 energy = f8_set(0.01f);
    for (int c = 0; c < block->channels; c++, samples += block->length) {
        f32x8 change = i8_to_float(i8_sub(i8_load(samples + 1), i8_load(samples)));
        f8_store(rows + c * GRAM_STRIDE, change);
        energy = f8_mac(energy, change, change);
    }
    f32x8 gain = f8_set(1 / sqrtf(f8_sum(energy)));
    for (int c = 0; c < block->channels; c++)
        f8_store(rows + c * GRAM_STRIDE, f8_mul(gain, f8_load(rows + c * GRAM_STRIDE)));
}

void ISA(emg_channel_covariance)(const emg_block *block, const int32_t *samples, int budget,
                                 float *rows, double *covariance) {
    int span = block->length - 1, count = min_int(span, budget) / LANES, filled = 0;
    memset(covariance, 0, sizeof(double) * (size_t)(block->channels * block->channels));
    for (int index = 0; index < count; index++) {
        add_excerpt(block, samples + excerpt_start(index, count, span), rows + filled);
        filled += LANES;
        if (filled == GRAM_SAMPLES || index == count - 1) {
            ISA(emg_gram_add)(rows, block->channels, filled, covariance);
            filled = 0;
        }
    }
}

/* This is a Cholesky factorisation that pivots on the variance each candidate would explain. */
int ISA(emg_pick_neighbours)(const double *covariance, int channels, int channel, int most,
                             double *scratch, int *picked) {
    double *shared = scratch, *unexplained = scratch + channels, *columns = scratch + 2 * channels;
    for (int c = 0; c < channel; c++) {
        shared[c] = covariance[channel * channels + c];
        unexplained[c] = covariance[c * channels + c];
    }
    for (int count = 0; count < most; count++) {
        int best = -1;
        double best_gain = 0;
        for (int c = 0; c < channel; c++) {
            if (unexplained[c] <= 1e-5 * covariance[c * channels + c]) continue;
            double gain = shared[c] * shared[c] / unexplained[c];
            if (gain > best_gain) best = c, best_gain = gain;
        }
        if (best < 0) return count;
        picked[count] = best;

        double *column = columns + count * channels, norm = 1 / sqrt(unexplained[best]);
        double along = shared[best] * norm;
        for (int c = 0; c < channel; c++)
            column[c] = covariance[max_int(c, best) * channels + min_int(c, best)];
        for (const double *earlier = columns; earlier < column; earlier += channels)
            for (int c = 0; c < channel; c++) column[c] -= earlier[c] * earlier[best];
        for (int c = 0; c < channel; c++) {
            column[c] *= norm;
            shared[c] -= column[c] * along;
            unexplained[c] -= column[c] * column[c];
        }
    }
    return most;
}
