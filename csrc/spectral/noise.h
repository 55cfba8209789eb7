/* Seeded noise with a given envelope. */
#ifndef EMG_SPECTRAL_NOISE_H
#define EMG_SPECTRAL_NOISE_H

#include "spectral/envelope.h"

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
