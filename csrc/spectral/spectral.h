/* The spectral coder's core: a noise-excited LP vocoder. See docs/design-spectral.md.
 *
 * envelope.c range-codes a channel's envelope: a level for each frame, and the log-area ratios of
 * an LP filter for each span of frames. noise.c makes the samples:
 *
 *     SplitMix64 noise -> frequency-warped all-pole filter -> gain ramps that meet each level */
#ifndef EMG_SPECTRAL_SPECTRAL_H
#define EMG_SPECTRAL_SPECTRAL_H

#include <stddef.h>
#include <stdint.h>

enum {
    SPECTRAL_ORDER = 10,
    SPECTRAL_SPAN = 24, /* frames that share a spectrum */
    SPECTRAL_TOP_LEVEL = 255,
    SPECTRAL_MAX_RATIO = 48
};

/* The factor by which one quantiser step changes area ratio `index`. The first two are finer. */
static inline double spectral_ratio_step(int index) { return index < 2 ? 1.125 : 1.25; }

typedef struct {
    int frames;
    int32_t *levels; /* one a frame, in quarter octaves; 0 is silence */
    int32_t *ratios; /* SPECTRAL_ORDER log-area ratios for each span */
} emg_envelope;

/* Packs the envelope. Returns the stream's size, which is more than `capacity` if it did not
 * fit. */
size_t emg_envelope_pack(const emg_envelope *envelope, uint8_t *stream, size_t capacity);

/* Unpacks the envelope. Any stream, even a damaged one, gives values within the limits above. */
void emg_envelope_unpack(emg_envelope *envelope, const uint8_t *stream, size_t size);

typedef struct {
    int frame;     /* samples in each frame but the last */
    int warp;      /* 0 or more: how far the filter's detail moves to low frequencies */
    int spikiness; /* 0 or more: from Gaussian noise to rare impulses */
    uint32_t seed;
} emg_noise;

/* Writes `length` finite samples, which must end in the envelope's last frame. A frame at the top
 * level has an RMS of about 1. */
void emg_noise_synthesise(const emg_noise *noise, const emg_envelope *envelope, double *samples,
                          int length);

#endif
