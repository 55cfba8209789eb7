#include "entropy/streams.h"
#include "predictive/decoder.h"
#include "predictive/encoder.h"
#include "predictive/model.h"

/* Each segment costs a few bytes a channel, so they are kept long. */
static int segment_bits(int length, emg_effort effort) {
    static const int shortest[] = {[EMG_FAST] = 768, [EMG_NORMAL] = 1600, [EMG_BEST] = 16384};
    int bits = 0;
    while (bits < MAX_STREAM_BITS && length >> (bits + 1) >= shortest[effort]) bits++;
    return bits;
}

size_t emg_predictive_encoder_workspace(const emg_block *block) {
    return emg_encoder_workspace_portable(block);
}

size_t emg_predictive_decoder_workspace(const emg_block *block) {
    return emg_decoder_workspace_portable(block);
}

size_t emg_predictive_encode(const emg_block *block, emg_effort effort, const int32_t *samples,
                             uint8_t *payload, size_t capacity) {
    stream_writer writer;
    if (!emg_streams_open(&writer, segment_bits(block->length, effort), payload, capacity))
        return 0;
    EMG_DISPATCH(block->simd, emg_encode_segments)(block, effort, samples, writer.coders,
                                                   writer.count, NULL);
    return emg_streams_close(&writer);
}

int emg_predictive_decode(const emg_block *block, const uint8_t *payload, size_t size,
                          void *samples, int sample_size) {
    range_decoder coders[MAX_STREAMS];
    int segments = emg_streams_read(coders, payload, size);
    if (!segments) return 0;
    return EMG_DISPATCH(block->simd, emg_decode_segments)(block, coders, segments, samples,
                                                          sample_size);
}
