/* emgcodec's C core.
 *
 * The core is C11. It allocates nothing, has no mutable globals and does no I/O: the caller owns
 * every buffer, and separate states may run on separate threads. Build every .c file under csrc/
 * with -ffp-contract=off and -fno-strict-aliasing, and without -ffast-math; decoders then give the
 * same bits everywhere.
 *
 * To code a channel with ACELP, frame by frame:
 *
 *     static emg_acelp_encoder encoder;
 *     emg_acelp_encoder_init(&encoder, 10, EMG_NORMAL, emg_detect_simd());
 *     for (each 160 samples) {
 *         emg_acelp_frame frame;
 *         emg_acelp_encode_frame(&encoder, samples, &frame);
 *         emg_acelp_pack(&frame, 10, bytes, first_bit);
 *     }
 *
 * and to get it back, emg_acelp_decoder_init, then emg_acelp_unpack and emg_acelp_decode_frame.
 */
#ifndef EMGCODEC_H
#define EMGCODEC_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Instruction sets. They differ in speed alone, never in output. */
typedef enum { EMG_PORTABLE, EMG_AVX2 } emg_simd;

/* The fastest instruction set that this processor runs. */
emg_simd emg_detect_simd(void);

/* How hard an encoder searches. One decoder reads all three. */
typedef enum { EMG_FAST, EMG_NORMAL, EMG_BEST } emg_effort;

/* ---- ACELP ---- */

enum {
    EMG_ACELP_FRAME = 160,
    EMG_ACELP_SUBFRAME = 40,
    EMG_ACELP_SUBFRAMES = 4,
    EMG_ACELP_ORDER = 10,
    EMG_ACELP_LSF_SPLITS = 5,
    EMG_ACELP_TRACKS = 5,
    EMG_ACELP_MIN_LAG = 20,
    EMG_ACELP_MAX_LAG = 123,
    EMG_ACELP_HISTORY = 128, /* the longest lag and the reach of its interpolation */
    EMG_ACELP_PEAK = 32768   /* the encoder's full scale; it resolves 200 dB below that */
};

/* A frame's transmitted indices. */
typedef struct {
    uint16_t lsf[EMG_ACELP_LSF_SPLITS];
    struct emg_acelp_subframe {
        uint16_t lag, pitch_gain, tracks[EMG_ACELP_TRACKS], code_gain;
    } subframes[EMG_ACELP_SUBFRAMES];
} emg_acelp_frame;

/* What a subframe's indices mean. */
typedef struct {
    double lpc[EMG_ACELP_ORDER + 1]; /* A(z) = lpc[0] + lpc[1] / z + ..., with lpc[0] = 1 */
    float lag, pitch_gain, code_gain;
    float code[EMG_ACELP_SUBFRAME]; /* the signed pulse count at each position */
} emg_acelp_parameters;

/* The states are declared here so that they can be static. Their fields are private. */
typedef struct {
    float residual[EMG_ACELP_ORDER];
    double lsp[EMG_ACELP_ORDER];
} emg_acelp_spectrum;

typedef struct {
    float excitation[EMG_ACELP_HISTORY + EMG_ACELP_SUBFRAME];
    double output[EMG_ACELP_ORDER];
    int predicted_level, quarter_lag;
} emg_acelp_synthesis;

typedef struct {
    int pulses;
    emg_simd simd;
    emg_acelp_spectrum spectrum;
    emg_acelp_synthesis synthesis;
} emg_acelp_decoder;

typedef struct {
    emg_acelp_decoder decoder;
    emg_effort effort;
    int restarts_gain; /* in every frame, so that a decoder soon recovers from a loss */
    float input[EMG_ACELP_HISTORY + EMG_ACELP_FRAME];
} emg_acelp_encoder;

/* Bits in a frame with 5, 10, 15 or 20 pulses a subframe, and 0 for any other count.
 * The functions below take those four counts only. */
int emg_acelp_frame_bits(int pulses);

void emg_acelp_encoder_init(emg_acelp_encoder *encoder, int pulses, emg_effort effort,
                            emg_simd simd);

/* Codes 160 samples, which should have no DC offset. Samples beyond +-EMG_ACELP_PEAK are clipped,
 * and NaN counts as zero. */
void emg_acelp_encode_frame(emg_acelp_encoder *encoder, const float *samples,
                            emg_acelp_frame *frame);

void emg_acelp_decoder_init(emg_acelp_decoder *decoder, int pulses, emg_simd simd);

/* Writes 160 samples, which are finite for any frame that emg_acelp_unpack gives.
 * `parameters` is NULL, or receives those of the four subframes. */
void emg_acelp_decode_frame(emg_acelp_decoder *decoder, const emg_acelp_frame *frame,
                            double *samples, emg_acelp_parameters *parameters);

/* Writes a frame from bit `first_bit` of `bytes` on, low bits first. Earlier bits are kept, and
 * the rest of the last byte is zeroed. */
void emg_acelp_pack(const emg_acelp_frame *frame, int pulses, uint8_t *bytes, size_t first_bit);

void emg_acelp_unpack(emg_acelp_frame *frame, int pulses, const uint8_t *bytes, size_t first_bit);

/* Codes whole frames, and packs them end to end from the first bit of `bytes`. */
void emg_acelp_encode(emg_acelp_encoder *encoder, const float *samples, size_t frames,
                      uint8_t *bytes);

/* Undoes emg_acelp_encode. `parameters` is NULL, or receives four entries a frame. */
void emg_acelp_decode(emg_acelp_decoder *decoder, const uint8_t *bytes, size_t frames,
                      double *samples, emg_acelp_parameters *parameters);

/* ---- Live ACELP packets ----
 *
 * These add what a link needs: any unit, offset and drift, a sequence number and a checksum.
 * Send the header once, then a packet for every 160 samples. examples/firmware.c shows how. */

/* A channel's baseline and scale, as its packets have stated them. This and the other live states
 * are declared here so that they can be static. Their fields are private. */
typedef struct {
    double baseline;
    int scale, baseline_step;
} emg_live_levels;

typedef struct {
    emg_acelp_encoder coder;
    emg_live_levels levels;
    double mean_residual, quiet, drift_rate;
    int drifting_for;
} emg_live_channel;

/* Sample types, which a decoder rounds to. */
typedef enum {
    EMG_INT8,
    EMG_UINT8,
    EMG_INT16,
    EMG_UINT16,
    EMG_INT32,
    EMG_UINT32,
    EMG_INT64,
    EMG_UINT64,
    EMG_FLOAT16,
    EMG_FLOAT32,
    EMG_FLOAT64
} emg_sample_type;

typedef struct {
    double fs;
    int channels; /* from 1 to 65535 */
    int pulses;   /* 5, 10, 15 or 20 */
    int refresh;  /* packets between fresh starts, from 1 to 65535; at most 30 s of them */
    emg_sample_type type;
    emg_effort effort;
    emg_simd simd;
} emg_live_settings;

typedef struct {
    emg_live_settings settings;
    emg_live_channel *channels;
    uint64_t sequence;
    double bit_reservoir; /* bits that side information may still take */
    uint32_t checksum;
} emg_live_encoder;

enum { EMG_LIVE_HEADER_BYTES = 30 };
#define EMG_LIVE_PACKET_BYTES(channels) (8 + 49 * (size_t)(channels)) /* at most */

/* `channels` has an entry for each channel, and must outlive the encoder. The settings are not
 * checked. */
void emg_live_init(emg_live_encoder *encoder, const emg_live_settings *settings,
                   emg_live_channel *channels, uint8_t header[EMG_LIVE_HEADER_BYTES]);

/* `samples` holds 160 of each channel, one channel after another; they must be finite, and at most
 * 2^70 in size. Only the stream's last packet may have a `count` under 160, and none under 1.
 * `packet` has room for EMG_LIVE_PACKET_BYTES. Returns the packet's size. */
size_t emg_live_encode(emg_live_encoder *encoder, const double *samples, int count,
                       uint8_t *packet);

/* ---- The predictive coder: integers, exactly ---- */

enum { EMG_MAX_CHANNELS = 512, EMG_MAX_LENGTH = 1 << 24 };

/* What a block coder needs beside the samples, which lie channel after channel. */
typedef struct {
    int channels, length; /* from 1 up to the limits above */
    emg_simd simd;
    void *workspace; /* of the size that the coder asks for, with any content */
} emg_block;

size_t emg_predictive_encoder_workspace(const emg_block *block);
size_t emg_predictive_decoder_workspace(const emg_block *block);

/* Returns the payload's size, or 0 if it might not fit in `capacity`. */
size_t emg_predictive_encode(const emg_block *block, emg_effort effort, const int32_t *samples,
                             uint8_t *payload, size_t capacity);

/* Writes int32_t samples, or with a `sample_size` of 2 their low halves as int16_t.
 * Returns 0 if the payload is malformed. Other damage gives wrong samples, so check it first. */
int emg_predictive_decode(const emg_block *block, const uint8_t *payload, size_t size,
                          void *samples, int sample_size);

#ifdef __cplusplus
}
#endif

#endif
