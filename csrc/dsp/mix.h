/* Signals as weighted sums of other signals, and the covariance from which to choose the weights.
 */
#ifndef EMG_DSP_MIX_H
#define EMG_DSP_MIX_H

#include "dsp/isa.h"

/* Row i of a mix is the sum over j, in order, of matrix[i][j] * in[j]. */
typedef struct {
    const float *matrix;
    float *const *in, *const *out;
    int inputs, outputs; /* each at most EMG_MAX_CHANNELS */
    int length;
} mix_job;

/* Puts the mix in `out`. Stretches of `out` that are wholly under `faint` in size stay as they are.
 */
EMG_KERNEL(void, emg_mix_rows, const mix_job *mix, float faint);

/* Gives the squared distance of each row of the mix from that of `out`. Zeros in `in` take no time.
 */
EMG_KERNEL(void, emg_mix_misses, const mix_job *mix, double *misses);

/* Gives the lower triangle of the mean products of `count` signals, from about one sample in
 * `thinning`. Each sample first loses `emphasis` times the one before. `rows` is scratch for a Gram
 * row a signal. */
EMG_KERNEL(void, emg_covary, const float *signals, ptrdiff_t stride, int count, int length,
           int thinning, float emphasis, float *rows, double *covariance);

/* These call the kernels on the given instruction set. */
#define emg_mix(simd, ...) EMG_DISPATCH(simd, emg_mix_rows)(__VA_ARGS__)
#define emg_misses(simd, ...) EMG_DISPATCH(simd, emg_mix_misses)(__VA_ARGS__)
#define emg_covariance(simd, ...) EMG_DISPATCH(simd, emg_covary)(__VA_ARGS__)

#endif
