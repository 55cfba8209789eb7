/* Converts between a channel's samples and the range that its frames code, in one pass each way. */
#ifndef EMG_ACELP_SCALING_H
#define EMG_ACELP_SCALING_H

#include "dsp/isa.h"

/* Scales finite values to a peak of EMG_ACELP_PEAK. Returns the peak they had, or 1 for zeros. */
EMG_KERNEL(double, emg_to_full_scale, const double *values, size_t count, float *scaled);

/* Sample i is centre + round(values[i] * scale), with ties to even, limited to its range. */
EMG_KERNEL(void, emg_to_int16, const double *values, size_t count, double scale, int16_t centre,
           int16_t *samples);

#define emg_acelp_to_full_scale(simd, ...) EMG_DISPATCH(simd, emg_to_full_scale)(__VA_ARGS__)
#define emg_acelp_to_int16(simd, ...) EMG_DISPATCH(simd, emg_to_int16)(__VA_ARGS__)

#endif
