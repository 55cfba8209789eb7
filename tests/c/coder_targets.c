/* Each decoder, given anything that the bridge and its callers let through. */
#include <math.h>

#include "acelp/scaling.h"
#include "dsp/mix.h"
#include "dsp/samples.h"
#include "entropy/raw_bits.h"
#include "harness.h"
#include "live/packet.h"
#include "predictive/live.h"
#include "spectral/spectral.h"
#include "transform/residual.h"
#include "transform/transform.h"

static int take_pulses(input *in) { return 5 * (1 + (int)(take(in, 1) % 4)); }

static void append_finite(buffer *out, const double *samples, size_t count) {
    for (size_t i = 0; i < count; i++) CHECK(isfinite(samples[i]));
    append(out, samples, count * sizeof *samples);
}

/* The frames are played up to four times, so that a short input can drive the filters far. */
void acelp_target(input in, emg_simd simd, buffer *out) {
    int pulses = take_pulses(&in), options = (int)take(&in, 1);
    size_t bits = (size_t)emg_acelp_frame_bits(pulses), frames = 8 * in.size / bits;
    input packed = take_bytes(&in, (frames * bits + 7) / 8);
    double *samples = ARRAY(double, frames *FRAME);
    emg_acelp_parameters *parameters =
        options & 4 ? ARRAY(emg_acelp_parameters, frames * EMG_ACELP_SUBFRAMES) : NULL;
    emg_acelp_decoder *decoder = ARRAY(emg_acelp_decoder, 1);
    emg_acelp_decoder_init(decoder, pulses, simd);
    for (int play = 0; play <= options % 4; play++) {
        emg_acelp_decode(decoder, packed.bytes, frames, samples, parameters);
        append_finite(out, samples, frames * FRAME);
    }
    if (!(options & 8)) return;
    int16_t *rounded = ARRAY(int16_t, frames * FRAME), centre = (int16_t)take(&in, 2);
    emg_acelp_to_int16(simd, samples, frames * FRAME, ldexp(1, options / 8 * 2 - 32), centre,
                       rounded);
    append(out, rounded, frames * FRAME * sizeof *rounded);
}

/* A packet has a byte of flags and events, and its size. */
void live_acelp_target(input in, emg_simd simd, buffer *out) {
    enum { FRESH = 16, LOST = 32 };
    int pulses = take_pulses(&in), count = 1 + (int)(take(&in, 1) % 8);
    uint64_t sequence = take(&in, 8);
    live_decoder_channel *channels = ARRAY(live_decoder_channel, count);
    double *samples = ARRAY(double, count *FRAME);
    emg_live_decoder_init(channels, count, pulses, simd);
    for (size_t done = 0; in.size && done < most_samples; done += (size_t)count * FRAME) {
        int flags = (int)take(&in, 1);
        if (flags & LOST) {
            emg_live_conceal(channels, count, samples);
        } else {
            input body = take_bytes(&in, take(&in, 2));
            size_t used = emg_live_decode(channels, count, sequence, !!(flags & FRESH),
                                          flags % FRESH, body.bytes, body.size, samples);
            CHECK(used <= body.size);
            if (!used) continue;
        }
        append_finite(out, samples, (size_t)count * FRAME);
        sequence++;
    }
}

void predictive_target(input in, emg_simd simd, buffer *out) {
    emg_block block = {.simd = simd};
    if (!take_shape(&in, &block)) return;
    int sample_size = take(&in, 1) % 2 ? 2 : 4;
    size_t size = (size_t)block.channels * (size_t)block.length * (size_t)sample_size;
    input payload = take_bytes(&in, in.size);
    void *samples = allocate(size);
    block.workspace = borrow_workspace(emg_predictive_decoder_workspace(&block));
    if (emg_predictive_decode(&block, payload.bytes, payload.size, samples, sample_size))
        append(out, samples, size);
}

/* A frame has its kind, its length and its size. */
void live_predictive_target(input in, emg_simd simd, buffer *out) {
    emg_block block = {.channels = 1 + (int)(take(&in, 1) % 16), .simd = simd};
    size_t state_size = emg_predictive_live_size(block.channels), done = 0;
    block.workspace = memset(allocate(state_size), 0, state_size);
    for (int has_past = 0; in.size && done < most_samples;) {
        live_frame_kind kind = (live_frame_kind)(take(&in, 1) % 3);
        block.length = 1 + (int)(take(&in, 1) % LIVE_FRAME);
        size_t count = (size_t)(block.channels * block.length), before = allocations();
        input payload = take_bytes(&in, take(&in, 2));
        int32_t *samples = ARRAY(int32_t, count);
        has_past = emg_predictive_live_decode(&block, has_past ? kind : LIVE_FRESH, payload.bytes,
                                              payload.size, samples);
        if (has_past) append(out, samples, count * sizeof *samples);
        release(before);
        done += count;
    }
}

static void read_components(input in, emg_simd simd, int is_shaped, buffer *out) {
    static mdct_tables *tables;
    if (!tables) emg_mdct_tables_init(tables = malloc(sizeof *tables));
    emg_block block;
    if (!take_shape(&in, &block)) return;
    size_t count = (size_t)block.channels * (size_t)block.length;
    transform_job job = {block.length, tables, simd, EMG_FAST,
                         borrow_workspace(emg_transform_workspace(block.length))};
    component spare;
    emg_component_init(&spare, block.length, allocate(emg_component_size(block.length)));
    input payload = take_bytes(&in, in.size);
    float *samples = ARRAY(float, count);
    if (!emg_transform_read(&job, payload.bytes, payload.size, is_shaped, &spare, block.channels,
                            samples))
        return;
    for (size_t i = 0; i < count; i++) CHECK(isfinite(samples[i]));
    append(out, samples, count * sizeof *samples);
}

void transform_target(input in, emg_simd simd, buffer *out) { read_components(in, simd, 0, out); }
void shaped_target(input in, emg_simd simd, buffer *out) { read_components(in, simd, 1, out); }

/* The channel's length, the count of corrections, and their stream. */
void residual_target(input in, emg_simd simd, buffer *out) {
    (void)simd;
    int length = 1 + (int)take(&in, 3), count = (int)take(&in, 2);
    if ((size_t)count > most_samples) return;
    residual_layer layer = {count, ARRAY(int32_t, count), ARRAY(double, count)};
    input stream = take_bytes(&in, in.size);
    if (!emg_residual_unpack(&layer, length, stream.bytes, stream.size)) return;
    for (int i = 0; i < count; i++) CHECK(layer.positions[i] >= 0 && layer.positions[i] < length);
    append_finite(out, layer.amounts, (size_t)count);
    append(out, layer.positions, sizeof(int32_t) * (size_t)count);
}

/* The input's bytes, over and over, as finite floats. */
static float *take_floats(input *in, input all, int count) {
    float *values = ARRAY(float, count);
    for (int i = 0; i < count; i++) {
        if (!in->size) *in = all;
        memcpy(&values[i], &(uint32_t){(uint32_t)take(in, 4)}, sizeof(float));
        if (!isfinite(values[i])) values[i] = 0;
    }
    return values;
}

/* What follows the transform's components: mixing them, and rounding to samples. */
void mix_target(input in, emg_simd simd, buffer *out) {
    emg_block block;
    if (!take_shape(&in, &block)) return;
    int inputs = 1 + (int)(take(&in, 2) % (unsigned)block.channels), options = (int)take(&in, 1);
    if ((size_t)inputs * (size_t)(block.channels * block.length) > most_samples) return;
    int sample_size = options & 1 ? 2 : 4;
    uint64_t centre = take(&in, 4);
    input all = in;
    float **from = ARRAY(float *, inputs), **to = ARRAY(float *, block.channels);
    const float *gains = take_floats(&in, all, 2);
    const float *matrix = take_floats(&in, all, inputs * block.channels);
    for (int j = 0; j < inputs; j++) from[j] = take_floats(&in, all, block.length);
    for (int i = 0; i < block.channels; i++) to[i] = ARRAY(float, block.length);
    mix_job mix = {matrix, from, to, inputs, block.channels, block.length};
    emg_mix(simd, &mix, 0);

    void *samples = allocate((size_t)(block.length * sample_size));
    double *additions = options & 4 ? ARRAY(double, block.length) : NULL;
    for (int t = 0; additions && t < block.length; t++) additions[t] = from[0][t];
    for (int i = 0; i < block.channels; i++) {
        sample_recipe recipe = {{to[i], options & 2 ? from[0] : NULL},
                                {gains[0], gains[1]},
                                sample_size == 2 ? (int16_t)centre : (int32_t)centre,
                                additions};
        emg_samples(simd, &recipe, block.length, samples, sample_size);
        append(out, samples, (size_t)(block.length * sample_size));
        for (int t = 0; t < block.length; t++) /* the sign of a NaN is the processor's choice */
            if (isnan(to[i][t])) to[i][t] = NAN;
        append(out, to[i], sizeof(float) * (size_t)block.length);
    }
}

/* Gives the levels, the ratios and then the samples. */
void spectral_target(input in, emg_simd simd, buffer *out) {
    (void)simd;
    int length = 1 + (int)take(&in, 3);
    if ((size_t)length > most_samples) return;
    emg_noise noise = {.frame = 1 + (int)take(&in, 3)};
    noise.warp = (int)(take(&in, 2) % 4096);
    noise.spikiness = (int)(take(&in, 2) % 4096);
    noise.seed = (uint32_t)take(&in, 4);
    int frames = (length - 1) / noise.frame + 1;
    int ratios = ((frames - 1) / SPECTRAL_SPAN + 1) * SPECTRAL_ORDER;
    emg_envelope envelope = {frames, ARRAY(int32_t, frames), ARRAY(int32_t, ratios)};
    input stream = take_bytes(&in, in.size);
    double *samples = ARRAY(double, length);
    emg_envelope_unpack(&envelope, stream.bytes, stream.size);
    emg_noise_synthesise(&noise, &envelope, samples, length);
    append(out, envelope.levels, sizeof(int32_t) * (size_t)frames);
    append(out, envelope.ratios, sizeof(int32_t) * (size_t)ratios);
    append_finite(out, samples, (size_t)length);
}

/* The count, the widths, and the bits. */
void raw_bits_target(input in, emg_simd simd, buffer *out) {
    (void)simd;
    size_t count = take(&in, 1), bits = 0;
    uint8_t *widths = ARRAY(uint8_t, count);
    for (size_t i = 0; i < count; i++) bits += widths[i] = take(&in, 1) % (RAW_MAX_WIDTH + 1);
    input packed = take_bytes(&in, (bits + 7) / 8);
    if (8 * packed.size < bits) return;
    uint64_t *values = ARRAY(uint64_t, count);
    uint8_t *again = ARRAY(uint8_t, packed.size);
    emg_raw_unpack(values, widths, count, packed.bytes);
    emg_raw_pack(values, widths, count, again);
    CHECK(!memcmp(again, packed.bytes, bits / 8));
    append(out, values, count * sizeof *values);
}
