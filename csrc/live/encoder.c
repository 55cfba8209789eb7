/* The live ACELP encoder. For each channel of a packet it
 *
 *   1. measures the frame's mean, slope and peak (pre_analyse),
 *   2. updates the baseline and the scale, and sends them as side information, and
 *   3. codes the samples, less the baseline and over the scale, as one ACELP frame.
 *
 * It has no look-ahead, so the baseline follows the current frame only where that is clearly off,
 * and otherwise the long-run mean. A bit reservoir keeps the side information to its mean rate. */
#include <math.h>
#include <string.h>

#include "live/packet.h"

enum { DRIFT_HOLD = 8 };

/* These govern the bit reservoir, in bits. Each packet adds a little less than the documented mean
 * size of its side information, so that any debt is repaid. */
#define PACKET_ALLOWANCE 8
#define CHANNEL_ALLOWANCE 7.5
#define MAX_CHANNEL_RESERVOIR 128
#define DEBT_BARRING_JUMPS 16 /* a channel */
#define DEBT_BARRING_DELTAS 24

/* These thresholds are in standard deviations of the frame. */
#define DRIFT_THRESHOLD 0.5
#define MEAN_THRESHOLD 0.08
#define JUMP_THRESHOLD 8

typedef struct {
    uint8_t *bytes;
    size_t position;
    absolute_fields last_absolute;
} body_writer;

static void put_field(body_writer *body, uint32_t value, int bits) {
    for (int i = 0; i < bits; i++, body->position++) {
        if (body->position % 8 == 0) body->bytes[body->position / 8] = 0;
        body->bytes[body->position / 8] |= (uint8_t)((value >> i & 1) << body->position % 8);
    }
}

static void put_absolute_field(body_writer *body, int value, int *last, int bits) {
    put_field(body, value != *last, 1);
    if (value != *last) put_field(body, (uint32_t)value, bits);
    *last = value;
}

static double limited(double value, double limit) { return fmax(-limit, fmin(limit, value)); }

typedef struct {
    double mean, rise; /* `rise` is from the frame's middle to its end */
    double deviation, peak;
} frame_statistics;

static frame_statistics pre_analyse(const double *samples, int count) {
    double halves[2] = {0, 0}, squares = 0, peak = 0;
    for (int n = 0; n < count; n++) halves[2 * n >= count] += samples[n] - samples[0];
    double mean = samples[0] + (halves[0] + halves[1]) / count;
    double rise = count == FRAME ? (halves[1] - halves[0]) / (FRAME / 2) : 0;
    for (int n = 0; n < count; n++) {
        double residual = samples[n] - mean - rise * (2 * n + 1 - FRAME) / FRAME;
        squares += residual * residual;
        peak = fabs(residual) > peak ? fabs(residual) : peak;
    }
    return (frame_statistics){mean, rise, sqrt(squares / count), peak + fabs(rise)};
}

/* Returns how far the frame's samples can be from the current baseline. */
static double reach_of(const emg_live_channel *channel, frame_statistics seen) {
    return seen.peak + fabs(seen.mean - channel->levels.baseline);
}

static int is_out_of_scale(const emg_live_channel *channel, frame_statistics seen) {
    double reach = reach_of(channel, seen) / scale_value(channel->levels.scale);
    return (reach > 0x1p14 && channel->levels.scale < MAX_SCALE) ||
           (reach > 0 && reach < 0x1p-20 && channel->levels.scale > 0);
}

static int jumps(const emg_live_channel *channel, frame_statistics seen) {
    double usual = seen.deviation + fabs(seen.rise) + baseline_step_value(&channel->levels);
    return fabs(seen.mean - channel->levels.baseline) > JUMP_THRESHOLD * usual;
}

/* Updates the channel's running estimates of its drift and of its quiet level. */
static void track(emg_live_channel *channel, frame_statistics seen, int is_first) {
    double residual = seen.mean - channel->levels.baseline;
    if (fabs(residual) > DRIFT_THRESHOLD * seen.deviation) channel->drifting_for = DRIFT_HOLD;
    else if (channel->drifting_for) channel->drifting_for--;
    channel->mean_residual += 0.15 * (residual - channel->mean_residual);
    /* The drift rate may only grow gradually, or one jump would leave the step coarse for long. */
    double drift_rate = channel->drifting_for ? 2 * fabs(seen.rise) : 0;
    if (!is_first) drift_rate = fmin(drift_rate, 3 * channel->drift_rate + channel->quiet);
    channel->drift_rate = fmax(0.8 * channel->drift_rate, drift_rate);
    channel->quiet = fmin(seen.deviation, channel->quiet > 0 ? 1.1 * channel->quiet : INFINITY);
}

static double wanted_baseline(const emg_live_channel *channel, frame_statistics seen) {
    if (channel->drifting_for) return seen.mean + seen.rise;
    int is_off = fabs(channel->mean_residual) > MEAN_THRESHOLD * seen.deviation;
    return channel->levels.baseline + (is_off ? channel->mean_residual : 0);
}

static int exponent_of(double value) {
    int exponent;
    frexp(value, &exponent);
    return value > 0 ? exponent : -1000;
}

/* Returns the scale to use. A new one puts the frame's peak between 2^-5 and 2^3, which leaves room
 * for any onset. */
static int wanted_scale(const emg_live_channel *channel, frame_statistics seen, int is_first) {
    double reach = reach_of(channel, seen);
    if (reach == 0 || !(is_first || is_out_of_scale(channel, seen))) return channel->levels.scale;
    return (exponent_of(reach) + 8 * UNIT_SCALE + 4) / 8;
}

/* Returns a baseline step that is small against the quiet signal, yet large enough for deltas to
 * keep up with the drift. */
static double wanted_baseline_step(const emg_live_channel *channel, double baseline) {
    double baseline_step = fmax(channel->quiet / 3, channel->drift_rate / MAX_DELTA);
    if (channel->quiet == 0 && baseline == floor(baseline))
        baseline_step = fmax(baseline_step, 0.5);
    return fmax(baseline_step, fabs(baseline) / MAX_BASELINE);
}

/* Writes absolute side information. Returns whether the channel restarts, which a new scale also
 * forces. */
static int put_absolute(body_writer *body, emg_live_channel *channel, double wanted, int scale,
                        int restarts) {
    emg_live_levels *levels = &channel->levels;
    int exponent = exponent_of(wanted_baseline_step(channel, wanted)) + 22;
    scale = clamp_int(max_int(scale, exponent / 8 + 5), 0, MAX_SCALE);
    restarts |= scale != levels->scale;
    put_field(body, (uint32_t)restarts, 1);
    levels->scale = scale;
    levels->baseline_step =
        clamp_int(exponent - 8 * (scale - UNIT_SCALE), 0, (1 << BASELINE_STEP_BITS) - 1);
    int32_t steps = (int32_t)limited(rint(wanted / baseline_step_value(levels)), MAX_BASELINE);
    levels->baseline = steps * baseline_step_value(levels);

    uint32_t folded = steps < 0 ? (uint32_t)(-2 * steps - 1) : (uint32_t)(2 * steps);
    int pairs = divide_up(bit_length(folded), 2);
    put_absolute_field(body, levels->scale, &body->last_absolute.scale, SCALE_BITS);
    put_absolute_field(body, levels->baseline_step, &body->last_absolute.baseline_step,
                       BASELINE_STEP_BITS);
    put_absolute_field(body, pairs, &body->last_absolute.pairs, PAIRS_BITS);
    put_field(body, folded, 2 * pairs);
    return restarts;
}

static void put_baseline_delta(body_writer *body, emg_live_levels *levels, double wanted) {
    int delta =
        (int)limited(rint((wanted - levels->baseline) / baseline_step_value(levels)), MAX_DELTA);
    put_field(body, (uint32_t)(delta + MAX_DELTA), DELTA_BITS);
    levels->baseline += delta * baseline_step_value(levels);
}

static void restart_coder(const emg_live_settings *settings, emg_live_channel *channel) {
    emg_acelp_encoder_init(&channel->coder, settings->pulses, settings->effort, settings->simd);
    channel->coder.restarts_gain = 1;
}

/* Removes the baseline and the scale. A short frame is padded with a fade, which takes few pulses
 * from its real samples. */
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
    frame_statistics seen = pre_analyse(samples, count);
    int is_absolute = has_absolute(encoder->sequence, index, flags);
    int restarts = is_fresh || (is_absolute && jumps(channel, seen));
    double before = channel->levels.baseline;
    double wanted = restarts && channel->drifting_for ? seen.mean : wanted_baseline(channel, seen);
    if (is_absolute) {
        int scale = wanted_scale(channel, seen, encoder->sequence == 0);
        restarts = put_absolute(body, channel, wanted, scale, restarts);
    } else if (flags & PACKET_DRIFTS) {
        put_baseline_delta(body, &channel->levels, channel->drifting_for ? wanted : before);
    }
    channel->mean_residual -= channel->levels.baseline - before;
    if (channel->drifting_for) channel->mean_residual = 0;
    if (restarts) restart_coder(&encoder->settings, channel);
    else if (is_absolute) forget_excitation(&channel->coder.decoder);

    float centred[FRAME];
    double from = restarts ? channel->levels.baseline : before;
    centre(&channel->levels, from, samples, count, centred);
    emg_acelp_frame frame;
    emg_acelp_encode_frame(&channel->coder, centred, &frame);
    emg_acelp_pack(&frame, encoder->settings.pulses, body->bytes, body->position);
    body->position += (size_t)emg_acelp_frame_bits(encoder->settings.pulses);
}

/* Chooses the packet's flags. All channels get absolute side information whenever one would clip.
 * They get it for a jump, or get baseline deltas, only if the bit reservoir allows. */
static int choose_flags(emg_live_encoder *encoder, const double *samples, int count) {
    int flags =
        encoder->sequence % (uint64_t)encoder->settings.refresh == 0 ? PACKET_ALL_ABSOLUTE : 0;
    double debt = -encoder->bit_reservoir / encoder->settings.channels;
    for (int c = 0; c < encoder->settings.channels; c++) {
        emg_live_channel *channel = &encoder->channels[c];
        frame_statistics seen = pre_analyse(samples + c * FRAME, count);
        if (encoder->sequence == 0) channel->levels.baseline = seen.mean;
        track(channel, seen, encoder->sequence == 0);
        int clips = reach_of(channel, seen) > EMG_ACELP_PEAK * scale_value(channel->levels.scale);
        if (channel->drifting_for && debt < DEBT_BARRING_DELTAS) flags |= PACKET_DRIFTS;
        if (clips || (debt < DEBT_BARRING_JUMPS && jumps(channel, seen)))
            flags |= PACKET_ALL_ABSOLUTE;
    }
    return flags;
}

static void update_reservoir(emg_live_encoder *encoder, size_t body_bits) {
    double channels = encoder->settings.channels;
    double frames = channels * emg_acelp_frame_bits(encoder->settings.pulses);
    double spent = (double)body_bits - TYPE_BITS - frames;
    double allowed = PACKET_ALLOWANCE + CHANNEL_ALLOWANCE * channels;
    encoder->bit_reservoir =
        fmin(encoder->bit_reservoir + allowed - spent, MAX_CHANNEL_RESERVOIR * channels);
}

size_t emg_live_body(emg_live_encoder *encoder, const double *samples, int count, uint8_t *bytes,
                     int *flags) {
    body_writer body = {bytes, 0, DEFAULT_ABSOLUTE_FIELDS};
    *flags = choose_flags(encoder, samples, count);
    put_field(&body, encoder->settings.type, TYPE_BITS);
    for (int c = 0; c < encoder->settings.channels; c++)
        put_channel(encoder, c, *flags, samples + c * FRAME, count, &body);
    update_reservoir(encoder, body.position);
    encoder->sequence++;
    return (body.position + 7) / 8;
}
