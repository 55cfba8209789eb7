/* A beam search. With the gain fixed beforehand, a pulse changes the error by its half energy less
 * its correlation with what is left of the target, so a track's eight slots are judged in two
 * vector operations. Each step adds one pulse to every partial code, and keeps the best few. */
#include "acelp/codebook.h"

#include <float.h>

enum { MAX_WIDTH = 8, STEP_TAG_BITS = 6 };

/* The optimal gain comes out at about this much of what equal energies would need. */
#define GAIN_GUESS 0.85f

/* Consecutive steps take tracks two apart, whose pulses interfere less than neighbours' do. */
EMG_INLINE int next_track(int track) { return track < TRACKS - 2 ? track + 2 : track + 2 - TRACKS; }

EMG_INLINE void group_by_track(const float *samples, float grouped[TRACKS][SLOTS]) {
    EMG_UNROLL
    for (int t = 0; t < TRACKS; t++) {
        EMG_UNROLL
        for (int slot = 0; slot < SLOTS; slot++) grouped[t][slot] = samples[t + TRACKS * slot];
    }
}

/* overlap(i, j) = overlap(i + 1, j + 1) + tail[i] * tail[j], where tail[i] is the last sample of a
 * pulse at i. Moving j by one is moving to the next track, so rows are built in registers. */
void ISA(emg_codebook_prepare)(codebook_problem *problem, const search_filter *filter,
                               const float *backward, const float *discount) {
    float tail[TRACKS][SLOTS], taken[TRACKS][SLOTS];
    group_by_track(response_taps(&filter->reversed), tail);
    group_by_track(discount, taken);
    group_by_track(backward, problem->correlation);

    f32x8 row[TRACKS];
    EMG_UNROLL
    for (int t = 0; t < TRACKS; t++) row[t] = f8_zero();
    for (int slot = SLOTS - 1; slot >= 0; slot--) {
        EMG_UNROLL
        for (int track = TRACKS - 1; track >= 0; track--) {
            f32x8 own_tail = f8_set(tail[track][slot]), own_taken = f8_set(taken[track][slot]);
            f32x8 wrapped = f8_shift_down(row[0]);
            EMG_UNROLL
            for (int t = 0; t < TRACKS; t++) {
                row[t] = f8_mac(t + 1 < TRACKS ? row[t + 1] : wrapped, own_tail, f8_load(tail[t]));
                f8_store(problem->overlap[track][slot][t],
                         f8_sub(row[t], f8_mul(own_taken, f8_load(taken[t]))));
            }
            problem->half_energy[track][slot] = 0.5f * problem->overlap[track][slot][track][slot];
        }
    }
}

EMG_INLINE void order_rows(f32x8 *low, f32x8 *high) {
    f32x8 least = f8_min(*low, *high);
    *high = f8_max(*low, *high);
    *low = least;
}

/* In each lane, sorts runs of `run` rows that rise and then fall. */
EMG_INLINE void sort_bitonic(f32x8 *rows, int width, int run) {
    EMG_UNROLL
    for (int shift = 1; shift <= 3; shift++) {
        EMG_UNROLL
        for (int i = 0; i < width; i++)
            if (run >> shift && !(i & run >> shift))
                order_rows(&rows[i], &rows[i + (run >> shift)]);
    }
}

/* Leaves the `width` smallest values of all rows and lanes in the rows' first lane. */
EMG_INLINE void keep_smallest(f32x8 *rows, int width) {
    EMG_UNROLL
    for (int stage = 1; stage <= 3; stage++) {
        int run = 1 << stage;
        if (run > width) break;
        EMG_UNROLL
        for (int i = 0; i < width; i++)
            if (!(i & run / 2)) order_rows(&rows[i], &rows[i ^ (run - 1)]);
        sort_bitonic(rows, width, run / 2);
    }
    EMG_UNROLL
    for (int stage = 2; stage >= 0; stage--) {
        f32x8 other[MAX_WIDTH];
        EMG_UNROLL
        for (int i = 0; i < width; i++) other[i] = f8_swap(rows[width - 1 - i], 1 << stage);
        EMG_UNROLL
        for (int i = 0; i < width; i++) rows[i] = f8_min(rows[i], other[i]);
        if (stage) sort_bitonic(rows, width, width);
    }
}

/* Correlations of each pulse with what a partial code leaves of the target, over the gain. */
typedef struct {
    _Alignas(32) float left[TRACKS][SLOTS];
} partial_code;

EMG_INLINE void place_pulse(const codebook_problem *problem, const partial_code *from, int track,
                            pulse placed, partial_code *to) {
    i32x8 sign = i8_set(placed & NEGATIVE ? INT32_MIN : 0);
    EMG_UNROLL
    for (int t = 0; t < TRACKS; t++) {
        i32x8 overlap = f8_bits(f8_load(problem->overlap[track][pulse_slot(placed)][t]));
        f8_store(to->left[t], f8_sub(f8_load(from->left[t]), f8_from_bits(i8_xor(overlap, sign))));
    }
}

EMG_INLINE pulse helpful_pulse(const partial_code *code, int track, int slot) {
    return (pulse)(slot | NEGATIVE * (code->left[track][slot] < 0));
}

static int cancels(const pulse *pulses, int count, pulse added) {
    int found = 0;
    for (int i = 0; i < count; i++) found |= pulses[i] == (added ^ NEGATIVE);
    return found;
}

/* Opposite pulses in one slot have no index. They are rare, so the beam allows them, and the
 * later one is moved here to the best place that remains. */
static void move_cancelling_pulse(const codebook_problem *problem, partial_code *code, int track,
                                  pulse *pulses, int index) {
    place_pulse(problem, code, track, pulses[index] ^ NEGATIVE, code);
    float least = INFINITY;
    pulses[index] ^= NEGATIVE;
    for (pulse trial = 0; trial < 2 * SLOTS; trial++) {
        int slot = pulse_slot(trial);
        float cost =
            problem->half_energy[track][slot] - (float)pulse_sign(trial) * code->left[track][slot];
        if (cost < least && !cancels(pulses, index, trial)) {
            least = cost;
            pulses[index] = trial;
        }
    }
    place_pulse(problem, code, track, pulses[index], code);
}

EMG_INLINE void beam_search(const codebook_problem *problem, float gain, codebook_effort effort,
                            int width, uint16_t indices[TRACKS]) {
    partial_code codes[2][MAX_WIDTH];
    float costs[MAX_WIDTH];
    struct {
        uint8_t parent, track;
        pulse placed;
    } trail[MAX_PULSES][MAX_WIDTH];
    EMG_UNROLL
    for (int i = 0; i < width; i++) {
        costs[i] = i ? FLT_MAX / 2 : 0;
        EMG_UNROLL
        for (int t = 0; t < TRACKS; t++)
            f8_store(codes[0][i].left[t],
                     f8_mul(f8_load(problem->correlation[t]), f8_set(1 / gain)));
    }

    int steps = TRACKS * effort.track_pulses;
    for (int step = 0, track = effort.first_track; step < steps;
         step++, track = next_track(track)) {
        const partial_code *parents = codes[step % 2];
        f32x8 rows[MAX_WIDTH], half_energy = f8_load(problem->half_energy[track]);
        EMG_UNROLL
        for (int i = 0; i < width; i++) {
            f32x8 before = f8_add(half_energy, f8_set(costs[i]));
            f32x8 cost = f8_sub(before, f8_abs(f8_load(parents[i].left[track])));
            rows[i] = f8_tag(cost, STEP_TAG_BITS, i * SLOTS);
        }
        keep_smallest(rows, width);
        EMG_UNROLL
        for (int i = 0; i < width; i++) {
            costs[i] = f8_first(rows[i]);
            unsigned tag = (unsigned)tag_of(costs[i], STEP_TAG_BITS), parent = tag / SLOTS;
            pulse placed = helpful_pulse(&parents[parent], track, tag % SLOTS);
            place_pulse(problem, &parents[parent], track, placed, &codes[1 - step % 2][i]);
            trail[step][i].parent = (uint8_t)parent;
            trail[step][i].track = (uint8_t)track;
            trail[step][i].placed = placed;
        }
    }

    int best = 0;
    for (int i = 1; i < width; i++) best = costs[i] < costs[best] ? i : best;
    pulse pulses[TRACKS][MAX_TRACK_PULSES];
    for (int step = steps - 1, i = best; step >= 0; i = trail[step--][i].parent)
        pulses[trail[step][i].track][step / TRACKS] = trail[step][i].placed;
    for (int t = 0; t < TRACKS; t++) {
        for (int i = 1; i < effort.track_pulses; i++)
            if (cancels(pulses[t], i, pulses[t][i]))
                move_cancelling_pulse(problem, &codes[steps % 2][best], t, pulses[t], i);
        indices[t] = emg_track_index(pulses[t], effort.track_pulses);
    }
}

float ISA(emg_codebook_gain)(const codebook_problem *problem, float energy, int track_pulses) {
    f32x8 halves = f8_zero();
    for (int t = 0; t < TRACKS; t++) halves = f8_add(halves, f8_load(problem->half_energy[t]));
    return sqrtf(energy / (f8_sum(halves) * (2.0f / SLOTS) * (float)track_pulses));
}

void ISA(emg_codebook_search)(const codebook_problem *problem, float gain, codebook_effort effort,
                              uint16_t indices[TRACKS]) {
    gain = GAIN_GUESS * gain + ACELP_SILENCE;
    /* A constant width lets the sorting network unroll. */
    if (effort.width == 2) beam_search(problem, gain, effort, 2, indices);
    else if (effort.width == 4) beam_search(problem, gain, effort, 4, indices);
    else beam_search(problem, gain, effort, MAX_WIDTH, indices);
}
