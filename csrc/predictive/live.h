/* The predictive coder for live frames, each of which continues from the one before. Models are
 * fitted to samples already seen, and are sent when they change. */
#ifndef EMG_PREDICTIVE_LIVE_H
#define EMG_PREDICTIVE_LIVE_H

#include "emgcodec.h"

/* Returns the size of a stream's state. The functions below take that state as the block's
 * workspace. It starts as zeros, and the first frame must be fresh. */
size_t emg_predictive_live_size(int channels);

enum { LIVE_FRAME = EMG_ACELP_FRAME };

typedef enum {
    LIVE_CONTINUES,
    LIVE_NEW_MODELS,
    LIVE_FRESH /* new models, and no state from earlier frames */
} live_frame_kind;

/* Fits the models that the next frame with new models will send. `past` has a predictive encoder's
 * workspace. */
void emg_predictive_live_fit(const emg_block *past, const int32_t *samples, void *state);

/* Returns the size, or SIZE_MAX if it might not fit in `capacity`. */
size_t emg_predictive_live_encode(const emg_block *block, live_frame_kind kind,
                                  const int32_t *samples, uint8_t *payload, size_t capacity);

/* Returns 0 if the payload is malformed; the next frame must then be fresh. */
int emg_predictive_live_decode(const emg_block *block, live_frame_kind kind, const uint8_t *payload,
                               size_t size, int32_t *samples);

#endif
