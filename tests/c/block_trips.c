/* The coders that work on a whole block. */
#include <math.h>

#include "entropy/raw_bits.h"
#include "spectral/spectral.h"
#include "transform/residual.h"
#include "transform/transform.h"
#include "trips.h"

/* Around a vector, a frame and a segment. */
static const int LENGTHS[] = {1, 2, 7, 9, 31, 65, 255, 513, 1025};

static buffer message_for(int channels, int length) {
    buffer message = {0};
    put(&message, (uint64_t)channels - 1, 2);
    put(&message, (uint64_t)length - 1, 3);
    return message;
}

static void predictive_trip(signal_kind kind, double peak, int channels, int length,
                            emg_effort effort) {
    size_t count = (size_t)(channels * length), room = 16 * count + 8192 * (size_t)channels,
           sizes[2];
    int32_t *samples = integer_signal(kind, channels, length, peak);
    uint8_t *payloads[2];
    emg_block block = {channels, length, EMG_PORTABLE, NULL};
    for (int fast = 0; fast < 2; fast++, block.simd = emg_detect_simd()) {
        block.workspace = allocate(emg_predictive_encoder_workspace(&block));
        payloads[fast] = ARRAY(uint8_t, room);
        sizes[fast] = emg_predictive_encode(&block, effort, samples, payloads[fast], room);
    }
    CHECK(sizes[0] && sizes[0] == sizes[1] && !memcmp(payloads[0], payloads[1], sizes[0]));
    size_t too_few = sizes[0] / 2;
    CHECK(!emg_predictive_encode(&block, effort, samples, ARRAY(uint8_t, too_few), too_few));

    buffer message = message_for(channels, length);
    put(&message, 0, 1);
    append(&message, payloads[0], sizes[0]);
    input decoded = deliver("predictive", &message);
    CHECK(decoded.size == count * sizeof *samples && !memcmp(decoded.bytes, samples, decoded.size));
    release(0);
}

void predictive_trips(void) {
    for (int kind = 0; kind < SIGNAL_KINDS; kind++)
        for (int i = kind % 3; i < COUNT(LENGTHS); i += 3)
            predictive_trip(kind, i % 2 ? 32767.5 : 2147483647.5, LENGTHS[i] < 100 ? 3 : 1,
                            LENGTHS[i], (kind + i / 3) % 3);
    predictive_trip(BURSTS, 30000, 9, 200, EMG_NORMAL);
    predictive_trip(WHITE, 100, EMG_MAX_CHANNELS, 2, EMG_FAST);
    for (int segments = 2; segments <= 8; segments *= 2)
        predictive_trip(segments == 8 ? CLIPPED : BURSTS, 3000, 1 + (segments == 2),
                        768 * segments + 5, EMG_FAST);
    predictive_trip(SPIKES, 2147483647.5, 1, 768 * 32 + 31, EMG_FAST);
}

/* Gains and weights that zigzag between 0 and -12 dB, so that the error is at most the step's. */
static void set_shape(noise_shape *shape, int spacing, int length) {
    shape->spacing = spacing;
    for (int i = 0; i < gain_count(length, spacing); i++)
        shape->gains[i] = (int16_t) - (5 * i % 13);
    for (int i = 0; i < WEIGHT_KNOTS; i++) shape->weights[i] = (int16_t) - (7 * i % 13);
}

/* `bits` decides how many streams the payload has. A `spacing` above 0 gives it noise shapes. */
static void transform_trip(signal_kind kind, float step, int count, int length, emg_effort effort,
                           double bits, int spacing) {
    static mdct_tables tables;
    emg_mdct_tables_init(&tables);
    double *signal = test_signal(kind, count, length, 1);
    float *wanted = ARRAY(float, count *length), *samples = ARRAY(float, length);
    size_t room = 32 * (8 * (size_t)(count * length) + 4096), sizes[2];
    uint8_t *payloads[2];
    for (int fast = 0; fast < 2; fast++) {
        transform_job job = {length, &tables, fast ? emg_detect_simd() : EMG_PORTABLE, effort,
                             allocate(emg_transform_workspace(length))};
        const component **components = ARRAY(const component *, count);
        for (int c = 0; c < count; c++) {
            component *each = ARRAY(component, 1);
            for (int t = 0; t < length; t++) samples[t] = (float)signal[c * length + t];
            emg_component_init(each, length, allocate(emg_component_size(length)));
            if (spacing) set_shape(&each->shape, spacing, length);
            emg_transform_analyse(&job, samples, step, each);
            emg_transform_quantise(&job, each, step, 1);
            emg_transform_synthesise(&job, each, wanted + c * length);
            components[c] = each;
        }
        payloads[fast] = ARRAY(uint8_t, room);
        sizes[fast] = emg_transform_write(&job, components, count, bits, payloads[fast], room);
        size_t too_few = sizes[fast] / 2;
        CHECK(!too_few || !emg_transform_write(&job, components, count, bits,
                                               ARRAY(uint8_t, too_few), too_few));
    }
    CHECK(sizes[0] && sizes[0] == sizes[1] && !memcmp(payloads[0], payloads[1], sizes[0]));

    buffer message = message_for(count, length);
    append(&message, payloads[0], sizes[0]);
    input decoded = deliver(spacing ? "shaped" : "transform", &message);
    CHECK(decoded.size == sizeof *wanted * (size_t)(count * length));
    double error = 0;
    for (int i = 0; i < count * length; i++) {
        CHECK(((const float *)decoded.bytes)[i] == wanted[i]);
        error += pow(wanted[i] - signal[i] / step, 2);
    }
    CHECK(error < 4.0 * count * (length + 32));
    release(0);
}

void transform_trips(void) {
    static const float steps[] = {1e-5f, 1e-3f, 0.1f, 30};
    for (int kind = 0; kind < SIGNAL_KINDS; kind++)
        for (int i = kind % 4; i < COUNT(LENGTHS); i += 4)
            transform_trip(kind, steps[(kind / 2 + i) % COUNT(steps)], LENGTHS[i] < 10 ? 2 : 1,
                           LENGTHS[i], (kind + i) % 3, 0, 0);
    for (int i = 0; i < 6; i++) transform_trip(BURSTS, 4e-3f, 1, 600, i % 3, 1e4 * (1 << 2 * i), 0);
    transform_trip(PERIODIC, 0.1f, 1, 2500, EMG_FAST, 1e9, 0);
    for (int i = 0; i < COUNT(LENGTHS); i++)
        transform_trip(i % SIGNAL_KINDS, 0.1f, 1 + i % 2, LENGTHS[i], i % 2, 1e3 * i,
                       i == 7 ? MAX_KNOT_SPACING : KNOT_SPACING_UNIT * (1 + i % 3));
}

/* Corrections are chosen for one window after another, each of which must lose half its error. */
void residual_trips(void) {
    enum { WINDOW = 40, WINDOWS = 6, LENGTH = WINDOW * WINDOWS };
    for (int kind = 0; kind < SIGNAL_KINDS; kind++) {
        double *errors = test_signal(kind, 1, LENGTH, ldexp(1, 20 * kind - 70));
        residual_layer layer = {0, ARRAY(int32_t, LENGTH), ARRAY(double, LENGTH)};
        for (int first = 0; first < LENGTH; first += WINDOW) {
            double before = 0, after = 0;
            for (int t = first; t < first + WINDOW; t++) before += errors[t] * errors[t];
            emg_residual_choose(&layer, LENGTH, errors + first, first, WINDOW, before / 2);
            for (int t = first; t < first + WINDOW; t++) after += errors[t] * errors[t];
            CHECK(after <= 0.500001 * before);
        }
        for (int i = 1; i < layer.count; i++)
            layer.positions[i] = max_int(layer.positions[i], layer.positions[i - 1]);
        uint8_t *stream = ARRAY(uint8_t, 32 * LENGTH);
        size_t size = emg_residual_pack(&layer, stream, 32 * LENGTH), count = (size_t)layer.count;
        CHECK(size <= 32 * LENGTH && emg_residual_pack(&layer, stream + size, 1) > 1);

        buffer message = {0};
        put(&message, LENGTH - 1, 3);
        put(&message, count, 2);
        append(&message, stream, size);
        input decoded = deliver("residual", &message);
        CHECK(decoded.size == 12 * count && !memcmp(decoded.bytes, layer.amounts, 8 * count));
        CHECK(!memcmp(decoded.bytes + 8 * count, layer.positions, 4 * count));
        release(0);
    }
}

/* Every weight, gain and signal is 2, so each sample is 8 for each input. */
void mix_trips(void) {
    for (int i = 0; i < COUNT(LENGTHS); i++) {
        int channels = i ? 1 + i % 4 : EMG_MAX_CHANNELS;
        buffer message = message_for(channels, LENGTHS[i]);
        put(&message, (uint64_t)channels - 1, 2);
        put(&message, 0, 5);
        for (int n = 0; n < 16; n++) append(&message, &(float){2}, sizeof(float));
        input decoded = deliver("mix", &message);
        CHECK(decoded.size == 8 * (size_t)(channels * LENGTHS[i]));
        for (int t = 0; t < LENGTHS[i]; t++)
            CHECK(((const int32_t *)decoded.bytes)[t] == 8 * channels);
    }
}

static void spectral_trip(signal_kind kind, int length, int frame, int warp) {
    int frames = (length - 1) / frame + 1,
        count = ((frames - 1) / SPECTRAL_SPAN + 1) * SPECTRAL_ORDER;
    emg_envelope envelope = {frames, integer_signal(kind, 1, frames, 127.5),
                             integer_signal(kind, 1, count, SPECTRAL_MAX_RATIO)};
    for (int f = 0; f < frames; f++) envelope.levels[f] += 128;
    size_t room = 32 * (size_t)(frames + count), level_bytes = sizeof(int32_t) * (size_t)frames;
    uint8_t *stream = ARRAY(uint8_t, room);
    size_t size = emg_envelope_pack(&envelope, stream, room);
    CHECK(size <= room);

    buffer message = {0};
    put(&message, (uint64_t)length - 1, 3);
    put(&message, (uint64_t)frame - 1, 3);
    put(&message, (uint64_t)warp, 2);
    put(&message, random_bits(), 6);
    append(&message, stream, size);
    input decoded = deliver("spectral", &message);
    CHECK(decoded.size == level_bytes + 4 * (size_t)count + 8 * (size_t)length);
    CHECK(!memcmp(decoded.bytes, envelope.levels, level_bytes));
    CHECK(!memcmp(decoded.bytes + level_bytes, envelope.ratios, 4 * (size_t)count));
    release(0);
}

void spectral_trips(void) {
    for (int kind = 0; kind < SIGNAL_KINDS; kind++) {
        spectral_trip(kind, LENGTHS[kind], kind % 2 ? 1 : EMG_MAX_LENGTH, 0);
        spectral_trip(kind, 1000, 16, 585 * kind);
    }
}

void raw_bits_trips(void) {
    for (size_t count = 0; count < 256; count += 51) {
        uint64_t *values = ARRAY(uint64_t, count);
        uint8_t *widths = ARRAY(uint8_t, count);
        size_t bits = 0;
        for (size_t i = 0; i < count; i++) {
            bits += widths[i] = random_bits() % (RAW_MAX_WIDTH + 1);
            values[i] = random_bits() % ((uint64_t)1 << widths[i]);
        }
        uint8_t *packed = ARRAY(uint8_t, (bits + 7) / 8);
        emg_raw_pack(values, widths, count, packed);
        buffer message = {0};
        put(&message, count, 1);
        append(&message, widths, count);
        append(&message, packed, (bits + 7) / 8);
        input decoded = deliver("raw_bits", &message);
        CHECK(decoded.size == 8 * count && !memcmp(decoded.bytes, values, decoded.size));
        release(0);
    }
}
