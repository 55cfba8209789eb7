#ifndef EMG_PREDICTIVE_ENCODER_H
#define EMG_PREDICTIVE_ENCODER_H

#include "dsp/isa.h"
#include "entropy/range.h"

EMG_KERNEL(size_t, emg_encoder_workspace, const emg_block *block);

/* Encodes into one stream for each segment. */
EMG_KERNEL(void, emg_encode_segments, const emg_block *block, emg_effort effort,
           const int32_t *samples, range_encoder *coders, int segments);

#endif
