/* The payload: a byte with the logarithm of the count of segments, the sizes of all their streams
 * but the last as varints, then the streams. */
#include <string.h>

#include "predictive/decoder.h"
#include "predictive/encoder.h"
#include "predictive/model.h"

enum { MAX_SEGMENT_BITS = 5, MAX_SIZE_BYTES = 5, MAX_HEAD = 1 + MAX_SEGMENTS * MAX_SIZE_BYTES };

/* Each segment costs a few bytes a channel, so they are kept long. */
static int segment_bits(int length, emg_effort effort) {
    static const int shortest[] = {[EMG_FAST] = 768, [EMG_NORMAL] = 1600, [EMG_BEST] = 16384};
    int bits = 0;
    while (bits < MAX_SEGMENT_BITS && length >> (bits + 1) >= shortest[effort]) bits++;
    return bits;
}

static uint8_t *put_size(uint8_t *at, size_t size) {
    for (; size > 0x7F; size >>= 7) *at++ = (uint8_t)(size | 0x80);
    *at++ = (uint8_t)size;
    return at;
}

static const uint8_t *get_size(const uint8_t *at, const uint8_t *end, uint64_t *size) {
    *size = 0;
    for (int i = 0; i < MAX_SIZE_BYTES && at < end; i++) {
        *size |= (uint64_t)(*at & 0x7F) << 7 * i;
        if (*at++ < 0x80) return at;
    }
    return NULL;
}

size_t emg_predictive_encoder_workspace(const emg_block *block) {
    return emg_encoder_workspace_portable(block);
}

size_t emg_predictive_decoder_workspace(const emg_block *block) {
    return emg_decoder_workspace_portable(block);
}

size_t emg_predictive_encode(const emg_block *block, emg_effort effort, const int32_t *samples,
                             uint8_t *payload, size_t capacity) {
    if (capacity < MAX_HEAD) return 0;
    int bits = segment_bits(block->length, effort), segments = 1 << bits;
    size_t share = (capacity - MAX_HEAD) >> bits, sizes[MAX_SEGMENTS];
    range_encoder coders[MAX_SEGMENTS];
    for (int s = 0; s < segments; s++)
        coders[s] = emg_range_encoder(payload + MAX_HEAD + share * (size_t)s, share);
    EMG_DISPATCH(block->simd, emg_encode_segments)(block, effort, samples, coders, segments);

    uint8_t *at = payload;
    *at++ = (uint8_t)bits;
    for (int s = 0; s < segments; s++) {
        sizes[s] = emg_range_finish(&coders[s]);
        if (coders[s].overflow) return 0;
        if (s < segments - 1) at = put_size(at, sizes[s]);
    }
    for (int s = 0; s < segments; at += sizes[s++]) memmove(at, coders[s].start, sizes[s]);
    return (size_t)(at - payload);
}

int emg_predictive_decode(const emg_block *block, const uint8_t *payload, size_t size,
                          void *samples, int sample_size) {
    if (size == 0 || payload[0] > MAX_SEGMENT_BITS) return 0;
    int segments = 1 << payload[0];
    const uint8_t *at = payload + 1, *end = payload + size;
    uint64_t sizes[MAX_SEGMENTS];
    for (int s = 0; s < segments - 1; s++)
        if (!(at = get_size(at, end, &sizes[s]))) return 0;

    range_decoder coders[MAX_SEGMENTS];
    for (int s = 0; s < segments; at += sizes[s++]) {
        if (s == segments - 1) sizes[s] = (uint64_t)(end - at);
        if (sizes[s] > (uint64_t)(end - at)) return 0;
        coders[s] = emg_range_decoder(at, (size_t)sizes[s]);
    }
    return EMG_DISPATCH(block->simd, emg_decode_segments)(block, coders, segments, samples,
                                                          sample_size);
}
