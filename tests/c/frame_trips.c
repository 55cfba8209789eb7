/* The coders that work frame by frame: ACELP, live packets and live prediction. */
#include <math.h>

#include "live/packet.h"
#include "predictive/live.h"
#include "trips.h"

enum { FRAMES = 3, LENGTH = FRAMES * FRAME };

/* As a share of the original's energy. */
static double error_of(const double *decoded, const double *original, int count) {
    double error = 0, energy = 0;
    for (int i = 0; i < count; i++) {
        error += (decoded[i] - original[i]) * (decoded[i] - original[i]);
        energy += original[i] * original[i];
    }
    return error / energy;
}

static void acelp_trip(signal_kind kind, double peak, int pulses, emg_effort effort) {
    double *signal = test_signal(kind, 1, LENGTH, peak);
    float *samples = ARRAY(float, LENGTH);
    for (int i = 0; i < LENGTH; i++) samples[i] = (float)signal[i];
    size_t size = (FRAMES * (size_t)emg_acelp_frame_bits(pulses) + 7) / 8;
    uint8_t *packed[2];
    for (int fast = 0; fast < 2; fast++) {
        emg_acelp_encoder *encoder = ARRAY(emg_acelp_encoder, 1);
        emg_acelp_encoder_init(encoder, pulses, effort, fast ? emg_detect_simd() : EMG_PORTABLE);
        emg_acelp_encode(encoder, samples, FRAMES, packed[fast] = ARRAY(uint8_t, size));
    }
    CHECK(!memcmp(packed[0], packed[1], size));

    buffer message = {0};
    put(&message, (uint64_t)(pulses / 5 - 1), 2);
    append(&message, packed[0], size);
    input decoded = deliver("acelp", &message);
    CHECK(decoded.size == LENGTH * sizeof(double));
    if (kind == BURSTS && peak == EMG_ACELP_PEAK)
        CHECK(error_of((const double *)decoded.bytes, signal, LENGTH) < 0.3);
    release(0);
}

void acelp_trips(void) {
    for (int kind = 0; kind < SIGNAL_KINDS; kind++)
        acelp_trip(kind, EMG_ACELP_PEAK, 5 + kind % 4 * 5, kind % 2);
    acelp_trip(BURSTS, EMG_ACELP_PEAK, 10, EMG_BEST);
    const double peaks[] = {1e-42, 1e-20, 3e38, INFINITY, NAN};
    for (int i = 0; i < COUNT(peaks); i++) acelp_trip(SPIKES, peaks[i], 20, EMG_NORMAL);
}

static void live_acelp_trip(signal_kind kind, double peak, int channels, int pulses) {
    emg_live_settings settings = {.fs = 1000,
                                  .channels = channels,
                                  .pulses = pulses,
                                  .refresh = 2,
                                  .type = EMG_FLOAT64,
                                  .simd = emg_detect_simd()};
    emg_live_encoder encoder;
    emg_live_init(&encoder, &settings, ARRAY(emg_live_channel, channels),
                  ARRAY(uint8_t, EMG_LIVE_HEADER_BYTES));
    double *signal = test_signal(kind, 1, channels * LENGTH, peak);
    uint8_t *body = ARRAY(uint8_t, EMG_LIVE_PACKET_BYTES(channels));
    buffer message = {0};
    put(&message, (uint64_t)(pulses / 5 - 1), 1);
    put(&message, (uint64_t)channels - 1, 1);
    put(&message, 0, 8);
    for (int f = 0; f < FRAMES; f++) {
        int flags;
        size_t size = emg_live_body(&encoder, signal + f * channels * FRAME, FRAME, body, &flags);
        put(&message, (uint64_t)flags | (f % settings.refresh ? 0 : 16), 1);
        put(&message, size, 2);
        append(&message, body, size);
    }
    input decoded = deliver("live_acelp", &message);
    CHECK(decoded.size == (size_t)channels * LENGTH * sizeof(double));
    if (kind == BURSTS)
        CHECK(error_of((const double *)decoded.bytes, signal, channels * LENGTH) < 0.3);
    CHECK(emg_live_encode(&encoder, signal, 1, body) <= EMG_LIVE_PACKET_BYTES(channels));
    release(0);
}

void live_acelp_trips(void) {
    for (int kind = 0; kind < SIGNAL_KINDS; kind++)
        live_acelp_trip(kind, kind % 2 ? 0x1p70 : 1e-3, 1 + kind % 3, 20 - kind % 4 * 5);
    live_acelp_trip(BURSTS, 0x1p70, 2, 10);
    live_acelp_trip(WHITE, 1e-300, 1, 10);
}

/* The models are fitted on one kind of signal, and then meet another. */
static void live_predictive_trip(signal_kind fitted, signal_kind coded, int channels, double peak) {
    static const struct {
        live_frame_kind kind;
        int length;
    } frames[] = {{LIVE_FRESH, 40},
                  {LIVE_CONTINUES, LIVE_FRAME},
                  {LIVE_CONTINUES, 1},
                  {LIVE_NEW_MODELS, 33},
                  {LIVE_FRESH, 7}};
    size_t state_size = emg_predictive_live_size(channels), room = 4096 * (size_t)channels;
    void *state = memset(allocate(state_size), 0, state_size);
    emg_block past = {channels, 300, emg_detect_simd(), NULL};
    past.workspace = allocate(emg_predictive_encoder_workspace(&past));
    uint8_t *payload = ARRAY(uint8_t, room);
    buffer message = {0}, wanted = {0};
    put(&message, (uint64_t)channels - 1, 1);
    for (int i = 0; i < COUNT(frames); i++) {
        emg_block block = {channels, frames[i].length, past.simd, state};
        if (frames[i].kind != LIVE_CONTINUES)
            emg_predictive_live_fit(&past, integer_signal(fitted, channels, past.length, peak),
                                    state);
        int32_t *samples = integer_signal(coded, channels, block.length, peak);
        size_t size = emg_predictive_live_encode(&block, frames[i].kind, samples, payload, room);
        CHECK(size <= room);
        put(&message, frames[i].kind, 1);
        put(&message, (uint64_t)block.length - 1, 1);
        put(&message, size, 2);
        append(&message, payload, size);
        append(&wanted, samples, sizeof *samples * (size_t)(channels * block.length));
    }
    input decoded = deliver("live_predictive", &message);
    CHECK(decoded.size == wanted.size && !memcmp(decoded.bytes, wanted.bytes, wanted.size));
    free(wanted.bytes);
    release(0);
}

void live_predictive_trips(void) {
    for (int kind = 0; kind < SIGNAL_KINDS; kind++) {
        live_predictive_trip(kind, kind, 1 + kind % 3, 32767.5);
        live_predictive_trip(kind, (kind + 1) % SIGNAL_KINDS, 2, 2147483647.5);
    }
    live_predictive_trip(BURSTS, BURSTS, 8, 3000);
}
