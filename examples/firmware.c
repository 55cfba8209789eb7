/* Live ACELP on a device: static memory, and the public header alone.
 *
 * Standard input stands in for the ADC, with two interleaved 16-bit channels. Standard output
 * stands in for the radio, with each message after its size in two bytes.
 *
 *     cc -std=c11 -O3 -ffp-contract=off -fno-strict-aliasing -Icsrc -Icsrc/include \
 *         examples/firmware.c $(find csrc/acelp csrc/live -name '*.c') -lm
 */
#include <stdio.h>

#include "emgcodec.h"

#ifndef EFFORT
#define EFFORT EMG_NORMAL
#endif

enum { CHANNELS = 2 };

static emg_live_encoder encoder;
static emg_live_channel channels[CHANNELS];
static double frame[CHANNELS][EMG_ACELP_FRAME];
static uint8_t message[EMG_LIVE_PACKET_BYTES(CHANNELS)];

static int read_adc(int16_t samples[CHANNELS]) {
    return fread(samples, sizeof *samples, CHANNELS, stdin) == CHANNELS;
}

static void transmit(size_t size) {
    putchar((int)(size & 0xFF));
    putchar((int)(size >> 8));
    fwrite(message, 1, size, stdout);
    fflush(stdout);
}

int main(void) {
    const emg_live_settings settings = {.fs = 1024,
                                        .channels = CHANNELS,
                                        .pulses = 10,
                                        .refresh = 192,
                                        .type = EMG_INT16,
                                        .effort = EFFORT,
                                        .simd = EMG_PORTABLE};
    emg_live_init(&encoder, &settings, channels, message);
    transmit(EMG_LIVE_HEADER_BYTES);

    int count = 0;
    for (int16_t samples[CHANNELS]; read_adc(samples);) {
        for (int c = 0; c < CHANNELS; c++) frame[c][count] = samples[c];
        if (++count < EMG_ACELP_FRAME) continue;
        transmit(emg_live_encode(&encoder, &frame[0][0], count, message));
        count = 0;
    }
    if (count) transmit(emg_live_encode(&encoder, &frame[0][0], count, message));
    return 0;
}
