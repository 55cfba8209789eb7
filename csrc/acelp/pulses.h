/* The algebraic codebook's indices. Track t owns positions t, t + 5, ... t + 35, its eight slots,
 * and carries one to four unit pulses. Pulses in one slot add, and never have opposite signs. */
#ifndef EMG_ACELP_PULSES_H
#define EMG_ACELP_PULSES_H

#include "acelp/acelp.h"

enum { SLOTS = 8, MAX_TRACK_PULSES = 4, MAX_PULSES = TRACKS * MAX_TRACK_PULSES };

/* A pulse's slot in the low three bits, and NEGATIVE for its sign. */
typedef uint8_t pulse;
enum { NEGATIVE = 8 };

static inline int pulse_slot(pulse p) { return p % SLOTS; }
static inline int pulse_sign(pulse p) { return 1 - p / NEGATIVE * 2; }

static inline float pulse_height(pulse p) {
    static const float heights[2] = {1, -1};
    return heights[p / NEGATIVE];
}

static inline int track_bits(int track_pulses) {
    static const uint8_t bits[MAX_TRACK_PULSES] = {4, 7, 10, 12};
    return bits[track_pulses - 1];
}

void emg_track_indices(pulse pulses[TRACKS][MAX_TRACK_PULSES], int track_pulses,
                       uint16_t indices[TRACKS]);

/* Builds the code vector of five track indices. Every index of track_bits() bits is valid. */
void emg_code_vector(const uint16_t indices[TRACKS], int track_pulses, float code[SUBFRAME]);

#endif
