#include "entropy/fields.h"

#include "dsp/integer.h"

enum { CHUNK_BITS = 16, FLAG_BITS = 16, FLAG_HALF = 1 << (FLAG_BITS - 1), FLAG_MEMORY = 62 };

void emg_put_bits(range_encoder *coder, uint32_t value, int bits) {
    for (int done = 0; done < bits; done += CHUNK_BITS) {
        int count = min_int(bits - done, CHUNK_BITS);
        uint32_t chunk = value >> done & ((1u << count) - 1);
        range_put(coder, chunk, 1, count);
    }
}

uint32_t emg_get_bits(range_decoder *coder, int bits) {
    uint32_t value = 0;
    for (int done = 0; done < bits; done += CHUNK_BITS) {
        int count = min_int(bits - done, CHUNK_BITS);
        uint32_t chunk = range_peek(coder, count) & ((1u << count) - 1);
        range_take(coder, chunk, 1, count);
        value |= chunk << done;
    }
    return value;
}

/* Signs are folded in as 0, -1, 1, -2, ... A 1 bit then says that the value is longer still. */
void emg_put_integer(range_encoder *coder, int32_t value, int free_bits) {
    uint32_t folded = (uint32_t)value << 1 ^ -(uint32_t)(value < 0);
    int length = max_int(bit_length(folded), free_bits);
    for (int bits = free_bits; bits <= length && bits < 32; bits++)
        emg_put_bits(coder, bits < length, 1);
    emg_put_bits(coder, folded, length - (length > free_bits));
}

int32_t emg_get_integer(range_decoder *coder, int free_bits) {
    int length = free_bits;
    while (length < 32 && emg_get_bits(coder, 1)) length++;
    uint32_t folded = emg_get_bits(coder, length - (length > free_bits));
    if (length > free_bits) folded |= 1u << (length - 1);
    return (int32_t)(folded >> 1 ^ -(folded & 1));
}

static uint32_t zero_share(const adaptive_flag *flag) { return (uint32_t)(FLAG_HALF - flag->lean); }

/* The step is rounded toward zero, so neither value's chance ever reaches zero. */
static void learn(adaptive_flag *flag, int value) {
    int goal = value ? FLAG_HALF - 1 : 1 - FLAG_HALF;
    flag->lean = (int16_t)(flag->lean + (goal - flag->lean) / (flag->seen + 2));
    flag->seen += flag->seen < FLAG_MEMORY;
}

void emg_put_flag(range_encoder *coder, adaptive_flag *flag, int value) {
    uint32_t split = zero_share(flag);
    range_put(coder, value ? split : 0, value ? 2 * FLAG_HALF - split : split, FLAG_BITS);
    learn(flag, value);
}

int emg_get_flag(range_decoder *coder, adaptive_flag *flag) {
    uint32_t split = zero_share(flag);
    int value = coder->code >= (coder->range >> FLAG_BITS) * split;
    range_take(coder, value ? split : 0, value ? 2 * FLAG_HALF - split : split, FLAG_BITS);
    learn(flag, value);
    return value;
}
