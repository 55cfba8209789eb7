/* Sizes and limits that the ACELP tools share. */
#ifndef EMG_ACELP_ACELP_H
#define EMG_ACELP_ACELP_H

#include "dsp/integer.h"
#include "dsp/isa.h"

enum {
    FRAME = EMG_ACELP_FRAME,
    SUBFRAME = EMG_ACELP_SUBFRAME,
    SUBFRAMES = EMG_ACELP_SUBFRAMES,
    ORDER = EMG_ACELP_ORDER,
    TRACKS = EMG_ACELP_TRACKS,
    MIN_LAG = EMG_ACELP_MIN_LAG,
    MAX_LAG = EMG_ACELP_MAX_LAG,
    HISTORY = EMG_ACELP_HISTORY,
    LP_WINDOW = 240,
    LP_SETS = 2,         /* LP analyses a frame */
    SUBFRAME_VECTORS = 5 /* vectors of eight samples */
};

/* Amplitudes under this count as zero, which keeps decaying signals out of the subnormals. */
#define ACELP_SILENCE 0x1p-32f

/* Added to energies before a division. */
#define ACELP_TINY_ENERGY 0x1p-80f

/* Codes one frame. It is the main loop of the encoder, in search.c. */
EMG_KERNEL(void, emg_encode_frame, emg_acelp_encoder *encoder, const float *samples,
           emg_acelp_frame *frame);

#endif
