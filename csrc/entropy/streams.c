#include "entropy/streams.h"

#include <string.h>

enum { MAX_SIZE_BYTES = 5, MAX_HEAD = 1 + MAX_STREAMS * MAX_SIZE_BYTES };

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

int emg_streams_open(stream_writer *writer, int count_bits, uint8_t *payload, size_t capacity) {
    if (capacity < MAX_HEAD) return 0;
    size_t share = (capacity - MAX_HEAD) >> count_bits;
    writer->payload = payload;
    writer->count = 1 << count_bits;
    payload[0] = (uint8_t)count_bits;
    for (int s = 0; s < writer->count; s++)
        writer->coders[s] = emg_range_encoder(payload + MAX_HEAD + share * (size_t)s, share);
    return 1;
}

size_t emg_streams_close(stream_writer *writer) {
    size_t sizes[MAX_STREAMS];
    uint8_t *at = writer->payload + 1;
    for (int s = 0; s < writer->count; s++) {
        sizes[s] = emg_range_finish(&writer->coders[s]);
        if (writer->coders[s].overflow) return 0;
        if (s < writer->count - 1) at = put_size(at, sizes[s]);
    }
    for (int s = 0; s < writer->count; at += sizes[s++])
        memmove(at, writer->coders[s].start, sizes[s]);
    return (size_t)(at - writer->payload);
}

int emg_streams_read(range_decoder coders[MAX_STREAMS], const uint8_t *payload, size_t size) {
    if (size == 0 || payload[0] > MAX_STREAM_BITS) return 0;
    int count = 1 << payload[0];
    const uint8_t *at = payload + 1, *end = payload + size;
    uint64_t sizes[MAX_STREAMS];
    for (int s = 0; s < count - 1; s++)
        if (!(at = get_size(at, end, &sizes[s]))) return 0;
    for (int s = 0; s < count; at += sizes[s++]) {
        if (s == count - 1) sizes[s] = (uint64_t)(end - at);
        if (sizes[s] > (uint64_t)(end - at)) return 0;
        coders[s] = emg_range_decoder(at, (size_t)sizes[s]);
    }
    return count;
}
