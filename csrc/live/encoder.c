/* With no view of the future, a channel's baseline follows the frame at hand where that is clearly
 * off, and otherwise only its long-run mean. */
#include <math.h>
#include <string.h>

#include "live/packet.h"

enum { DRIFT_HOLD = 8, FREE_KEYS_SPACING = 128, MAX_NUDGE = 3 };

/* In deviations of the frame. */
#define DRIFT_THRESHOLD 0.5
#define MEAN_THRESHOLD 0.08
#define JUMP_THRESHOLD 8

typedef struct {
    uint8_t *bytes;
    size_t position;
} body_writer;

static void put_field(body_writer *body, uint32_t value, int bits) {
    for (int i = 0; i < bits; i++, body->position++) {
        if (body->position % 8 == 0) body->bytes[body->position / 8] = 0;
        body->bytes[body->position / 8] |= (uint8_t)((value >> i & 1) << body->position % 8);
    }
}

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
    return (reach > 0x1p14 && channel->levels.scale < (1 << SCALE_BITS) - 1) ||
           (reach > 0 && reach < 0x1p-20 && channel->levels.scale > 0);
}

static void track(emg_live_channel *channel, frame_survey seen) {
    double miss = seen.mean - channel->levels.baseline;
    if (fabs(miss) > DRIFT_THRESHOLD * seen.deviation) channel->drifting_for = DRIFT_HOLD;
    else if (channel->drifting_for) channel->drifting_for--;
    channel->mean_miss += 0.15 * (miss - channel->mean_miss);
    channel->quiet = channel->quiet > 0 && 1.1 * channel->quiet < seen.deviation
                         ? 1.1 * channel->quiet
                         : seen.deviation;
    channel->pace = fmax(0.8 * channel->pace, channel->drifting_for ? 2 * fabs(seen.rise) : 0);
}

static double wanted_baseline(const emg_live_channel *channel, frame_survey seen) {
    if (channel->drifting_for) return seen.mean + seen.rise;
    return channel->levels.baseline +
           (fabs(channel->mean_miss) > MEAN_THRESHOLD * seen.deviation ? channel->mean_miss : 0);
}

static int exponent_of(double value) {
    int exponent;
    frexp(value, &exponent);
    return value > 0 ? exponent : -1000;
}

static void put_key(body_writer *body, emg_live_channel *channel, double wanted, int scale) {
    emg_live_levels *levels = &channel->levels;
    /* The quantum must be fine beside the quiet signal, and let three nudges keep pace with drift.
     */
    double quantum = fmax(fmax(channel->quiet / 3, channel->pace / 3), fabs(wanted) / MAX_BASELINE);
    if (channel->quiet == 0 && wanted == floor(wanted)) quantum = fmax(quantum, 0.5);
    int exponent = exponent_of(quantum) + 22;
    levels->scale = clamp_int(max_int(scale, exponent / 8 + 5), 0, (1 << SCALE_BITS) - 1);
    levels->quantum = clamp_int(exponent - 8 * (levels->scale - 8), 0, (1 << QUANTUM_BITS) - 1);
    int32_t steps =
        (int32_t)fmax(-MAX_BASELINE, fmin(MAX_BASELINE, rint(wanted / quantum_value(levels))));
    levels->baseline = steps * quantum_value(levels);

    uint32_t folded = steps < 0 ? (uint32_t)(-2 * steps - 1) : (uint32_t)(2 * steps);
    int pairs = divide_up(bit_length(folded), 2);
    put_field(body, (uint32_t)levels->scale, SCALE_BITS);
    put_field(body, (uint32_t)levels->quantum, QUANTUM_BITS);
    put_field(body, (uint32_t)pairs, PAIRS_BITS);
    put_field(body, folded, 2 * pairs);
}

static void put_nudge(body_writer *body, emg_live_levels *levels, double wanted) {
    int nudge = (int)fmax(
        -MAX_NUDGE, fmin(MAX_NUDGE, rint((wanted - levels->baseline) / quantum_value(levels))));
    put_field(body, (uint32_t)(nudge + MAX_NUDGE), NUDGE_BITS);
    levels->baseline += nudge * quantum_value(levels);
}

static void restart_coder(const emg_live_settings *settings, emg_live_channel *channel) {
    emg_acelp_encoder_init(&channel->coder, settings->pulses, settings->effort, settings->simd);
    channel->coder.restarts_gain = 1;
}

static void put_channel(const emg_live_encoder *encoder, int index, int flags,
                        const double *samples, int count, body_writer *body) {
    emg_live_channel *channel = &encoder->channels[index];
    int is_fresh = encoder->sequence % (uint64_t)encoder->settings.refresh == 0;
    frame_survey seen = survey(samples, count);
    emg_live_levels before = channel->levels;
    double wanted = is_fresh && channel->drifting_for ? seen.mean : wanted_baseline(channel, seen);
    if (has_key(encoder->sequence, index, flags)) {
        int rescales = encoder->sequence == 0 || is_out_of_scale(channel, seen);
        put_key(body, channel, wanted,
                rescales && reach_of(channel, seen) > 0
                    ? (exponent_of(reach_of(channel, seen)) + 68) / 8
                    : before.scale);
    } else if (flags & PACKET_DRIFTS) {
        put_nudge(body, &channel->levels, channel->drifting_for ? wanted : before.baseline);
    }
    channel->mean_miss -= channel->levels.baseline - before.baseline;
    if (channel->drifting_for) channel->mean_miss = 0;
    if (is_fresh || channel->levels.scale != before.scale)
        restart_coder(&encoder->settings, channel);

    float centred[FRAME];
    double from = is_fresh ? channel->levels.baseline : before.baseline,
           gain = 1 / scale_value(channel->levels.scale);
    for (int n = 0; n < FRAME; n++)
        centred[n] =
            n < count
                ? (float)fmax(
                      -EMG_ACELP_PEAK,
                      fmin(EMG_ACELP_PEAK,
                           gain * (samples[n] - baseline_at(from, channel->levels.baseline, n))))
                : 0.9f * centred[n - 1];
    emg_acelp_frame frame;
    emg_acelp_encode_frame(&channel->coder, centred, &frame);
    emg_acelp_pack(&frame, encoder->settings.pulses, body->bytes, body->position);
    body->position += (size_t)emg_acelp_frame_bits(encoder->settings.pulses);
}

/* Keys out of turn are sent whenever a channel would clip, but for a jump only now and then. */
static int choose_flags(emg_live_encoder *encoder, const double *samples, int count) {
    int flags = encoder->sequence % (uint64_t)encoder->settings.refresh == 0 ? PACKET_ALL_KEYS : 0;
    for (int c = 0; c < encoder->settings.channels; c++) {
        emg_live_channel *channel = &encoder->channels[c];
        frame_survey seen = survey(samples + c * FRAME, count);
        if (encoder->sequence == 0) channel->levels.baseline = seen.mean;
        track(channel, seen);
        int jumps =
            fabs(seen.mean - channel->levels.baseline) >
            JUMP_THRESHOLD * (seen.deviation + fabs(seen.rise) + quantum_value(&channel->levels));
        if (channel->drifting_for) flags |= PACKET_DRIFTS;
        if (reach_of(channel, seen) > EMG_ACELP_PEAK * scale_value(channel->levels.scale))
            flags |= PACKET_ALL_KEYS;
        if (jumps && encoder->sequence >= encoder->next_free_keys) {
            flags |= PACKET_ALL_KEYS;
            encoder->next_free_keys = encoder->sequence + FREE_KEYS_SPACING;
        }
    }
    return flags;
}

size_t emg_live_body(emg_live_encoder *encoder, const double *samples, int count, uint8_t *bytes,
                     int *flags) {
    body_writer body = {bytes, 0};
    *flags = choose_flags(encoder, samples, count);
    put_field(&body, encoder->settings.type, TYPE_BITS);
    for (int c = 0; c < encoder->settings.channels; c++)
        put_channel(encoder, c, *flags, samples + c * FRAME, count, &body);
    encoder->sequence++;
    return (body.position + 7) / 8;
}
