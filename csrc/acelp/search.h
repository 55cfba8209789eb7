/* The encoder's frame loop. */
#ifndef EMG_ACELP_SEARCH_H
#define EMG_ACELP_SEARCH_H

#include "acelp/acelp.h"

EMG_KERNEL(void, emg_encode_frame, emg_acelp_encoder *encoder, const float *samples,
           emg_acelp_frame *frame);

#endif
