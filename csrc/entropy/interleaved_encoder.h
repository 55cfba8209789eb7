/* An interleaved range encoder: up to 32 streams that each take a symbol in one step. This is
 * the fast path, range_put with the states side by side. It mirrors interleaved_decoder.h. */
#ifndef EMG_ENTROPY_INTERLEAVED_ENCODER_H
#define EMG_ENTROPY_INTERLEAVED_ENCODER_H

#include "dsp/integer.h"
#include "entropy/distribution.h"
#include "entropy/symbol.h"
#include "entropy/wide.h"

/* Holds the coders' `low`, `range` and `carry` from encoders_open to encoders_close. */
typedef struct {
    _Alignas(32) uint64_t low[MAX_STREAMS], range[MAX_STREAMS]; /* by wide_place */
    uint32_t carries;
    int streams;
    range_encoder *coders;
} interleaved_encoder;

/* Brings a coder up to date for use by itself, until encoders_resume. */
EMG_INLINE range_encoder *encoders_lend(interleaved_encoder *set, int stream) {
    range_encoder *coder = &set->coders[stream];
    coder->low = set->low[wide_place(stream)];
    coder->range = set->range[wide_place(stream)];
    coder->carry = set->carries >> stream & 1;
    return coder;
}

EMG_INLINE void encoders_resume(interleaved_encoder *set, int stream) {
    const range_encoder *coder = &set->coders[stream];
    set->low[wide_place(stream)] = coder->low;
    set->range[wide_place(stream)] = coder->range;
    set->carries = (set->carries & ~(1u << stream)) | (uint32_t)coder->carry << stream;
}

EMG_INLINE void encoders_open(interleaved_encoder *set, range_encoder *coders, int streams) {
    *set = (interleaved_encoder){.streams = streams, .coders = coders};
    for (int s = 0; s < streams; s++) encoders_resume(set, s);
}

EMG_INLINE void encoders_close(interleaved_encoder *set) {
    for (int s = 0; s < set->streams; s++) encoders_lend(set, s);
}

/* Puts each stream's span. Returns a bit for each that had no slots, and was left alone. */
#if EMG_USE_AVX2

EMG_INLINE uint32_t encoders_put(interleaved_encoder *set, int vectors, const slot_spans *spans) {
    int32_t words[MAX_STREAMS];
    uint32_t left = 0, due = 0, carries = set->carries;
    EACH_VECTOR (v, vectors) {
        __m256i *lows = (__m256i *)set->low + 2 * v, *ranges = (__m256i *)set->range + 2 * v;
        __m256i low[2], wrapped[2], narrow[2];
        i32x8 count = i8_load(spans[v].count), idle = i8_equal(count, i8_set(0));
        i32x8 first = i8_and_not(i8_load(spans[v].first), idle);
        EACH_VECTOR (half, 2) {
            __m256i skipped = wide_share(ranges[half], widen(first, half));
            __m256i range = wide_share(ranges[half], widen(count, half));
            /* An idle lane keeps its range. */
            range = i8_or(range, i8_and(ranges[half], _mm256_cmpeq_epi64(range, i8_set(0))));
            low[half] = _mm256_add_epi64(lows[half], skipped);
            wrapped[half] = wide_less(low[half], skipped);
            narrow[half] = wide_is_narrow(range);
            lows[half] = wide_shift_word(low[half], narrow[half]);
            ranges[half] = wide_shift_word(range, narrow[half]);
        }
        i8_store(words + v * LANES, high_words(low));
        carries |= i8_mask_bits(low_words(wrapped)) << v * LANES;
        due |= i8_mask_bits(low_words(narrow)) << v * LANES;
        left |= i8_mask_bits(idle) << v * LANES;
    }
    set->carries = carries & ~due;
    for (due &= low_bits(set->streams); due; due &= due - 1) {
        int s = lowest_set_bit(due);
        range_write(&set->coders[s], (uint32_t)words[s], carries >> s & 1);
    }
    return left & low_bits(set->streams);
}

#else

EMG_INLINE uint32_t encoders_put(interleaved_encoder *set, int vectors, const slot_spans *spans) {
    uint32_t left = 0;
    for (int s = 0; s < min_int(set->streams, vectors * LANES); s++) {
        const slot_spans *own = &spans[s / LANES];
        if (!put_fast_path(encoders_lend(set, s), own->first[s % LANES], own->count[s % LANES]))
            left |= 1u << s;
        encoders_resume(set, s);
    }
    return left;
}

#endif
#endif
