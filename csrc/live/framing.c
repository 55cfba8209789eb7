/* The stream's header, and what goes around a packet's body. */
#include <string.h>

#include "live/packet.h"

/* Continues zlib's CRC-32. It uses no table, since a packet is short and firmware has little
 * room. */
static uint32_t crc32_after(uint32_t crc, const uint8_t *bytes, size_t size) {
    crc = ~crc;
    for (size_t i = 0; i < size; i++) {
        crc ^= bytes[i];
        for (int bit = 0; bit < 8; bit++) crc = crc >> 1 ^ (0xEDB88320u & -(crc & 1));
    }
    return ~crc;
}

static uint8_t *put_little(uint8_t *at, uint64_t value, int bytes) {
    for (int i = 0; i < bytes; i++) *at++ = (uint8_t)(value >> 8 * i);
    return at;
}

static uint8_t *put_double(uint8_t *at, double value) {
    uint64_t word;
    memcpy(&word, &value, sizeof word);
    return put_little(at, word, 8);
}

void emg_live_init(emg_live_encoder *encoder, const emg_live_settings *settings,
                   emg_live_channel *channels, uint8_t header[EMG_LIVE_HEADER_BYTES]) {
    uint8_t *at = header + 4;
    memcpy(header, "EMGS", 4);
    *at++ = STREAM_VERSION;
    *at++ = ACELP_MODE;
    at = put_little(at, (uint64_t)settings->channels, 2);
    at = put_little(at, (uint64_t)settings->refresh, 2);
    at = put_double(put_double(at, settings->fs), settings->pulses);
    uint32_t checksum = crc32_after(0, header, (size_t)(at - header));
    *encoder =
        (emg_live_encoder){.settings = *settings, .channels = channels, .checksum = checksum};
    put_little(at, checksum, 4);
    memset(channels, 0, sizeof *channels * (size_t)settings->channels);
    for (int c = 0; c < settings->channels; c++) channels[c].levels.scale = UNIT_SCALE;
}

size_t emg_live_encode(emg_live_encoder *encoder, const double *samples, int count,
                       uint8_t *packet) {
    uint8_t whole_sequence[8], *at = packet + 2;
    uint64_t sequence = encoder->sequence;
    int flags;
    if (count < FRAME) *at++ = (uint8_t)count;
    at += emg_live_body(encoder, samples, count, at, &flags);
    flags |= count < FRAME ? PACKET_SHORT : 0;
    put_little(packet, sequence % (1 << SEQUENCE_BITS) | (uint64_t)flags << SEQUENCE_BITS, 2);
    put_little(whole_sequence, sequence, 8);
    uint32_t crc = crc32_after(encoder->checksum, whole_sequence, 8);
    crc = crc32_after(crc, packet, (size_t)(at - packet));
    return (size_t)(put_little(at, crc, 4) - packet);
}
