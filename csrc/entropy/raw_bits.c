#include "entropy/raw_bits.h"

static uint64_t low_bits(uint64_t value, int width) { return value & (((uint64_t)1 << width) - 1); }

void emg_raw_pack(const uint64_t *values, const uint8_t *widths, size_t count, uint8_t *bytes) {
    uint64_t pending = 0;
    int held = 0;
    for (size_t i = 0; i < count; i++) {
        pending |= low_bits(values[i], widths[i]) << held;
        for (held += widths[i]; held >= 8; held -= 8, pending >>= 8) *bytes++ = (uint8_t)pending;
    }
    if (held) *bytes = (uint8_t)pending;
}

void emg_raw_unpack(uint64_t *values, const uint8_t *widths, size_t count, const uint8_t *bytes) {
    uint64_t pending = 0;
    int held = 0;
    for (size_t i = 0; i < count; i++) {
        for (; held < widths[i]; held += 8) pending |= (uint64_t)*bytes++ << held;
        values[i] = low_bits(pending, widths[i]);
        pending >>= widths[i];
        held -= widths[i];
    }
}
