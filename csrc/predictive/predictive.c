/* The predictive coder's entry points. It codes 32-bit integer signals losslessly.
 *
 * For each channel the encoder
 *   1. picks the earlier channels that predict it best, by pivoted Cholesky (neighbours.c),
 *   2. fits a linear predictor, by iteratively reweighted least squares (fit.c),
 *   3. fits a model of the residuals' scale, by maximum likelihood (tune.c),
 *   4. sends both (model.c), and
 *   5. range-codes each residual under a heavy-tailed distribution at that scale (encoder.c).
 *
 * predictor.h is the arithmetic that the decoder repeats, and segments.h the layout that lets both
 * use SIMD. docs/design-predictive.md gives the reasons. */
#include "entropy/streams.h"
#include "predictive/kernels.h"
#include "predictive/model.h"

/* Returns log2 of the count of segments. They are kept long, since each costs a few bytes a
 * channel. */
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
    EMG_DISPATCH(block->simd, emg_encode_segments)
    (block, effort, samples, writer.coders, writer.count, NULL);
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
