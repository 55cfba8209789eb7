/* A component's side information: its noise shape, its frames and its envelopes. */
#include "transform/side_info.h"

#include "entropy/two_way.h"
#include "transform/tcq.h"

enum { UNARY_CONTEXTS = 6, FIRST_LEVEL_BITS = 7 };

/* Codes the frame lengths. Each starts as the longest that could begin there, and flags halve
 * it. */
static void code_frames(two_way io, component *signal, int length) {
    adaptive_flag splits[MAX_FRAME_ORDER + 1][2] = {{{0}}};
    int count = 0;
    for (int start = 0, before = signal->longest; start < length; start += 1 << before) {
        int order = min_int(signal->longest, lowest_set_bit((uint32_t)start | MAX_FRAME));
        while (order > MIN_FRAME_ORDER && code_flag(io, &splits[order][before < order],
                                                    io.out && signal->frames.orders[count] < order))
            order--;
        if (io.in) signal->frames.orders[count] = (uint8_t)order;
        before = order;
        count++;
    }
    signal->frames.count = count;
}

typedef struct {
    adaptive_flag changes[3], ends, is_zero, falls[2], goes_on[UNARY_CONTEXTS];
} level_flags;

/* Codes an envelope. Its levels tend to hold, to move by little, and to end in zeros. Returns 0
 * if one leaves its range. */
static int code_levels(two_way io, level_flags *flags, uint8_t *levels, int count) {
    int used = count, last = 0, current = 0, changed = 0, fell = 0;
    while (io.out && used > 0 && !levels[used - 1]) used--;
    for (int i = 0; i < count; i++) {
        int level = io.out ? levels[i] : 0;
        changed = i == 0 || code_flag(io, &flags->changes[current ? changed : 2], level != current);
        if (changed && (current || i == 0) && code_flag(io, &flags->is_zero, level == 0)) {
            current = 0;
            if (code_flag(io, &flags->ends, i >= used)) {
                if (io.in) memset(levels + i, 0, (size_t)(count - i));
                return 1;
            }
        } else if (changed && !last) {
            current = last = code_bits(io, level, FIRST_LEVEL_BITS);
        } else if (changed) {
            /* After zeros the last level may come again, as a rise of nothing. */
            fell = code_flag(io, &flags->falls[fell], level < last);
            int distance = fell || current, least = distance;
            while (distance < ENVELOPE_LEVELS &&
                   code_flag(io, &flags->goes_on[min_int(distance - least, UNARY_CONTEXTS - 1)],
                             abs(level - last) > distance))
                distance++;
            current = last += fell ? -distance : distance;
        }
        if (current < 0 || current >= ENVELOPE_LEVELS) return 0;
        if (io.in) levels[i] = (uint8_t)current;
    }
    return 1;
}

/* Codes a gain track or a weighting curve. Returns 0 if an entry is over the limit. */
static int code_decibels(two_way io, int16_t *decibels, int count, int limit) {
    delta_model model;
    memset(&model, 0, sizeof model);
    for (int i = 0; i < count; i++) {
        int value = code_delta(io, &model, io.out ? decibels[i] : 0);
        if (abs(value) > limit) return 0;
        if (io.in) decibels[i] = (int16_t)value;
    }
    return 1;
}

static int code_shape(two_way io, noise_shape *shape, int length) {
    golomb_model model;
    memset(&model, 0, sizeof model);
    int units = 1 + code_golomb(io, &model, io.out ? shape->spacing / KNOT_SPACING_UNIT - 1 : 0);
    if (units > MAX_KNOT_SPACING / KNOT_SPACING_UNIT) return 0;
    shape->spacing = units * KNOT_SPACING_UNIT;
    return code_decibels(io, shape->gains, gain_count(length, shape->spacing), MAX_GAIN_DECIBELS) &&
           code_decibels(io, shape->weights, WEIGHT_KNOTS, MAX_WEIGHT_DECIBELS);
}

static int code_side_info(two_way io, component *signal, int length) {
    if (signal->shape.spacing && !code_shape(io, &signal->shape, length)) return 0;
    signal->trellis = code_bits(io, signal->trellis, 2);
    signal->longest = MIN_FRAME_ORDER + code_bits(io, signal->longest - MIN_FRAME_ORDER, 4);
    if (signal->trellis >= TRELLISES || signal->longest > MAX_FRAME_ORDER) return 0;
    code_frames(io, signal, length);

    level_flags over_time, over_frequency;
    memset(&over_time, 0, sizeof over_time);
    memset(&over_frequency, 0, sizeof over_frequency);
    if (!code_levels(io, &over_time, signal->frame_levels, signal->frames.count)) return 0;
    unsigned in_use = 0;
    for (int f = 0; f < signal->frames.count; f++)
        in_use |= (unsigned)(signal->frame_levels[f] > 0) << signal->frames.orders[f];
    for (int size = MIN_FRAME; size <= MAX_FRAME; size *= 2)
        if (in_use & (unsigned)size &&
            !code_levels(io, &over_frequency, signal->bin_levels + size, size))
            return 0;
    return 1;
}

void emg_side_info_put(range_encoder *coder, const component *signal, int length) {
    component copy = *signal;
    code_side_info((two_way){coder, NULL}, &copy, length);
}

int emg_side_info_get(range_decoder *coder, component *signal, int length) {
    return code_side_info((two_way){NULL, coder}, signal, length);
}
