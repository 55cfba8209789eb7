/* What the encoder and the decoder of live ACELP packets share. */
#ifndef EMG_LIVE_PACKET_H
#define EMG_LIVE_PACKET_H

#include <string.h>

#include "acelp/acelp.h"

/* A packet's flags. */
enum { PACKET_SHORT = 1, PACKET_ALL_KEYS = 2, PACKET_DRIFTS = 4 };

/* A key states a channel's levels outright, so a decoder that missed some has them again soon. */
enum {
    KEY_SPACING = 5,
    TYPE_BITS = 4,
    SCALE_BITS = 4,
    UNIT_SCALE = 8,
    MAX_SCALE = (1 << SCALE_BITS) - 1,
    QUANTUM_BITS = 5,
    PAIRS_BITS = 4, /* how many pairs of bits the baseline takes */
    NUDGE_BITS = 3,
    MAX_NUDGE = 3,
    MAX_BASELINE = (1 << 29) - 1
};

/* Channels are much alike, so one bit says that a field is as in the packet's key before. */
typedef struct {
    int scale, quantum, pairs;
} key_fields;

#define BEFORE_FIRST_KEY ((key_fields){UNIT_SCALE, 0, 0})

static inline double power_of(double base, int exponent) {
    double power = 1;
    for (int i = 0; i < (exponent < 0 ? -exponent : exponent); i++) power *= base;
    return exponent < 0 ? 1 / power : power;
}

/* Of a sample, for each unit that the frames decode to. */
static inline double scale_value(int scale) { return power_of(256, scale - UNIT_SCALE); }

/* Of the baseline. */
static inline double quantum_value(const emg_live_levels *levels) {
    return scale_value(levels->scale) * power_of(2, levels->quantum - 22);
}

static inline int has_key(uint64_t sequence, int channel, int flags) {
    return flags & PACKET_ALL_KEYS || (sequence + (uint64_t)channel) % KEY_SPACING == 0;
}

/* At a key. In a periodic signal the pitch predictor would otherwise carry a loss on and on. */
static inline void forget_excitation(emg_acelp_decoder *coder) {
    memset(coder->synthesis.excitation, 0, sizeof coder->synthesis.excitation);
}

/* The baseline moves evenly through a frame. */
static inline double baseline_at(double from, double to, int sample) {
    return from + (to - from) * ((sample + 1) / (double)FRAME);
}

typedef struct {
    emg_acelp_decoder coder;
    emg_live_levels levels;
    uint16_t lsf[EMG_ACELP_LSF_SPLITS];
} live_decoder_channel;

/* The body of the next packet, without its framing. Returns its size, and sets its flags. */
size_t emg_live_body(emg_live_encoder *encoder, const double *samples, int count, uint8_t *body,
                     int *flags);

void emg_live_decoder_init(live_decoder_channel *channels, int count, int pulses, emg_simd simd);

/* Writes 160 samples a channel. Returns the bytes of `body` that it used, or 0 if they ran out. */
size_t emg_live_decode(live_decoder_channel *channels, int count, uint64_t sequence, int is_fresh,
                       int flags, const uint8_t *body, size_t size, double *samples);

/* Stands in for a lost packet: each channel rings down to its baseline. */
void emg_live_conceal(live_decoder_channel *channels, int count, double *samples);

#endif
