/* What the encoder and the decoder of live ACELP packets share.
 *
 * A channel's levels are its scale, its baseline and its baseline step. Before its ACELP frame, a
 * channel may have absolute side information, which states all three, or a baseline delta. */
#ifndef EMG_LIVE_PACKET_H
#define EMG_LIVE_PACKET_H

#include <string.h>

#include "acelp/acelp.h"

enum { STREAM_VERSION = 1, ACELP_MODE = 0, SEQUENCE_BITS = 12 };

/* A packet's flags. */
enum { PACKET_SHORT = 1, PACKET_ALL_ABSOLUTE = 2, PACKET_DRIFTS = 4 };

/* Each channel sends absolute side information every ABSOLUTE_SPACING packets, so that a decoder
 * soon recovers from a loss. The other constants describe the fields. */
enum {
    ABSOLUTE_SPACING = 5,
    TYPE_BITS = 4,
    SCALE_BITS = 4,
    UNIT_SCALE = 8,
    MAX_SCALE = (1 << SCALE_BITS) - 1,
    BASELINE_STEP_BITS = 5,
    PAIRS_BITS = 4, /* how many pairs of bits the baseline takes */
    DELTA_BITS = 3,
    MAX_DELTA = 3,
    MAX_BASELINE = (1 << 29) - 1
};

/* The fields of the packet's latest absolute side information. Channels are much alike, so one bit
 * can say that the next channel's field is the same. */
typedef struct {
    int scale, baseline_step, pairs;
} absolute_fields;

#define DEFAULT_ABSOLUTE_FIELDS ((absolute_fields){UNIT_SCALE, 0, 0})

static inline double power_of(double base, int exponent) {
    double power = 1;
    for (int i = 0; i < (exponent < 0 ? -exponent : exponent); i++) power *= base;
    return exponent < 0 ? 1 / power : power;
}

/* Returns the factor from the ACELP decoder's output to samples. */
static inline double scale_value(int scale) { return power_of(256, scale - UNIT_SCALE); }

/* Returns the quantiser step of the baseline. */
static inline double baseline_step_value(const emg_live_levels *levels) {
    return scale_value(levels->scale) * power_of(2, levels->baseline_step - 22);
}

static inline int has_absolute(uint64_t sequence, int channel, int flags) {
    return flags & PACKET_ALL_ABSOLUTE || (sequence + (uint64_t)channel) % ABSOLUTE_SPACING == 0;
}

/* Clears the past excitation, as both sides do at absolute side information. In a periodic signal
 * the pitch predictor would otherwise carry the error of a loss forward without end. */
static inline void forget_excitation(emg_acelp_decoder *coder) {
    memset(coder->synthesis.excitation, 0, sizeof coder->synthesis.excitation);
}

/* Returns the baseline at a sample. It moves linearly through a frame. */
static inline double baseline_at(double from, double to, int sample) {
    return from + (to - from) * ((sample + 1) / (double)FRAME);
}

typedef struct {
    emg_acelp_decoder coder;
    emg_live_levels levels;
    uint16_t lsf[EMG_ACELP_LSF_SPLITS];
} live_decoder_channel;

/* Writes the body of the next packet, without its framing. Returns its size, and sets its flags. */
size_t emg_live_body(emg_live_encoder *encoder, const double *samples, int count, uint8_t *body,
                     int *flags);

void emg_live_decoder_init(live_decoder_channel *channels, int count, int pulses, emg_simd simd);

/* Writes 160 samples a channel. Returns the bytes of `body` that it used, or 0 if they ran out. */
size_t emg_live_decode(live_decoder_channel *channels, int count, uint64_t sequence, int is_fresh,
                       int flags, const uint8_t *body, size_t size, double *samples);

/* Stands in for a lost packet: each channel rings down to its baseline. */
void emg_live_conceal(live_decoder_channel *channels, int count, double *samples);

#endif
