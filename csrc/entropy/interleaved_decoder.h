/* An interleaved range decoder: up to 32 streams that each give a symbol in one step.
 *
 * This is the fast path, range_take with the states side by side in groups of eight lanes. Each
 * stream's next word is read ahead, so only the streams that used theirs touch memory. */
#ifndef EMG_ENTROPY_INTERLEAVED_DECODER_H
#define EMG_ENTROPY_INTERLEAVED_DECODER_H

#include "dsp/integer.h"
#include "entropy/distribution.h"
#include "entropy/wide.h"

/* With fewer than eight streams, the spare lanes repeat them and their results are ignored. */
typedef struct {
    _Alignas(32) uint64_t code[MAX_STREAMS], range[MAX_STREAMS]; /* by wide_place */
    uint32_t word[MAX_STREAMS];
    const uint8_t *next[MAX_STREAMS], *end[MAX_STREAMS]; /* `word` starts at `next` */
    uint32_t spent; /* a bit for each stream that has used its word, and is yet to move on */
    int streams;
} interleaved_decoder;

static inline uint32_t padded_word_at(const uint8_t *at, const uint8_t *end) {
    if (end - at >= 4) return word_at(at);
    uint32_t word = 0;
    for (int i = 0; i < end - at; i++) word |= (uint32_t)at[i] << (24 - 8 * i);
    return word;
}

EMG_INLINE const uint8_t *after_word(const uint8_t *at, const uint8_t *end) {
    return end - at < 4 ? end : at + 4;
}

EMG_INLINE void decoders_refill(interleaved_decoder *set) {
    enum { AHEAD = 64 }; /* the hardware does not prefetch for this many streams */
    for (uint32_t spent = set->spent; spent; spent &= spent - 1) {
        size_t s = (size_t)lowest_set_bit(spent);
        const uint8_t *at = set->next[s];
        if (EMG_RARELY(set->end[s] - at < AHEAD)) {
            set->next[s] = after_word(at, set->end[s]);
            set->word[s] = padded_word_at(set->next[s], set->end[s]);
        } else {
            EMG_PREFETCH(at + AHEAD);
            set->word[s] = word_at(at + 4);
            set->next[s] = at + 4;
        }
    }
    set->spent = 0;
}

EMG_INLINE range_decoder decoders_get(const interleaved_decoder *set, int stream) {
    const uint8_t *next = set->next[stream], *end = set->end[stream];
    return (range_decoder){set->code[wide_place(stream)], set->range[wide_place(stream)],
                           set->spent >> stream & 1 ? after_word(next, end) : next, end};
}

EMG_INLINE void decoders_set(interleaved_decoder *set, int stream, range_decoder coder) {
    set->code[wide_place(stream)] = coder.code;
    set->range[wide_place(stream)] = coder.range;
    set->next[stream] = coder.next;
    set->end[stream] = coder.end;
    set->word[stream] = padded_word_at(coder.next, coder.end);
    set->spent &= ~(1u << stream);
}

EMG_INLINE void decoders_load(interleaved_decoder *set, const range_decoder *coders, int streams) {
    set->streams = streams;
    set->spent = 0;
    for (int s = 0; s < max_int(streams, LANES); s++) decoders_set(set, s, coders[s % streams]);
}

EMG_INLINE void decoders_store(const interleaved_decoder *set, range_decoder *coders) {
    for (int s = 0; s < set->streams; s++) coders[s] = decoders_get(set, s);
}

/* These two work on the eight streams from `start` on.
 *
 * lanes_peek approximates the slots that range_peek would give, which is enough to guess a
 * symbol.
 *
 * lanes_take consumes each lane's span if the guess was right. It returns a bit for each stream
 * that it left alone. */
#if EMG_USE_AVX2

/* Converts eight states to floats, without their `dropped` low bits, which are at least two. */
EMG_INLINE f32x8 lanes_as_floats(const uint64_t values[LANES], int dropped) {
    const __m256i *halves = (const __m256i *)values;
    __m256i kept[2];
    EACH_VECTOR (half, 2) kept[half] = _mm256_srli_epi64(halves[half], dropped - 1);
    f32x8 low = i8_to_float(i8_shr(low_words(kept), 1));
    return f8_mac(low, i8_to_float(high_words(kept)), f8_set(0x1p31f));
}

EMG_INLINE f32x8 lanes_peek(const interleaved_decoder *set, int start) {
    f32x8 units = lanes_as_floats(set->range + start, RANGE_BITS);
    return f8_mul(f8_div(lanes_as_floats(set->code + start, 2), units), f8_set(4));
}

EMG_INLINE uint32_t lanes_take(interleaved_decoder *set, int start, i32x8 first, i32x8 count) {
    const i32x8 words = _mm256_loadu_si256((const void *)(set->word + start));
    __m256i *codes = (__m256i *)(set->code + start), *ranges = (__m256i *)(set->range + start);
    __m256i code[2], range[2], taken[2], narrow[2];
    EACH_VECTOR (half, 2) {
        range[half] = wide_share(ranges[half], widen(count, half));
        code[half] = _mm256_sub_epi64(codes[half], wide_share(ranges[half], widen(first, half)));
    }
    EACH_VECTOR (half, 2) {
        taken[half] = wide_less(code[half], range[half]);
        narrow[half] = wide_is_narrow(range[half]);
        range[half] = wide_shift_word(range[half], narrow[half]);
        code[half] = i8_or(wide_shift_word(code[half], narrow[half]),
                           i8_and(widen(words, half), narrow[half]));
    }
    uint32_t left = i8_mask_bits(low_words(taken)) ^ 0xFF, spent = i8_mask_bits(low_words(narrow));
    if (EMG_RARELY(left)) {
        spent &= ~left;
        EACH_VECTOR (half, 2) {
            code[half] = i8_select(taken[half], code[half], codes[half]);
            range[half] = i8_select(taken[half], range[half], ranges[half]);
        }
    }
    EACH_VECTOR (half, 2) {
        codes[half] = code[half];
        ranges[half] = range[half];
    }
    set->spent |= spent << start;
    return left << start;
}

#else

EMG_INLINE f32x8 lanes_peek(const interleaved_decoder *set, int start) {
    float points[LANES];
    for (int lane = 0; lane < LANES; lane++) {
        range_decoder coder = decoders_get(set, start + lane);
        points[lane] = (float)range_peek(&coder, RANGE_BITS) + 0.5f;
    }
    return f8_load(points);
}

EMG_INLINE uint32_t lanes_take(interleaved_decoder *set, int start, i32x8 first, i32x8 count) {
    uint32_t left = 0;
    for (int lane = 0, s = start; lane < LANES; lane++, s++) {
        uint64_t *codes = set->code + wide_place(s), *ranges = set->range + wide_place(s);
        uint64_t unit = *ranges >> RANGE_BITS, range = unit * (uint32_t)i8_lane(count, lane);
        uint64_t code = *codes - unit * (uint32_t)i8_lane(first, lane);
        if (code >= range) {
            left |= 1u << s;
            continue;
        }
        uint32_t is_low = range >> 32 == 0;
        *codes = code << 32 * is_low | (set->word[s] & -is_low);
        *ranges = range << 32 * is_low;
        set->spent |= is_low << s;
    }
    return left;
}

#endif

/* Does decoders_take for a count of `vectors` that is known at compile time. */
EMG_INLINE uint32_t decoders_take_vectors(interleaved_decoder *set, int count, int vectors,
                                          tail_shape shape,
                                          const distribution_vector *distributions,
                                          const i32x8 *excluded, slot_spans *spans) {
    f32x8 points[MAX_VECTORS], distances[MAX_VECTORS];
    i32x8 skipped[MAX_VECTORS];
    EACH_VECTOR (v, vectors) points[v] = lanes_peek(set, v * LANES);
    slot_distances(shape, vectors, points, distances);
    EMG_FORGET_LOADS();
    decoders_refill(set); /* placed here to overlap with the square roots */
    EACH_VECTOR (v, vectors) {
        i8_store(spans[v].symbol, guess_symbols(shape, &distributions[v], distances[v]));
        skipped[v] = excluded[v];
        if (v == vectors - 1 && count < vectors * LANES)
            skipped[v] = i8_or(skipped[v], i8_less(i8_set(count - 1 - v * LANES), i8_ramp()));
    }
    fill_spans(shape, vectors, distributions, skipped, spans);
    uint32_t left = 0;
    EACH_VECTOR (v, vectors)
        left |= lanes_take(set, v * LANES, i8_load(spans[v].first), i8_load(spans[v].count));
    return left & low_bits(count);
}

/* Takes one symbol from each of the first `count` streams. Returns a bit for each that is left to
 * the general path, as all `excluded` ones are. */
EMG_INLINE uint32_t decoders_take(interleaved_decoder *set, int count, tail_shape shape,
                                  const distribution_vector *distributions, const i32x8 *excluded,
                                  slot_spans *spans) {
    switch (divide_up(count, LANES)) {
    case 1:
        return decoders_take_vectors(set, count, 1, shape, distributions, excluded, spans);
    case 2:
        return decoders_take_vectors(set, count, 2, shape, distributions, excluded, spans);
    case 3:
        return decoders_take_vectors(set, count, 3, shape, distributions, excluded, spans);
    default:
        return decoders_take_vectors(set, count, 4, shape, distributions, excluded, spans);
    }
}

#endif
