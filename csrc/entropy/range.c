#include "entropy/range.h"

range_encoder emg_range_encoder(uint8_t *buffer, size_t capacity) {
    return (range_encoder){0, UINT64_MAX, buffer, buffer, buffer + capacity, 0, 0};
}

void emg_range_write_any(range_encoder *coder, uint32_t word, uint32_t carry) {
    uint8_t *at = coder->next;
    if (coder->end - at < 4) {
        coder->overflow = 1;
        return;
    }
    for (uint8_t *byte = at; carry && byte > coder->start;) carry = ++*--byte == 0;
    set_word_at(at, word);
    coder->next = at + 4;
}

void emg_range_emit(range_encoder *coder) {
    range_write(coder, (uint32_t)(coder->low >> 32), (uint32_t)coder->carry);
    coder->carry = 0;
    coder->low <<= 32;
    coder->range <<= 32;
}

size_t emg_range_finish(range_encoder *coder) {
    /* Of the values in the range, take the one that ends in the most zero bytes. */
    uint64_t mask = UINT64_MAX;
    while ((-coder->low & mask) >= coder->range) mask >>= 8;
    uint64_t skipped = -coder->low & mask;
    coder->low += skipped;
    coder->carry |= coder->low < skipped;
    emg_range_emit(coder);
    while (coder->next > coder->start && coder->next[-1] == 0) coder->next--;
    return (size_t)(coder->next - coder->start);
}

static void read_bytes(range_decoder *coder, int count) {
    while (count--)
        coder->code = coder->code << 8 | (coder->next < coder->end ? *coder->next++ : 0);
}

range_decoder emg_range_decoder(const uint8_t *stream, size_t size) {
    range_decoder coder = {0, UINT64_MAX, stream, stream + size};
    read_bytes(&coder, 8);
    return coder;
}

void emg_range_refill_last(range_decoder *coder) {
    read_bytes(coder, 4);
    coder->range <<= 32;
}
