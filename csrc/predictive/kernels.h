/* The encoder's and the decoder's loops, which are compiled once for each instruction set. */
#ifndef EMG_PREDICTIVE_KERNELS_H
#define EMG_PREDICTIVE_KERNELS_H

#include "dsp/isa.h"
#include "predictive/segments.h"

EMG_KERNEL(size_t, emg_encoder_workspace, const emg_block *block);

/* Encodes into one stream for each segment. `models` is NULL, or receives each channel's. */
EMG_KERNEL(void, emg_encode_segments, const emg_block *block, emg_effort effort,
           const int32_t *samples, range_encoder *coders, int segments, channel_model *models);

/* Encodes a channel's next live frame. The layout has one segment, and the caller has filled in the
 * signal's past. */
EMG_KERNEL(void, emg_encode_live_frame, const segment_layout *layout, int channel,
           const int32_t *samples, const channel_model *model, void *progress, float *predictions,
           range_encoder *coder);

EMG_KERNEL(size_t, emg_decoder_workspace, const emg_block *block);

/* Decodes from one stream for each segment. Returns 0 if a model is malformed. */
EMG_KERNEL(int, emg_decode_segments, const emg_block *block, range_decoder *coders, int segments,
           void *samples, int sample_size);

/* Undoes emg_encode_live_frame. */
EMG_KERNEL(void, emg_decode_live_frame, const segment_layout *layout, int channel, int32_t *samples,
           const channel_model *model, void *progress, range_decoder *coder);

#endif
