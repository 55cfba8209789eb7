/* A channel's envelope in time and frequency, as small integers, and their entropy coding. */
#ifndef EMG_SPECTRAL_ENVELOPE_H
#define EMG_SPECTRAL_ENVELOPE_H

#include <stddef.h>
#include <stdint.h>

enum {
    SPECTRAL_ORDER = 10,
    SPECTRAL_SPAN = 24, /* frames that share a spectrum */
    SPECTRAL_TOP_LEVEL = 255,
    SPECTRAL_MAX_RATIO = 48
};

typedef struct {
    int frames;
    int32_t *levels; /* one a frame, in quarter octaves; 0 is silence */
    int32_t *ratios; /* SPECTRAL_ORDER log-area ratios for each span */
} emg_envelope;

/* Returns the stream's size, which is more than `capacity` if it did not fit. */
size_t emg_envelope_pack(const emg_envelope *envelope, uint8_t *stream, size_t capacity);

/* Any stream gives values within the limits above. */
void emg_envelope_unpack(emg_envelope *envelope, const uint8_t *stream, size_t size);

#endif
