#include <math.h>

#include "trips.h"

uint64_t random_bits(void) {
    static uint64_t state = 1;
    state ^= state << 13, state ^= state >> 7, state ^= state << 17;
    return state;
}

static double uniform(void) { return (double)(random_bits() >> 11) * 0x1p-52 - 1; }

static double sample_of(signal_kind kind, int t, double coloured) {
    switch (kind) {
    case BURSTS:
        return coloured * (t % 300 < 120 ? 0.01 : 0.0005);
    case RAILS:
        return t % 2 ? 1 : -1;
    case WHITE:
        return uniform();
    case SPIKES:
        return random_bits() % 97 ? 0 : uniform();
    case CLIPPED:
        return fmax(-1, fmin(1, coloured));
    case STUCK_AT_PEAK:
        return 1;
    case PERIODIC:
        return t % 37 / 18.0 - 1;
    default:
        return 0;
    }
}

double *test_signal(signal_kind kind, int channels, int length, double peak) {
    double *samples = ARRAY(double, channels *length), last = 0, before = 0;
    for (int i = 0; i < channels * length; i++) {
        double coloured = 1.4 * last - 0.7 * before + uniform();
        before = last, last = coloured;
        samples[i] = peak * sample_of(kind, i % length, coloured);
        if (kind == BURSTS && i >= length)
            samples[i] = 0.2 * samples[i] + 0.9 * samples[i - length];
    }
    return samples;
}

int32_t *integer_signal(signal_kind kind, int channels, int length, double peak) {
    double *signal = test_signal(kind, channels, length, peak);
    int32_t *samples = ARRAY(int32_t, channels *length);
    for (int i = 0; i < channels * length; i++) samples[i] = (int32_t)floor(signal[i]);
    return samples;
}
