#include "spectral/spectral.h"

#include <math.h>

#include "dsp/integer.h"

enum { LEVELLING_PASSES = 3 };

#define LARGEST 0x1p40 /* rounding can make the sharpest filters unstable */
#define NEGLIGIBLE 0x1p-600

/* Returns the next number of the SplitMix64 generator. */
static uint64_t next_random(uint64_t *state) {
    uint64_t z = *state += 0x9E3779B97F4A7C15u;
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9u;
    z = (z ^ z >> 27) * 0x94D049BB133111EBu;
    return z ^ z >> 31;
}

/* Returns a sample of white noise. It is a bell-shaped value that spikiness shrinks unless a second
 * draw is near zero, which leaves rare impulses. */
static double excitation(uint64_t *state, int spikiness) {
    uint64_t bits = next_random(state);
    int sum = 0;
    for (int i = 0; i < 4; i++) sum += (int)(bits >> 12 * i & 4095);
    double x = (double)(bits >> 48) * 0x1p-16 * spikiness;
    return (sum - 8190) * 0x1p-12 / (1 + x * x);
}

static double reflection(int index, int32_t ratio) {
    double area = 1;
    for (int i = ratio < 0 ? -ratio : ratio; i > 0; i--) area *= spectral_ratio_step(index);
    return (ratio < 0 ? 1 - area : area - 1) / (area + 1);
}

/* Converts log-area ratios to the coefficients `a`. Returns the input gain at which every filter
 * gives the same power. */
static double predictor(const int32_t *ratios, double a[SPECTRAL_ORDER]) {
    double power = 1;
    for (int m = 0; m < SPECTRAL_ORDER; m++) {
        double k = reflection(m, ratios[m]), before[SPECTRAL_ORDER];
        for (int j = 0; j < m; j++) before[j] = a[j];
        for (int j = 0; j < m; j++) a[j] += k * before[m - 1 - j];
        a[m] = k;
        power *= 1 - k * k;
    }
    return sqrt(power);
}

/* Fills `samples` with noise through the warped all-pole filter, whose delays are all-pass
 * sections. Those pass part of the new output at once, so the output is solved for: tap j is
 * `known[j] + direct[j] * output`. */
static void colour(const emg_noise *noise, const int32_t *ratios, double *samples, int length) {
    double pole = noise->warp / (noise->warp + 8.0), direct[SPECTRAL_ORDER];
    for (int j = 0; j < SPECTRAL_ORDER; j++) direct[j] = -pole * (j ? direct[j - 1] : 1);
    double taps[SPECTRAL_ORDER + 1] = {0}, input = 0;
    uint64_t state = noise->seed;
    for (int at = 0; at < length; ratios += SPECTRAL_ORDER) {
        double a[SPECTRAL_ORDER], gain = predictor(ratios, a), loop = 1;
        for (int j = 0; j < SPECTRAL_ORDER; j++) loop += a[j] * direct[j];
        if (loop < 1 / LARGEST) loop = 1 / LARGEST;
        for (int end = min_int(at + SPECTRAL_SPAN * noise->frame, length); at < end; at++) {
            /* This pole undoes the tilt that warping gives to the density of power. */
            input = excitation(&state, noise->spikiness) + pole * input;
            double known[SPECTRAL_ORDER], sum = gain * input, tap = 0;
            for (int j = 0; j < SPECTRAL_ORDER; j++) {
                known[j] = tap = (taps[j] + pole * taps[j + 1]) - pole * tap;
                sum -= a[j] * tap;
            }
            double output = sum / loop;
            output = output > LARGEST ? LARGEST : output < -LARGEST ? -LARGEST : output;
            samples[at] = taps[0] = output;
            for (int j = 0; j < SPECTRAL_ORDER; j++) taps[j + 1] = known[j] + direct[j] * output;
        }
    }
}

/* Returns the gain that would bring these samples to their level. */
static double correction(int32_t level, const double *samples, int count) {
    static const double quarters[4] = {1, 0.84375, 0.70703125, 0.59375};
    double energy = 0;
    for (int i = 0; i < count; i++) energy += samples[i] * samples[i];
    if (level == 0 || energy < NEGLIGIBLE) return 0;
    int drop = SPECTRAL_TOP_LEVEL - level;
    return quarters[drop % 4] / (double)((uint64_t)1 << drop / 4) / sqrt(energy / count);
}

/* Returns the gain at the edge of two frames. It is their harmonic mean, which stays near the
 * smaller, so that a burst does not leak into the rest before it. */
static double between(double a, double b) { return a + b > 0 ? 2 * a * b / (a + b) : 0; }

/* Scales each frame toward its level. The gain moves in ramps, since steps would add high
 * frequencies. Ramps miss each level a little, which the next pass corrects. */
static void level_frames(const emg_envelope *envelope, int frame, double *samples, int length) {
    double own = correction(envelope->levels[0], samples, min_int(frame, length)), left = own;
    for (int f = 0; f < envelope->frames; f++) {
        int count = min_int(frame, length), rest = length - count;
        double next =
            rest ? correction(envelope->levels[f + 1], samples + count, min_int(frame, rest)) : own;
        double right = between(own, next);
        for (int i = 0; i < count; i++) {
            double t = (2 * i + 1.0 - count) / count;
            samples[i] *= own + ((t < 0 ? left : right) - own) * (t < 0 ? -t : t);
        }
        samples += count;
        length = rest;
        left = right;
        own = next;
    }
}

void emg_noise_synthesise(const emg_noise *noise, const emg_envelope *envelope, double *samples,
                          int length) {
    colour(noise, envelope->ratios, samples, length);
    for (int pass = 0; pass < LEVELLING_PASSES; pass++)
        level_frames(envelope, noise->frame, samples, length);
}
