/* Packs and unpacks a frame's indices, in the order of their fields. */
#include "acelp/gains.h"
#include "acelp/lsf.h"
#include "acelp/pitch.h"
#include "acelp/pulses.h"

static int lag_bits(int subframe) { return subframe % 2 ? RELATIVE_LAG_BITS : ABSOLUTE_LAG_BITS; }

int emg_acelp_frame_bits(int pulses) {
    if (pulses < TRACKS || pulses > MAX_PULSES || pulses % TRACKS) return 0;
    int bits = 0;
    for (int split = 0; split < LSF_SPLITS; split++) bits += lsf_split_bits(split);
    for (int s = 0; s < SUBFRAMES; s++)
        bits +=
            lag_bits(s) + PITCH_GAIN_BITS + TRACKS * track_bits(pulses / TRACKS) + CODE_GAIN_BITS;
    return bits;
}

typedef struct {
    uint8_t *next;
    uint64_t pending;
    int count;
} bit_writer;

EMG_INLINE void put_bytes(bit_writer *writer, int count) {
    uint8_t *next = writer->next;
    for (int i = 0; i < count; i++) next[i] = (uint8_t)(writer->pending >> 8 * i);
    writer->next += count;
    writer->pending >>= 8 * count;
    writer->count -= 8 * count;
}

EMG_INLINE void put_bits(bit_writer *writer, uint16_t value, int bits) {
    writer->pending |= (uint64_t)value << writer->count;
    writer->count += bits;
    if (writer->count >= 32) put_bytes(writer, 4);
}

void emg_acelp_pack(const emg_acelp_frame *frame, int pulses, uint8_t *bytes, size_t first_bit) {
    bit_writer writer = {bytes + first_bit / 8, 0, (int)(first_bit % 8)};
    if (writer.count) writer.pending = *writer.next & ((1u << writer.count) - 1);
    for (int split = 0; split < LSF_SPLITS; split++)
        put_bits(&writer, frame->lsf[split], lsf_split_bits(split));
    for (int s = 0; s < SUBFRAMES; s++) {
        const struct emg_acelp_subframe *subframe = &frame->subframes[s];
        put_bits(&writer, subframe->lag, lag_bits(s));
        put_bits(&writer, subframe->pitch_gain, PITCH_GAIN_BITS);
        for (int t = 0; t < TRACKS; t++)
            put_bits(&writer, subframe->tracks[t], track_bits(pulses / TRACKS));
        put_bits(&writer, subframe->code_gain, CODE_GAIN_BITS);
    }
    put_bytes(&writer, (writer.count + 7) / 8);
}

/* Reads from a padded copy of the frame, so that a field is always one four-byte load. */
typedef struct {
    uint8_t bytes[48];
    unsigned position;
} bit_reader;

EMG_INLINE uint16_t get_bits(bit_reader *reader, int bits) {
    const uint8_t *at = reader->bytes + reader->position / 8;
    uint32_t word = at[0] | (uint32_t)at[1] << 8 | (uint32_t)at[2] << 16 | (uint32_t)at[3] << 24;
    word >>= reader->position % 8;
    reader->position += (unsigned)bits;
    return (uint16_t)(word & ((1u << bits) - 1));
}

void emg_acelp_unpack(emg_acelp_frame *frame, int pulses, const uint8_t *bytes, size_t first_bit) {
    bit_reader reader = {{0}, first_bit % 8};
    memcpy(reader.bytes, bytes + first_bit / 8,
           (reader.position + (unsigned)emg_acelp_frame_bits(pulses) + 7) / 8);
    for (int split = 0; split < LSF_SPLITS; split++)
        frame->lsf[split] = get_bits(&reader, lsf_split_bits(split));
    for (int s = 0; s < SUBFRAMES; s++) {
        struct emg_acelp_subframe *subframe = &frame->subframes[s];
        subframe->lag = get_bits(&reader, lag_bits(s));
        subframe->pitch_gain = get_bits(&reader, PITCH_GAIN_BITS);
        for (int t = 0; t < TRACKS; t++)
            subframe->tracks[t] = get_bits(&reader, track_bits(pulses / TRACKS));
        subframe->code_gain = get_bits(&reader, CODE_GAIN_BITS);
    }
}
