/* With no view of the future, a channel's baseline follows the frame at hand where that is clearly
 * off, and otherwise only its long-run mean. */
#include <math.h>
#include <string.h>

#include "live/packet.h"

enum { DRIFT_HOLD = 8 };

/* In bits. A packet earns a little less than its allowance for levels, which repays any debt. */
#define PACKET_EARNINGS 8
#define CHANNEL_EARNINGS 7.5
#define MAX_CHANNEL_CREDIT 128
#define DEBT_BARRING_JUMPS 16 /* a channel */
#define DEBT_BARRING_NUDGES 24

/* In deviations of the frame. */
#define DRIFT_THRESHOLD 0.5
#define MEAN_THRESHOLD 0.08
#define JUMP_THRESHOLD 8

typedef struct {
    uint8_t *bytes;
    size_t position;
    key_fields last_key;
} body_writer;

static void put_field(body_writer *body, uint32_t value, int bits) {
    for (int i = 0; i < bits; i++, body->position++) {
        if (body->position % 8 == 0) body->bytes[body->position / 8] = 0;
        body->bytes[body->position / 8] |= (uint8_t)((value >> i & 1) << body->position % 8);
    }
}

static void put_key_field(body_writer *body, int value, int *last, int bits) {
    put_field(body, value != *last, 1);
    if (value != *last) put_field(body, (uint32_t)value, bits);
    *last = value;
}

static double limited(double value, double limit) { return fmax(-limit, fmin(limit, value)); }

typedef struct {
    double mean, rise; /* `rise` is from the frame's middle to its end */
    double deviation, peak;
} frame_survey;

static frame_survey survey(const double *samples, int count) {
    double halves[2] = {0, 0}, squares = 0, peak = 0;
    for (int n = 0; n < count; n++) halves[2 * n >= count] += samples[n] - samples[0];
    double mean = samples[0] + (halves[0] + halves[1]) / count;
    double rise = count == FRAME ? (halves[1] - halves[0]) / (FRAME / 2) : 0;
    for (int n = 0; n < count; n++) {
        double miss = samples[n] - mean - rise * (2 * n + 1 - FRAME) / FRAME;
        squares += miss * miss;
        peak = fabs(miss) > peak ? fabs(miss) : peak;
    }
    return (frame_survey){mean, rise, sqrt(squares / count), peak + fabs(rise)};
}

static double reach_of(const emg_live_channel *channel, frame_survey seen) {
    return seen.peak + fabs(seen.mean - channel->levels.baseline);
}

static int is_out_of_scale(const emg_live_channel *channel, frame_survey seen) {
    double reach = reach_of(channel, seen) / scale_value(channel->levels.scale);
    return (reach > 0x1p14 && channel->levels.scale < MAX_SCALE) ||
           (reach > 0 && reach < 0x1p-20 && channel->levels.scale > 0);
}

static int jumps(const emg_live_channel *channel, frame_survey seen) {
    double usual = seen.deviation + fabs(seen.rise) + quantum_value(&channel->levels);
    return fabs(seen.mean - channel->levels.baseline) > JUMP_THRESHOLD * usual;
}

static void track(emg_live_channel *channel, frame_survey seen, int is_first) {
    double miss = seen.mean - channel->levels.baseline;
    if (fabs(miss) > DRIFT_THRESHOLD * seen.deviation) channel->drifting_for = DRIFT_HOLD;
    else if (channel->drifting_for) channel->drifting_for--;
    channel->mean_miss += 0.15 * (miss - channel->mean_miss);
    /* A rise counts only as it lasts: that of a step would leave the baseline coarse for long. */
    double pace = channel->drifting_for ? 2 * fabs(seen.rise) : 0;
    if (!is_first) pace = fmin(pace, 3 * channel->pace + channel->quiet);
    channel->pace = fmax(0.8 * channel->pace, pace);
    channel->quiet = fmin(seen.deviation, channel->quiet > 0 ? 1.1 * channel->quiet : INFINITY);
}

static double wanted_baseline(const emg_live_channel *channel, frame_survey seen) {
    if (channel->drifting_for) return seen.mean + seen.rise;
    int is_off = fabs(channel->mean_miss) > MEAN_THRESHOLD * seen.deviation;
    return channel->levels.baseline + (is_off ? channel->mean_miss : 0);
}

static int exponent_of(double value) {
    int exponent;
    frexp(value, &exponent);
    return value > 0 ? exponent : -1000;
}

/* A new scale puts the frame's peak between 2^-5 and 2^3, which leaves room for any onset. */
static int wanted_scale(const emg_live_channel *channel, frame_survey seen, int is_first) {
    double reach = reach_of(channel, seen);
    if (reach == 0 || !(is_first || is_out_of_scale(channel, seen))) return channel->levels.scale;
    return (exponent_of(reach) + 8 * UNIT_SCALE + 4) / 8;
}

/* Fine beside the quiet signal, yet coarse enough for nudges to keep pace with drift. */
static double wanted_quantum(const emg_live_channel *channel, double baseline) {
    double quantum = fmax(channel->quiet / 3, channel->pace / MAX_NUDGE);
    if (channel->quiet == 0 && baseline == floor(baseline)) quantum = fmax(quantum, 0.5);
    return fmax(quantum, fabs(baseline) / MAX_BASELINE);
}

/* Returns whether the channel restarts, as it also must at a new scale. */
static int put_key(body_writer *body, emg_live_channel *channel, double wanted, int scale,
                   int restarts) {
    emg_live_levels *levels = &channel->levels;
    int exponent = exponent_of(wanted_quantum(channel, wanted)) + 22;
    scale = clamp_int(max_int(scale, exponent / 8 + 5), 0, MAX_SCALE);
    restarts |= scale != levels->scale;
    put_field(body, (uint32_t)restarts, 1);
    levels->scale = scale;
    levels->quantum = clamp_int(exponent - 8 * (scale - UNIT_SCALE), 0, (1 << QUANTUM_BITS) - 1);
    int32_t steps = (int32_t)limited(rint(wanted / quantum_value(levels)), MAX_BASELINE);
    levels->baseline = steps * quantum_value(levels);

    uint32_t folded = steps < 0 ? (uint32_t)(-2 * steps - 1) : (uint32_t)(2 * steps);
    int pairs = divide_up(bit_length(folded), 2);
    put_key_field(body, levels->scale, &body->last_key.scale, SCALE_BITS);
    put_key_field(body, levels->quantum, &body->last_key.quantum, QUANTUM_BITS);
    put_key_field(body, pairs, &body->last_key.pairs, PAIRS_BITS);
    put_field(body, folded, 2 * pairs);
    return restarts;
}

static void put_nudge(body_writer *body, emg_live_levels *levels, double wanted) {
    int nudge = (int)limited(rint((wanted - levels->baseline) / quantum_value(levels)), MAX_NUDGE);
    put_field(body, (uint32_t)(nudge + MAX_NUDGE), NUDGE_BITS);
    levels->baseline += nudge * quantum_value(levels);
}

static void restart_coder(const emg_live_settings *settings, emg_live_channel *channel) {
    emg_acelp_encoder_init(&channel->coder, settings->pulses, settings->effort, settings->simd);
    channel->coder.restarts_gain = 1;
}

/* A short frame fades out, so that its padding costs its samples little. */
static void centre(const emg_live_levels *levels, double from, const double *samples, int count,
                   float centred[FRAME]) {
    double gain = 1 / scale_value(levels->scale);
    for (int n = 0; n < count; n++) {
        double deviation = samples[n] - baseline_at(from, levels->baseline, n);
        centred[n] = (float)limited(gain * deviation, EMG_ACELP_PEAK);
    }
    for (int n = count; n < FRAME; n++) centred[n] = 0.9f * centred[n - 1];
}

static void put_channel(const emg_live_encoder *encoder, int index, int flags,
                        const double *samples, int count, body_writer *body) {
    emg_live_channel *channel = &encoder->channels[index];
    int is_fresh = encoder->sequence % (uint64_t)encoder->settings.refresh == 0;
    frame_survey seen = survey(samples, count);
    int is_keyed = has_key(encoder->sequence, index, flags);
    int restarts = is_fresh || (is_keyed && jumps(channel, seen));
    double before = channel->levels.baseline;
    double wanted = restarts && channel->drifting_for ? seen.mean : wanted_baseline(channel, seen);
    if (is_keyed) {
        int scale = wanted_scale(channel, seen, encoder->sequence == 0);
        restarts = put_key(body, channel, wanted, scale, restarts);
    } else if (flags & PACKET_DRIFTS) {
        put_nudge(body, &channel->levels, channel->drifting_for ? wanted : before);
    }
    channel->mean_miss -= channel->levels.baseline - before;
    if (channel->drifting_for) channel->mean_miss = 0;
    if (restarts) restart_coder(&encoder->settings, channel);
    else if (is_keyed) forget_excitation(&channel->coder.decoder);

    float centred[FRAME];
    double from = restarts ? channel->levels.baseline : before;
    centre(&channel->levels, from, samples, count, centred);
    emg_acelp_frame frame;
    emg_acelp_encode_frame(&channel->coder, centred, &frame);
    emg_acelp_pack(&frame, encoder->settings.pulses, body->bytes, body->position);
    body->position += (size_t)emg_acelp_frame_bits(encoder->settings.pulses);
}

/* Keys out of turn are sent whenever a channel would clip. Those for a jump, and nudges, must be
 * afforded. */
static int choose_flags(emg_live_encoder *encoder, const double *samples, int count) {
    int flags = encoder->sequence % (uint64_t)encoder->settings.refresh == 0 ? PACKET_ALL_KEYS : 0;
    double debt = -encoder->credit / encoder->settings.channels;
    for (int c = 0; c < encoder->settings.channels; c++) {
        emg_live_channel *channel = &encoder->channels[c];
        frame_survey seen = survey(samples + c * FRAME, count);
        if (encoder->sequence == 0) channel->levels.baseline = seen.mean;
        track(channel, seen, encoder->sequence == 0);
        int clips = reach_of(channel, seen) > EMG_ACELP_PEAK * scale_value(channel->levels.scale);
        if (channel->drifting_for && debt < DEBT_BARRING_NUDGES) flags |= PACKET_DRIFTS;
        if (clips || (debt < DEBT_BARRING_JUMPS && jumps(channel, seen))) flags |= PACKET_ALL_KEYS;
    }
    return flags;
}

static void pay_for_levels(emg_live_encoder *encoder, size_t body_bits) {
    double channels = encoder->settings.channels;
    double frames = channels * emg_acelp_frame_bits(encoder->settings.pulses);
    double spent = (double)body_bits - TYPE_BITS - frames;
    double earned = PACKET_EARNINGS + CHANNEL_EARNINGS * channels;
    encoder->credit = fmin(encoder->credit + earned - spent, MAX_CHANNEL_CREDIT * channels);
}

size_t emg_live_body(emg_live_encoder *encoder, const double *samples, int count, uint8_t *bytes,
                     int *flags) {
    body_writer body = {bytes, 0, BEFORE_FIRST_KEY};
    *flags = choose_flags(encoder, samples, count);
    put_field(&body, encoder->settings.type, TYPE_BITS);
    for (int c = 0; c < encoder->settings.channels; c++)
        put_channel(encoder, c, *flags, samples + c * FRAME, count, &body);
    pay_for_levels(encoder, body.position);
    encoder->sequence++;
    return (body.position + 7) / 8;
}
