/* Round trips: an encoder's output goes through the decoder's target, and seeds its fuzzing. */
#ifndef EMG_TESTS_TRIPS_H
#define EMG_TESTS_TRIPS_H

#include "harness.h"

typedef enum {
    BURSTS,
    SILENCE,
    RAILS,
    WHITE,
    SPIKES,
    CLIPPED,
    STUCK_AT_PEAK,
    PERIODIC,
    SIGNAL_KINDS
} signal_kind;

/* Seeded. Channels lie one after another, and reach from -1 to 1 times `peak`. */
double *test_signal(signal_kind kind, int channels, int length, double peak);
int32_t *integer_signal(signal_kind kind, int channels, int length, double peak);
uint64_t random_bits(void);

/* Runs the target on what was put in `message`, saves that as a seed, and empties it. */
input deliver(const char *target_name, buffer *message);

void acelp_trips(void), live_acelp_trips(void), predictive_trips(void), live_predictive_trips(void),
    transform_trips(void), residual_trips(void), mix_trips(void), spectral_trips(void),
    raw_bits_trips(void), text_trips(void);

#endif
