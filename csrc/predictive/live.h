/* The predictive coder in short stretches, each going on where the last one ended. Models are
 * fitted to samples already seen, and sent when they change. */
#ifndef EMG_PREDICTIVE_LIVE_H
#define EMG_PREDICTIVE_LIVE_H

#include "emgcodec.h"

/* In all of these the block's workspace is the stream's state, of this size for its longest
 * stretch. It starts as zeros, and the first stretch must be fresh. */
size_t emg_stretch_state_size(int channels);

enum { EMG_STRETCH = EMG_ACELP_FRAME };

typedef enum {
    STRETCH_CONTINUES,
    STRETCH_NEW_MODELS,
    STRETCH_FRESH /* new models, and nothing of the stretches before */
} stretch_kind;

/* Fits the models that the next stretch with new ones will send. `past` has a predictive encoder's
 * workspace. */
void emg_stretch_fit(const emg_block *past, const int32_t *samples, void *state);

/* Returns the size, or SIZE_MAX if it might not fit in `capacity`. */
size_t emg_stretch_encode(const emg_block *block, stretch_kind kind, const int32_t *samples,
                          uint8_t *payload, size_t capacity);

/* Returns 0 if the payload is malformed; the next stretch must then be fresh. */
int emg_stretch_decode(const emg_block *block, stretch_kind kind, const uint8_t *payload,
                       size_t size, int32_t *samples);

#endif
