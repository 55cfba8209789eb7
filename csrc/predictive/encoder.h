#ifndef EMG_PREDICTIVE_ENCODER_H
#define EMG_PREDICTIVE_ENCODER_H

#include "dsp/isa.h"
#include "predictive/segments.h"

EMG_KERNEL(size_t, emg_encoder_workspace, const emg_block *block);

/* Encodes into one stream for each segment. `models` is NULL, or receives each channel's. */
EMG_KERNEL(void, emg_encode_segments, const emg_block *block, emg_effort effort,
           const int32_t *samples, range_encoder *coders, int segments, channel_model *models);

/* Goes on with a channel in a grid of one segment, whose plane has its past filled in. */
EMG_KERNEL(void, emg_encode_stretch, const segment_grid *grid, int channel, const int32_t *samples,
           const channel_model *model, void *progress, float *predictions, range_encoder *coder);

#endif
