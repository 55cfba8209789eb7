#include "dsp/mix.h"

#include "dsp/gram.h"
#include "dsp/integer.h"
#include "dsp/vec.h"

enum { MIX_ROWS = 3, MIX_VECTORS = 4, MIX_SPAN = MIX_VECTORS * LANES, MIX_STRETCH = 8 * MIX_SPAN };

EMG_INLINE void mix_tile(const float *const weights[MIX_ROWS], const float *in, int inputs,
                         size_t length, float *const out[MIX_ROWS], int at) {
    f32x8 sums[MIX_ROWS * MIX_VECTORS];
    EMG_UNROLL
    for (int k = 0; k < MIX_ROWS * MIX_VECTORS; k++) sums[k] = f8_zero();
    for (int j = 0; j < inputs; j++, in += length) {
        EMG_UNROLL
        for (int k = 0; k < MIX_ROWS * MIX_VECTORS; k++)
            sums[k] = f8_mac(sums[k], f8_set(weights[k / MIX_VECTORS][j]),
                             f8_load(in + at + k % MIX_VECTORS * LANES));
    }
    EMG_UNROLL
    for (int k = 0; k < MIX_ROWS * MIX_VECTORS; k++)
        f8_store(out[k / MIX_VECTORS] + at + k % MIX_VECTORS * LANES, sums[k]);
}

/* A stretch of all the inputs stays in cache while every output is made from it. */
void ISA(emg_mix_rows)(const float *matrix, const float *in, int inputs, float *out, int outputs,
                       int length) {
    int tiled = length - length % MIX_SPAN;
    for (int start = 0; start < tiled; start += MIX_STRETCH) {
        for (int top = 0; top < outputs; top += MIX_ROWS) {
            const float *weights[MIX_ROWS];
            float *rows[MIX_ROWS];
            for (int i = 0; i < MIX_ROWS; i++) {
                weights[i] = matrix + min_int(top + i, outputs - 1) * inputs;
                rows[i] = out + (size_t)min_int(top + i, outputs - 1) * (size_t)length;
            }
            for (int at = start; at < min_int(start + MIX_STRETCH, tiled); at += MIX_SPAN)
                mix_tile(weights, in, inputs, (size_t)length, rows, at);
        }
    }
    for (int i = 0; i < outputs; i++) {
        for (int at = tiled; at < length; at++) {
            float sum = 0;
            for (int j = 0; j < inputs; j++)
                sum += matrix[i * inputs + j] * in[(size_t)j * (size_t)length + (size_t)at];
            out[(size_t)i * (size_t)length + (size_t)at] = sum;
        }
    }
}

void ISA(emg_covary)(const float *signals, int count, int length, int thinning, float emphasis,
                     float *rows, double *covariance) {
    int excerpts = (length - 1) / LANES / thinning, filled = 0;
    memset(covariance, 0, sizeof(double) * (size_t)(count * count));
    for (int index = 0; index < excerpts; index++) {
        const float *at = signals + 1 + excerpt_start(index, excerpts, length - 1);
        for (int i = 0; i < count; i++, at += length)
            f8_store(rows + i * GRAM_STRIDE + filled,
                     f8_mac(f8_load(at), f8_set(-emphasis), f8_load(at - 1)));
        filled += LANES;
        if (filled == GRAM_SAMPLES || index == excerpts - 1) {
            ISA(emg_gram_add)(rows, count, filled, covariance);
            filled = 0;
        }
    }
    for (int i = 0; i < count * count; i++) covariance[i] /= max_int(1, excerpts * LANES);
}
