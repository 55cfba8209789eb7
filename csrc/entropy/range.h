/* A range coder over the caller's buffer.
 *
 * The range stays at or above 2^32, and the stream moves in big-endian 32-bit words. A decoder
 * reads zeros past the end, so an encoder drops the zeros that its stream ends with. */
#ifndef EMG_ENTROPY_RANGE_H
#define EMG_ENTROPY_RANGE_H

#include <string.h>

#include "dsp/isa.h"

enum { RANGE_BITS = 24, RANGE_TOTAL = 1 << RANGE_BITS };

typedef struct {
    uint64_t low, range;
    uint8_t *start, *next, *end;
    int carry;    /* `low` has wrapped since the last word left */
    int overflow; /* the buffer was too small; it stays set */
} range_encoder;

typedef struct {
    uint64_t code, range; /* code < range, in any stream that an encoder wrote */
    const uint8_t *next, *end;
} range_decoder;

range_encoder emg_range_encoder(uint8_t *buffer, size_t capacity);
void emg_range_emit(range_encoder *coder);
void emg_range_write_any(range_encoder *coder, uint32_t word, uint32_t carry);

/* Returns the stream's size. It is of no use if `overflow` is then set. */
size_t emg_range_finish(range_encoder *coder);

range_decoder emg_range_decoder(const uint8_t *stream, size_t size);
void emg_range_refill_last(range_decoder *coder);

EMG_INLINE uint32_t word_at(const uint8_t *at) {
    return (uint32_t)at[0] << 24 | (uint32_t)at[1] << 16 | (uint32_t)at[2] << 8 | at[3];
}

EMG_INLINE void set_word_at(uint8_t *at, uint32_t word) {
    const uint8_t bytes[] = {(uint8_t)(word >> 24), (uint8_t)(word >> 16), (uint8_t)(word >> 8),
                             (uint8_t)word};
    memcpy(at, bytes, sizeof bytes);
}

/* Adds a carry of 0 or 1 to the stream, then appends a word. Carries come at unforeseeable times,
 * so those that stop in the last word do not branch. */
EMG_INLINE void range_write(range_encoder *coder, uint32_t word, uint32_t carry) {
    uint8_t *at = coder->next;
    if (EMG_RARELY(at == coder->start || coder->end - at < 4 || word_at(at - 4) == UINT32_MAX)) {
        emg_range_write_any(coder, word, carry);
        return;
    }
    coder->next = at + 4;
    set_word_at(at - 4, word_at(at - 4) + carry);
    set_word_at(at, word);
}

/* Narrows the range to `count` slots from `first`, out of 2^bits, for bits up to RANGE_BITS. */
EMG_INLINE void range_put(range_encoder *coder, uint32_t first, uint32_t count, int bits) {
    uint64_t unit = coder->range >> bits, skipped = unit * first;
    coder->low += skipped;
    coder->carry |= coder->low < skipped;
    coder->range = unit * count;
    if (coder->range >> 32 == 0) emg_range_emit(coder);
}

/* The slot in which the next symbol lies, out of 2^bits. A damaged stream can give any value. */
EMG_INLINE uint32_t range_peek(const range_decoder *coder, int bits) {
    return (uint32_t)(coder->code / (coder->range >> bits));
}

/* Mirrors range_put. Refills come at unforeseeable times, so they do not branch. */
EMG_INLINE void range_take(range_decoder *coder, uint32_t first, uint32_t count, int bits) {
    uint64_t unit = coder->range >> bits, range = unit * count, code = coder->code - unit * first;
    const uint8_t *at = coder->next;
    if (EMG_RARELY(coder->end - at < 4)) {
        coder->code = code;
        coder->range = range;
        if (range >> 32 == 0) emg_range_refill_last(coder);
        return;
    }
    uint64_t word = word_at(at);
    size_t bytes = 4 * (range >> 32 == 0);
    coder->code = code << 8 * bytes | (word << 8 * bytes) >> 32;
    coder->range = range << 8 * bytes;
    coder->next = at + bytes;
}

#endif
