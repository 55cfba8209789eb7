#include "entropy/symbol.h"

#include "entropy/distribution.h"
#include "entropy/fields.h"

enum {
    ESCAPE_FREE_BITS = 5,
    SYMBOL_REACH = 1 << 22 /* no distribution gives slots to a symbol this far out */
};

EMG_INLINE distribution_vector in_all_lanes(value_distribution given) {
    return with_threshold_offset(distributions_of(f8_set(given.mean), f8_set(given.scale)),
                                 f8_set(given.threshold_offset));
}

/* Gives the first slots of eight symbols, `stride` apart. */
EMG_INLINE void slots_from(tail_shape shape, const distribution_vector *distribution,
                           int32_t symbol, int32_t stride, int32_t slots[LANES]) {
    f32x8 symbols = f8_mac(f8_set((float)symbol), i8_to_float(i8_ramp()), f8_set((float)stride));
    i8_store(slots, first_slots(shape, distribution, symbols));
}

EMG_INLINE int last_at_or_below(const int32_t slots[LANES], uint32_t slot) {
    int count = 0;
    for (int i = 0; i < LANES; i++) count += (uint32_t)slots[i] <= slot;
    return count - 1;
}

void ISA(emg_put_value)(range_encoder *coder, value_distribution given, int32_t value) {
    distribution_vector distribution = in_all_lanes(given);
    int32_t flat_bits = i8_first(distribution.flat_bits), symbol = value >> flat_bits, slots[LANES];
    slots_from(offset_shape(given.shape), &distribution, symbol, 1, slots);
    if (!put_fast_path(coder, slots[0], slots[1] - slots[0])) {
        range_put(coder, ESCAPE, RANGE_TOTAL - ESCAPE, RANGE_BITS);
        emg_put_integer(coder, symbol, ESCAPE_FREE_BITS);
    }
    emg_put_bits(coder, (uint32_t)value, flat_bits);
}

/* Finds the symbol that holds the next slot: near a guess, or else by an eight-way search. */
static int32_t get_symbol(range_decoder *coder, tail_shape shape,
                          const distribution_vector *distribution) {
    uint32_t slot = range_peek(coder, RANGE_BITS);
    if (slot >= ESCAPE) {
        range_take(coder, ESCAPE, RANGE_TOTAL - ESCAPE, RANGE_BITS);
        return emg_get_integer(coder, ESCAPE_FREE_BITS);
    }
    f32x8 point = f8_set((float)slot + 0.5f), distance;
    slot_distances(shape, 1, &point, &distance);
    int32_t from = i8_first(guess_symbols(shape, distribution, distance)) - 3, slots[LANES];
    slots_from(shape, distribution, from, 1, slots);
    int found = last_at_or_below(slots, slot);
    if (found < 0 || found == LANES - 1) {
        from = -SYMBOL_REACH;
        for (int32_t stride = SYMBOL_REACH / 2; stride >= 1; stride /= 8) {
            slots_from(shape, distribution, from, stride, slots);
            from += stride * last_at_or_below(slots, slot);
        }
        slots_from(shape, distribution, from, 1, slots);
        found = 0;
    }
    range_take(coder, (uint32_t)slots[found], (uint32_t)(slots[found + 1] - slots[found]),
               RANGE_BITS);
    return from + found;
}

int32_t ISA(emg_get_value)(range_decoder *coder, value_distribution given) {
    distribution_vector distribution = in_all_lanes(given);
    int flat_bits = i8_first(distribution.flat_bits);
    uint32_t high = (uint32_t)get_symbol(coder, offset_shape(given.shape), &distribution)
                    << flat_bits;
    return (int32_t)(high | emg_get_bits(coder, flat_bits));
}
