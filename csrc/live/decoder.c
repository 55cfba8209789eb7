/* The live ACELP decoder: reads each channel's side information and frame, and conceals losses. */
#include <string.h>

#include "live/packet.h"

typedef struct {
    const uint8_t *bytes;
    size_t position, end; /* in bits; the position may run past the end, and reads zeros there */
    absolute_fields last_absolute;
} body_reader;

static uint32_t get_field(body_reader *body, int bits) {
    uint32_t value = 0;
    for (int i = 0; i < bits; i++, body->position++)
        if (body->position < body->end)
            value |= (uint32_t)(body->bytes[body->position / 8] >> body->position % 8 & 1) << i;
    return value;
}

static int get_absolute_field(body_reader *body, int *last, int bits) {
    if (get_field(body, 1)) *last = (int)get_field(body, bits);
    return *last;
}

/* Reads absolute side information. Returns whether the channel restarts, which resets its coder and
 * moves its baseline with no ramp. */
static int get_absolute(body_reader *body, emg_live_levels *levels) {
    int restarts = (int)get_field(body, 1);
    levels->scale = get_absolute_field(body, &body->last_absolute.scale, SCALE_BITS);
    levels->baseline_step =
        get_absolute_field(body, &body->last_absolute.baseline_step, BASELINE_STEP_BITS);
    uint32_t folded =
        get_field(body, 2 * get_absolute_field(body, &body->last_absolute.pairs, PAIRS_BITS));
    double steps = folded & 1 ? -(double)(folded / 2) - 1 : folded / 2;
    levels->baseline = steps * baseline_step_value(levels);
    return restarts;
}

static void get_baseline_delta(body_reader *body, emg_live_levels *levels) {
    levels->baseline +=
        ((int)get_field(body, DELTA_BITS) - MAX_DELTA) * baseline_step_value(levels);
}

static void play_frame(live_decoder_channel *channel, const emg_acelp_frame *frame, double from,
                       double *samples) {
    double scale = scale_value(channel->levels.scale);
    emg_acelp_decode_frame(&channel->coder, frame, samples, NULL);
    for (int n = 0; n < FRAME; n++)
        samples[n] = samples[n] * scale + baseline_at(from, channel->levels.baseline, n);
    memcpy(channel->lsf, frame->lsf, sizeof channel->lsf);
}

/* A channel starts at the least scale, so it is all but silent until its levels arrive. */
void emg_live_decoder_init(live_decoder_channel *channels, int count, int pulses, emg_simd simd) {
    memset(channels, 0, sizeof *channels * (size_t)count);
    for (int c = 0; c < count; c++) emg_acelp_decoder_init(&channels[c].coder, pulses, simd);
}

size_t emg_live_decode(live_decoder_channel *channels, int count, uint64_t sequence, int is_fresh,
                       int flags, const uint8_t *bytes, size_t size, double *samples) {
    body_reader body = {bytes, TYPE_BITS, 8 * size, DEFAULT_ABSOLUTE_FIELDS};
    for (int c = 0; c < count; c++) {
        live_decoder_channel *channel = &channels[c];
        double before = channel->levels.baseline;
        int pulses = channel->coder.pulses, restarts = is_fresh;
        int is_absolute = has_absolute(sequence, c, flags);
        if (is_absolute) restarts |= get_absolute(&body, &channel->levels);
        else if (flags & PACKET_DRIFTS) get_baseline_delta(&body, &channel->levels);
        if (restarts) emg_acelp_decoder_init(&channel->coder, pulses, channel->coder.simd);
        else if (is_absolute) forget_excitation(&channel->coder);

        size_t start = body.position;
        body.position += (size_t)emg_acelp_frame_bits(pulses);
        if (body.position > body.end) return 0;
        emg_acelp_frame frame;
        emg_acelp_unpack(&frame, pulses, bytes, start);
        double from = restarts ? channel->levels.baseline : before;
        play_frame(channel, &frame, from, samples + c * FRAME);
    }
    return (body.position + 7) / 8;
}

void emg_live_conceal(live_decoder_channel *channels, int count, double *samples) {
    for (int c = 0; c < count; c++) {
        emg_acelp_frame silent; /* indices of zero are a restart at the level of silence */
        memset(&silent, 0, sizeof silent);
        memcpy(silent.lsf, channels[c].lsf, sizeof silent.lsf);
        play_frame(&channels[c], &silent, channels[c].levels.baseline, samples + c * FRAME);
    }
}
