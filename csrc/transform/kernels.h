/* The functions of transform.h, for each instruction set. */
#ifndef EMG_TRANSFORM_KERNELS_H
#define EMG_TRANSFORM_KERNELS_H

#include "entropy/streams.h"
#include "transform/workspace.h"

EMG_KERNEL(void, emg_analyse, const transform_job *job, const float *samples, float step,
           component *signal);
EMG_KERNEL(void, emg_transform_frames, const transform_job *job, framing frames, float *signal);
EMG_KERNEL(double, emg_estimate_error, const component *signal, float step, int thinning);
EMG_KERNEL(quantised, emg_quantise, const transform_job *job, component *signal, float step,
           float lambda_scale);
EMG_KERNEL(void, emg_write_component, const transform_job *job, const component *signal,
           stream_writer *writer);
EMG_KERNEL(int, emg_read_component, const transform_job *job, component *signal,
           range_decoder *coders, int streams);

/* Fits both envelopes to `magnitudes`, which are in the order of the coefficients. */
EMG_KERNEL(void, emg_fit_envelopes, const transform_memory *memory, const float *magnitudes,
           int rounds, component *signal);

static inline int framed_length(framing frames) {
    int length = 0;
    for (int f = 0; f < frames.count; f++) length += 1 << frames.orders[f];
    return length;
}

#endif
