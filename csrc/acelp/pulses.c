#include "acelp/pulses.h"

#include <stdlib.h>
#include <string.h>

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

/* Two pulses need one sign: the second has the other sign exactly when its slot is the lower. */
static uint16_t pair_index(pulse a, pulse b) {
    int b_leads = (pulse_slot(b) < pulse_slot(a)) == (pulse_sign(a) == pulse_sign(b));
    return (uint16_t)(b_leads ? b | pulse_slot(a) << 4 : a | pulse_slot(b) << 4);
}

uint16_t emg_track_index(const pulse *pulses, int track_pulses) {
    if (track_pulses == 1) return pulses[0];
    if (track_pulses == 2) return pair_index(pulses[0], pulses[1]);
    return rank_pattern(pulses, track_pulses);
}

void emg_code_vector(const uint16_t indices[TRACKS], int track_pulses, float code[SUBFRAME]) {
    memset(code, 0, SUBFRAME * sizeof(float));
    for (int t = 0; t < TRACKS; t++) {
        if (track_pulses > 2) {
            unrank_pattern(indices[t], track_pulses, code + t);
            continue;
        }
        pulse first = indices[t] & 15;
        code[t + TRACKS * pulse_slot(first)] = (float)pulse_sign(first);
        if (track_pulses == 2) {
            int slot = indices[t] >> 4;
            code[t + TRACKS * slot] +=
                (float)(pulse_sign(first) * (1 - 2 * (slot < pulse_slot(first))));
        }
    }
}
