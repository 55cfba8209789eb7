/* Eight range decoders that take their usual symbols in one step.
 *
 * This is range_take once more, with the states side by side. Each decoder's next word is read
 * ahead, so that only those that used theirs touch their stream. */
#ifndef EMG_ENTROPY_BANK_H
#define EMG_ENTROPY_BANK_H

#include "dsp/integer.h"
#include "entropy/law.h"
#include "entropy/streams.h"

typedef struct {
    _Alignas(32) uint64_t code[LANES], range[LANES];
    uint32_t word[LANES];
    const uint8_t *next[LANES], *end[LANES]; /* `word` starts at `next` */
} decoder_bank;

/* The order in which AVX2 unpacks 32-bit lanes into 64-bit ones. */
EMG_INLINE int bank_place(int lane) { return (lane & 1) | (lane & 2) << 1 | (lane & 4) >> 1; }

EMG_INLINE void bank_read_word(decoder_bank *bank, int lane) {
    const uint8_t *at = bank->next[lane];
    ptrdiff_t left = bank->end[lane] - at;
    uint32_t word = 0;
    if (EMG_RARELY(left < 4))
        for (int i = 0; i < left; i++) word |= (uint32_t)at[i] << (24 - 8 * i);
    else word = (uint32_t)at[0] << 24 | (uint32_t)at[1] << 16 | (uint32_t)at[2] << 8 | at[3];
    bank->word[lane] = word;
}

EMG_INLINE void bank_skip_word(decoder_bank *bank, int lane) {
    ptrdiff_t left = bank->end[lane] - bank->next[lane];
    bank->next[lane] += left < 4 ? left : 4;
    bank_read_word(bank, lane);
}

EMG_INLINE void bank_put(decoder_bank *bank, int lane, range_decoder coder) {
    bank->code[bank_place(lane)] = coder.code;
    bank->range[bank_place(lane)] = coder.range;
    bank->next[lane] = coder.next;
    bank->end[lane] = coder.end;
    bank_read_word(bank, lane);
}

EMG_INLINE range_decoder bank_get(const decoder_bank *bank, int lane) {
    int place = bank_place(lane);
    return (range_decoder){bank->code[place], bank->range[place], bank->next[lane],
                           bank->end[lane]};
}

/* bank_slots gives about the slots that range_peek would, which is enough for a guess.
 *
 * bank_take takes each lane's span if it holds that lane's symbol. It returns a bit for each lane
 * that it left alone, and sets one in `refilled` for each that needs bank_skip_word. */
#if EMG_USE_AVX2

/* The `kept` bits of each value, over four. */
EMG_INLINE f32x8 bank_floats(const uint64_t values[LANES], i32x8 kept) {
    const __m256i *halves = (const __m256i *)values;
    f32x8 a = f8_from_bits(i8_and(halves[0], kept)), b = f8_from_bits(i8_and(halves[1], kept));
    i32x8 low = f8_bits(_mm256_shuffle_ps(a, b, 0x88)),
          high = f8_bits(_mm256_shuffle_ps(a, b, 0xDD));
    i32x8 middle = i8_or(i8_shl(i8_and(high, i8_set(1)), 30), i8_shr(low, 2));
    return f8_mac(i8_to_float(middle), i8_to_float(i8_shr(high, 1)), f8_set(0x1p31f));
}

EMG_INLINE __m256i bank_product(__m256i unit, __m256i slots) {
    __m256i high = _mm256_mul_epu32(_mm256_srli_epi64(unit, 32), slots);
    return _mm256_add_epi64(_mm256_mul_epu32(unit, slots), _mm256_slli_epi64(high, 32));
}

EMG_INLINE i32x8 bank_slots(const decoder_bank *bank) {
    i32x8 usable = _mm256_set1_epi64x(-(int64_t)RANGE_TOTAL);
    f32x8 slots = f8_div(bank_floats(bank->code, i8_set(-1)), bank_floats(bank->range, usable));
    return f8_truncate(f8_mul(f8_min(slots, f8_set(1)), f8_set(RANGE_TOTAL)));
}

EMG_INLINE unsigned bank_take(decoder_bank *bank, i32x8 first, i32x8 count, unsigned *refilled) {
    const __m256i zero = _mm256_setzero_si256(), sign = _mm256_set1_epi64x(INT64_MIN);
    __m256i words = _mm256_loadu_si256((const void *)bank->word), taken[2], low[2];
    EMG_UNROLL
    for (int half = 0; half < 2; half++) {
#define WIDEN(lanes)                                                                               \
    (half ? _mm256_unpackhi_epi32(lanes, zero) : _mm256_unpacklo_epi32(lanes, zero))
        __m256i *codes = (__m256i *)bank->code + half, *ranges = (__m256i *)bank->range + half;
        __m256i unit = _mm256_srli_epi64(*ranges, RANGE_BITS),
                range = bank_product(unit, WIDEN(count));
        __m256i code = _mm256_sub_epi64(*codes, bank_product(unit, WIDEN(first)));
        taken[half] =
            _mm256_cmpgt_epi64(_mm256_xor_si256(range, sign), _mm256_xor_si256(code, sign));
        low[half] = _mm256_cmpeq_epi64(_mm256_srli_epi64(range, 32), zero);
        code = _mm256_blendv_epi8(code, _mm256_or_si256(_mm256_slli_epi64(code, 32), WIDEN(words)),
                                  low[half]);
        range = _mm256_blendv_epi8(range, _mm256_slli_epi64(range, 32), low[half]);
        *codes = _mm256_blendv_epi8(*codes, code, taken[half]);
        *ranges = _mm256_blendv_epi8(*ranges, range, taken[half]);
#undef WIDEN
    }
#define LANE_BITS(masks)                                                                           \
    (unsigned)_mm256_movemask_ps(                                                                  \
        _mm256_shuffle_ps(f8_from_bits(masks[0]), f8_from_bits(masks[1]), 0x88))
    *refilled = LANE_BITS(low) & LANE_BITS(taken);
    return LANE_BITS(taken) ^ 0xFF;
#undef LANE_BITS
}

#else

EMG_INLINE i32x8 bank_slots(const decoder_bank *bank) {
    int32_t slots[LANES];
    for (int lane = 0; lane < LANES; lane++) {
        range_decoder coder = bank_get(bank, lane);
        slots[lane] = (int32_t)range_peek(&coder, RANGE_BITS);
    }
    return i8_load(slots);
}

EMG_INLINE unsigned bank_take(decoder_bank *bank, i32x8 first, i32x8 count, unsigned *refilled) {
    unsigned left = *refilled = 0;
    for (int lane = 0; lane < LANES; lane++) {
        uint64_t *codes = bank->code + bank_place(lane), *ranges = bank->range + bank_place(lane);
        uint64_t unit = *ranges >> RANGE_BITS, range = unit * (uint32_t)i8_lane(count, lane);
        uint64_t code = *codes - unit * (uint32_t)i8_lane(first, lane);
        if (code >= range) {
            left |= 1u << lane;
            continue;
        }
        unsigned is_low = range >> 32 == 0;
        *codes = code << 32 * is_low | (bank->word[lane] & -is_low);
        *ranges = range << 32 * is_low;
        *refilled |= is_low << lane;
    }
    return left;
}

#endif

/* Up to 32 streams. With under eight, the spare lanes of the one bank repeat them, unheeded. */
typedef struct {
    int streams;
    decoder_bank banks[MAX_STREAMS / LANES];
} bank_set;

EMG_INLINE void banks_load(bank_set *set, const range_decoder *coders, int streams) {
    set->streams = streams;
    for (int s = 0; s < max_int(streams, LANES); s++)
        bank_put(&set->banks[s / LANES], s % LANES, coders[s % streams]);
}

EMG_INLINE range_decoder banks_get(const bank_set *set, int stream) {
    return bank_get(&set->banks[stream / LANES], stream % LANES);
}

EMG_INLINE void banks_put(bank_set *set, int stream, range_decoder coder) {
    bank_put(&set->banks[stream / LANES], stream % LANES, coder);
}

EMG_INLINE void banks_store(const bank_set *set, range_decoder *coders) {
    for (int s = 0; s < set->streams; s++) coders[s] = banks_get(set, s);
}

/* Takes one symbol from each of the first `count` streams. Returns a bit for each that is left to
 * the general path, as all `excluded` ones are. Each stage runs over all the banks before the next
 * begins, so that their waits overlap. */
EMG_INLINE uint32_t banks_take(bank_set *set, int count, law_shape shape, const law_vector *laws,
                               const i32x8 *excluded, slot_spans *spans) {
    int vectors = divide_up(count, LANES);
    f32x8 distances[MAX_STREAMS / LANES];
    uint32_t left = 0, refilled = 0;
    for (int v = 0; v < vectors; v++)
        distances[v] = slot_distances(shape, bank_slots(&set->banks[v]));
    for (int v = 0; v < vectors; v++) {
        i32x8 idle = i8_less(i8_set(count - 1 - v * LANES), i8_ramp());
        spans_of(shape, &laws[v], guess_symbols(shape, &laws[v], distances[v]),
                 i8_or(excluded[v], idle), &spans[v]);
    }
    for (int v = 0; v < vectors; v++) {
        unsigned used;
        left |= bank_take(&set->banks[v], i8_load(spans[v].first), i8_load(spans[v].count), &used)
                << v * LANES;
        refilled |= used << v * LANES;
    }
    for (; refilled; refilled &= refilled - 1)
        bank_skip_word(&set->banks[lowest_set_bit(refilled) / LANES],
                       lowest_set_bit(refilled) % LANES);
    return left & UINT32_MAX >> (32 - count);
}

#endif
