#include "acelp/pulses.h"

#include <stdlib.h>

#include "dsp/vec.h"

/* patterns[n][k]: the ways to put k signed pulses in n slots. Each entry is the sum of the ones
 * to its left, above it, and above its left. */
static const uint16_t patterns[SLOTS + 1][MAX_TRACK_PULSES + 1] = {
    {1, 0, 0, 0, 0},       {1, 2, 2, 2, 2},        {1, 4, 8, 12, 16},
    {1, 6, 18, 38, 66},    {1, 8, 32, 88, 192},    {1, 10, 50, 170, 450},
    {1, 12, 72, 292, 912}, {1, 14, 98, 462, 1666}, {1, 16, 128, 688, 2816},
};

/* Patterns are ranked slot by slot, with a slot's counts in the order 0, 1, -1, 2, -2, ... */
static int next_count(int count) { return count > 0 ? -count : 1 - count; }

static uint16_t rank_pattern(const pulse *pulses, int left) {
    int counts[SLOTS] = {0}, rank = 0;
    for (int i = 0; i < left; i++) counts[pulse_slot(pulses[i])] += pulse_sign(pulses[i]);
    for (int slot = 0; slot < SLOTS; slot++) {
        for (int count = 0; count != counts[slot]; count = next_count(count))
            rank += patterns[SLOTS - 1 - slot][left - abs(count)];
        left -= abs(counts[slot]);
    }
    return (uint16_t)rank;
}

static void unrank_pattern(int rank, int left, float *track) {
    rank %= patterns[SLOTS][left];
    for (int slot = 0; slot < SLOTS && left; slot++) {
        int count = 0;
        for (; rank >= patterns[SLOTS - 1 - slot][left - abs(count)]; count = next_count(count))
            rank -= patterns[SLOTS - 1 - slot][left - abs(count)];
        track[TRACKS * slot] = (float)count;
        left -= abs(count);
    }
}

/* Returns the index of two pulses. It holds one sign: the second pulse has the other sign exactly
 * when its slot is the lower. */
static uint16_t pair_index(pulse a, pulse b) {
    int b_leads = (pulse_slot(b) < pulse_slot(a)) == ((a ^ b) < NEGATIVE);
    int exchange = -b_leads & (a ^ b); /* a branch here would be unpredictable */
    return (uint16_t)((a ^ exchange) | pulse_slot((pulse)(b ^ exchange)) << 4);
}

void emg_track_indices(pulse pulses[TRACKS][MAX_TRACK_PULSES], int track_pulses,
                       uint16_t indices[TRACKS]) {
    if (track_pulses == 1)
        for (int t = 0; t < TRACKS; t++) indices[t] = pulses[t][0];
    else if (track_pulses == 2)
        for (int t = 0; t < TRACKS; t++) indices[t] = pair_index(pulses[t][0], pulses[t][1]);
    else
        for (int t = 0; t < TRACKS; t++) indices[t] = rank_pattern(pulses[t], track_pulses);
}

static void place_pair(unsigned index, float *track) {
    size_t first = index % SLOTS, second = index >> 4;
    track[TRACKS * first] = pulse_height(index & NEGATIVE);
    track[TRACKS * second] += pulse_height((index ^ (second - first)) & NEGATIVE);
}

void emg_code_vector(const uint16_t indices[TRACKS], int track_pulses, float code[SUBFRAME]) {
    for (int n = 0; n < SUBFRAME; n += LANES) f8_store(code + n, f8_zero());
    if (track_pulses == 1)
        for (int t = 0; t < TRACKS; t++)
            code[t + TRACKS * (indices[t] % SLOTS)] = pulse_height(indices[t] & NEGATIVE);
    else if (track_pulses == 2)
        for (int t = 0; t < TRACKS; t++) place_pair(indices[t], code + t);
    else
        for (int t = 0; t < TRACKS; t++) unrank_pattern(indices[t], track_pulses, code + t);
}
