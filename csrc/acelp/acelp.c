/* The ACELP coder of Carotti et al., after AMR's 12.2 kbit/s mode. For each frame the encoder
 *
 *   1. fits two LP filters by Schur's recursion, and converts them to LSFs (lpc.c),
 *   2. quantises those by split-matrix quantisation (lsf.c),
 *
 * and for each subframe, by analysis by synthesis (search.c),
 *
 *   3. finds a pitch lag in an open and then a closed loop (open_loop.c, pitch.c),
 *   4. finds an algebraic code by beam search (codebook.c), and
 *   5. quantises the two gains (gains.c).
 *
 * synthesis.c is the decoder, and bitstream.c packs the indices. This file holds the public entry
 * points, which pick an instruction set. */
#include <string.h>

#include "acelp/lsf.h"
#include "acelp/synthesis.h"

void emg_acelp_decoder_init(emg_acelp_decoder *decoder, int pulses, emg_simd simd) {
    memset(decoder, 0, sizeof *decoder);
    decoder->pulses = pulses;
    decoder->simd = simd;
    EMG_DISPATCH(simd, emg_spectrum_init)(&decoder->spectrum);
}

void emg_acelp_encoder_init(emg_acelp_encoder *encoder, int pulses, emg_effort effort,
                            emg_simd simd) {
    emg_acelp_decoder_init(&encoder->decoder, pulses, simd);
    encoder->effort = effort;
    encoder->restarts_gain = 0;
    memset(encoder->input, 0, sizeof encoder->input);
}

void emg_acelp_encode_frame(emg_acelp_encoder *encoder, const float *samples,
                            emg_acelp_frame *frame) {
    EMG_DISPATCH(encoder->decoder.simd, emg_encode_frame)(encoder, samples, frame);
}

void emg_acelp_decode_frame(emg_acelp_decoder *decoder, const emg_acelp_frame *frame,
                            double *samples, emg_acelp_parameters *parameters) {
    emg_acelp_parameters unwanted[SUBFRAMES];
    EMG_DISPATCH(decoder->simd, emg_decode_frame)
    (decoder, frame, samples, parameters ? parameters : unwanted);
}

void emg_acelp_encode(emg_acelp_encoder *encoder, const float *samples, size_t frames,
                      uint8_t *bytes) {
    int pulses = encoder->decoder.pulses;
    size_t bits = (size_t)emg_acelp_frame_bits(pulses);
    for (size_t f = 0; f < frames; f++) {
        emg_acelp_frame frame;
        emg_acelp_encode_frame(encoder, samples + f * FRAME, &frame);
        emg_acelp_pack(&frame, pulses, bytes, f * bits);
    }
}

void emg_acelp_decode(emg_acelp_decoder *decoder, const uint8_t *bytes, size_t frames,
                      double *samples, emg_acelp_parameters *parameters) {
    size_t bits = (size_t)emg_acelp_frame_bits(decoder->pulses);
    for (size_t f = 0; f < frames; f++) {
        emg_acelp_frame frame;
        emg_acelp_unpack(&frame, decoder->pulses, bytes, f * bits);
        emg_acelp_decode_frame(decoder, &frame, samples + f * FRAME,
                               parameters ? parameters + f * SUBFRAMES : NULL);
    }
}
