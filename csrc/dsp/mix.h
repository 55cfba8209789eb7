/* Signals as weighted sums of other signals, and the covariance from which to choose the weights.
 */
#ifndef EMG_DSP_MIX_H
#define EMG_DSP_MIX_H

#include "dsp/isa.h"

/* out[i][t] = the sum over j, in order, of matrix[i][j] * in[j][t]. Rows are `length` apart. */
EMG_KERNEL(void, emg_mix_rows, const float *matrix, const float *in, int inputs, float *out,
           int outputs, int length);

/* The lower triangle of the mean products of `count` signals, from about one sample in `thinning`.
 * Each sample first loses `emphasis` times the one before. `rows` is scratch for a Gram row a
 * signal. */
EMG_KERNEL(void, emg_covary, const float *signals, int count, int length, int thinning,
           float emphasis, float *rows, double *covariance);

/* The same, on the given instruction set. */
#define emg_mix(simd, ...) EMG_DISPATCH(simd, emg_mix_rows)(__VA_ARGS__)
#define emg_covariance(simd, ...) EMG_DISPATCH(simd, emg_covary)(__VA_ARGS__)

#endif
