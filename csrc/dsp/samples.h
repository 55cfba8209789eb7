/* Converts between signals and 16-bit or 32-bit integer samples, in one pass. */
#ifndef EMG_DSP_SAMPLES_H
#define EMG_DSP_SAMPLES_H

#include "dsp/isa.h"

/* Sample i is centre + round(signals[0][i] * gains[0] + signals[1][i] * gains[1] + additions[i]),
 * in double precision with ties to even, limited to their range. The second signal and the
 * additions may be NULL. */
typedef struct {
    const float *signals[2];
    double gains[2];
    int32_t centre;
    const double *additions;
} sample_recipe;

/* Makes samples of `size` bytes, 2 or 4. */
EMG_KERNEL(void, emg_make_samples, const sample_recipe *recipe, int length, void *samples,
           int size);

/* Returns the squared error of such samples against the original ones. */
EMG_KERNEL(double, emg_squared_error, const void *samples, const void *originals, int length,
           int size);

/* Gives the sum of the samples' distances from `centre`, and that of their squares. */
EMG_KERNEL(void, emg_sum_deviations, const void *samples, int length, int size, int32_t centre,
           double sums[2]);

/* Gives those distances times `gain`. */
EMG_KERNEL(void, emg_scale_deviations, const void *samples, int length, int size, int32_t centre,
           double gain, float *signal);

#define emg_moments(simd, ...) EMG_DISPATCH(simd, emg_sum_deviations)(__VA_ARGS__)
#define emg_deviations(simd, ...) EMG_DISPATCH(simd, emg_scale_deviations)(__VA_ARGS__)
#define emg_samples(simd, ...) EMG_DISPATCH(simd, emg_make_samples)(__VA_ARGS__)
#define emg_sample_error(simd, ...) EMG_DISPATCH(simd, emg_squared_error)(__VA_ARGS__)

#endif
