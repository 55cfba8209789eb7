#ifndef EMG_PREDICTIVE_DECODER_H
#define EMG_PREDICTIVE_DECODER_H

#include "dsp/isa.h"
#include "predictive/segments.h"

EMG_KERNEL(size_t, emg_decoder_workspace, const emg_block *block);

/* Decodes from one stream for each segment. Returns 0 if a model is malformed. */
EMG_KERNEL(int, emg_decode_segments, const emg_block *block, range_decoder *coders, int segments,
           void *samples, int sample_size);

/* Mirrors emg_encode_stretch. */
EMG_KERNEL(void, emg_decode_stretch, const segment_grid *grid, int channel, int32_t *samples,
           const channel_model *model, void *progress, range_decoder *coder);

#endif
