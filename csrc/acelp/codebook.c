/* A beam search. With the gain fixed beforehand, a pulse changes the error by its half energy less
 * its correlation with what is left of the target. Each step adds one pulse to each of eight
 * partial codes, and keeps the best eight. A partial code lives in one lane of every vector. */
#include "acelp/codebook.h"

/* A cost's low bits say which step it is the cost of: the sign, the slot, then the partial code. */
enum { SLOT_SHIFT = 1, PARENT_SHIFT = 4, STEP_TAG_BITS = 7, MAX_BRANCHES = 4 };

/* The best gain is typically this share of the gain that matches the target's energy. */
#define GAIN_GUESS 0.85f

/* Tags overwrite a cost's low bits, so an energy under this many half energies of a pulse is
 * computed again exactly. */
#define ROUGH_ENERGY 2.0f

/* Returns the track two further on, whose pulses interfere less than an adjacent track's. */
EMG_INLINE size_t next_track(size_t track) {
    static const uint8_t next[TRACKS] = {2, 3, 4, 0, 1};
    return next[track];
}

EMG_INLINE void group_by_track(const float *samples, float grouped[TRACKS][SLOTS]) {
    EMG_UNROLL
    for (int t = 0; t < TRACKS; t++) {
        EMG_UNROLL
        for (int slot = 0; slot < SLOTS; slot++) grouped[t][slot] = samples[t + TRACKS * slot];
    }
}

/* overlap(i, j) = overlap(i + 1, j + 1) + tail[i] * tail[j], where tail[i] is the last sample of a
 * pulse at i. Moving j by one is moving to the next track, so rows are built in registers. */
void ISA(emg_codebook_prepare)(codebook_problem *problem, const search_filter *filter) {
    float tail[TRACKS][SLOTS];
    group_by_track(filter->reversed, tail);

    f32x8 row[TRACKS], tails[TRACKS];
    EMG_UNROLL
    for (int t = 0; t < TRACKS; t++) {
        row[t] = f8_zero();
        tails[t] = f8_load(tail[t]);
    }
    for (int slot = SLOTS - 1; slot >= 0; slot--) {
        EMG_UNROLL
        for (int track = TRACKS - 1; track >= 0; track--) {
            f32x8 own_tail = f8_set(tail[track][slot]), wrapped = f8_shift_down(row[0]);
            EMG_UNROLL
            for (int t = 0; t < TRACKS; t++) {
                row[t] = f8_mac(t + 1 < TRACKS ? row[t + 1] : wrapped, own_tail, tails[t]);
                f8_store(problem->overlap[track][t][slot], row[t]);
            }
            problem->half_energy[track][slot] = 0.5f * problem->overlap[track][track][slot][slot];
        }
    }
}

void ISA(emg_codebook_aim)(codebook_problem *problem, const float *backward) {
    group_by_track(backward, problem->correlation);
}

/* Puts the lesser of each lane in `low`. Costs are positive, so they are compared as integers,
 * which is quicker. */
EMG_INLINE void order_lanes(f32x8 *low, f32x8 *high) {
    i32x8 a = f8_bits(*low), b = f8_bits(*high);
    *low = f8_from_bits(i8_min(a, b));
    *high = f8_from_bits(i8_max(a, b));
}

/* Returns the eight least costs of both vectors, in any order, by comparing every pair of lanes. */
EMG_INLINE f32x8 least_of_both(f32x8 kept, f32x8 rivals) {
    order_lanes(&kept, &rivals);
    EMG_UNROLL
    for (int round = 1; round < LANES; round++) {
        rivals = f8_swap(rivals, round & -round);
        order_lanes(&kept, &rivals);
    }
    return kept;
}

EMG_INLINE f32x8 tagged_cost(f32x8 before, f32x8 left, i32x8 tag) {
    return f8_tag_with(f8_sub(before, f8_abs(left)), STEP_TAG_BITS,
                       i8_or(tag, i8_shr(f8_bits(left), 31)));
}

/* Takes one pulse of each partial code, given by its tag, off the correlations of a track. */
EMG_INLINE void subtract_pulses(const track_overlaps overlaps, i32x8 tags, f32x8 left[SLOTS]) {
    i32x8 slots = i8_shr(tags, SLOT_SHIFT), signs = i8_shl(tags, 31);
    EMG_UNROLL
    for (int slot = 0; slot < SLOTS; slot++) {
        f32x8 overlap = f8_pick(f8_load(overlaps[slot]), slots);
        left[slot] = f8_sub(left[slot], f8_from_bits(i8_xor(f8_bits(overlap), signs)));
    }
}

/* Returns the tagged costs of the eight best steps, with at most `branches` from one partial
 * code. */
EMG_INLINE f32x8 best_steps(f32x8 costs, const float half_energy[SLOTS], const f32x8 left[SLOTS],
                            int branches) {
    f32x8 ranked[MAX_BRANCHES] = {f8_zero()};
    EMG_UNROLL
    for (int slot = 0; slot < SLOTS; slot++) {
        i32x8 tag = i8_or(i8_shl(i8_ramp(), PARENT_SHIFT), i8_set(slot << SLOT_SHIFT));
        f32x8 cost = tagged_cost(f8_add(costs, f8_set(half_energy[slot])), left[slot], tag);
        EMG_UNROLL
        for (int rank = 0; rank < branches; rank++) {
            if (rank < slot) order_lanes(&ranked[rank], &cost);
            else ranked[rank] = cost;
        }
    }
    EMG_UNROLL
    for (int rank = 1; rank < branches; rank++) ranked[0] = least_of_both(ranked[0], ranked[rank]);
    return ranked[0];
}

/* Returns a cost so high that no code of so many pulses can make it negative. */
EMG_INLINE float starting_cost(float wanted[TRACKS][SLOTS], int pulses) {
    f32x8 sizes = f8_abs(f8_load(wanted[0]));
    for (int t = 1; t < TRACKS; t++) sizes = f8_max(sizes, f8_abs(f8_load(wanted[t])));
    return f8_greatest(sizes) * (float)pulses;
}

/* `wanted` holds each pulse's correlation with the target, over the gain. Returns the code's
 * filtered energy, which its cost implies. */
EMG_INLINE float beam_search(const codebook_problem *problem, float wanted[TRACKS][SLOTS],
                             codebook_effort effort, int branches,
                             pulse pulses[TRACKS][MAX_TRACK_PULSES]) {
    size_t steps = TRACKS * (size_t)effort.track_pulses, first = (size_t)effort.first_track;
    float start = starting_cost(wanted, (int)steps);
    f32x8 costs = tagged_cost(f8_add(f8_set(start), f8_load(problem->half_energy[first])),
                              f8_load(wanted[first]), i8_shl(i8_ramp(), SLOT_SHIFT));
    i32x8 tags[MAX_PULSES], parents = i8_ramp(); /* tags[step]: what each partial code did then */
    for (size_t step = 1, track = next_track(first); step < steps;
         step++, track = next_track(track)) {
        f32x8 left[SLOTS];
        EMG_UNROLL
        for (int slot = 0; slot < SLOTS; slot++) left[slot] = f8_set(wanted[track][slot]);
        const track_overlaps *overlaps = problem->overlap[track];
        size_t their_track = first;
        for (i32x8 *earlier = tags; earlier < tags + step - 1; earlier++) {
            *earlier = i8_pick(*earlier, parents);
            subtract_pulses(overlaps[their_track], *earlier, left);
            their_track = next_track(their_track);
        }
        tags[step - 1] = f8_bits(costs);
        subtract_pulses(overlaps[their_track], tags[step - 1], left);
        costs = best_steps(costs, problem->half_energy[track], left, branches);
        parents = i8_shr(f8_bits(costs), PARENT_SHIFT);
    }

    float cost = f8_least(costs), match = 0;
    tags[steps - 1] = f8_bits(f8_set(cost));
    i32x8 winner = i8_shr(tags[steps - 1], PARENT_SHIFT);
    for (size_t step = 0, round = 0, track = first; step < steps; round++) {
        for (int t = 0; t < TRACKS; t++, step++, track = next_track(track)) {
            unsigned tag = (unsigned)i8_first(i8_pick(tags[step], winner));
            unsigned slot = (tag >> SLOT_SHIFT) % SLOTS, sign = tag % 2 * NEGATIVE;
            pulses[track][round] = (pulse)(slot | sign);
            match += pulse_height((pulse)sign) * wanted[track][slot];
        }
    }
    return 2 * (cost - start + match);
}

/* Returns the overlap of a whole code with a pulse in each slot of a track. */
static f32x8 overlaps_with(const codebook_problem *problem, pulse pulses[TRACKS][MAX_TRACK_PULSES],
                           int track_pulses, int track) {
    f32x8 sum = f8_zero();
    for (int i = 0; i < track_pulses; i++)
        for (int t = 0; t < TRACKS; t++)
            sum = f8_mac(sum, f8_set(pulse_height(pulses[t][i])),
                         f8_load(problem->overlap[t][track][pulse_slot(pulses[t][i])]));
    return sum;
}

static float code_energy(const codebook_problem *problem, pulse pulses[TRACKS][MAX_TRACK_PULSES],
                         int track_pulses) {
    float energy = 0;
    for (int t = 0; t < TRACKS; t++) {
        f32x8 overlaps = overlaps_with(problem, pulses, track_pulses, t);
        for (int i = 0; i < track_pulses; i++)
            energy += pulse_height(pulses[t][i]) * f8_lane(overlaps, pulse_slot(pulses[t][i]));
    }
    return energy;
}

static int any_cancel(pulse pulses[TRACKS][MAX_TRACK_PULSES], int track_pulses) {
    int found = 0;
    for (int i = 1; i < track_pulses; i++)
        for (int j = 0; j < i; j++)
            for (int t = 0; t < TRACKS; t++) found |= (pulses[t][i] ^ pulses[t][j]) == NEGATIVE;
    return found;
}

static int cancels(const pulse *pulses, int count, pulse added) {
    int found = 0;
    for (int i = 0; i < count; i++) found |= pulses[i] == (added ^ NEGATIVE);
    return found;
}

/* Moves the later of two opposite pulses in one slot to the best place that remains. Such a pair
 * has no index, but is so rare that the beam search does not rule it out. */
static void move_cancelling_pulse(const codebook_problem *problem, const float wanted[SLOTS],
                                  pulse pulses[TRACKS][MAX_TRACK_PULSES], int track_pulses,
                                  int track, int index) {
    pulse moved = pulses[track][index];
    f32x8 left = f8_sub(f8_load(wanted), overlaps_with(problem, pulses, track_pulses, track));
    left = f8_mac(left, f8_set(pulse_height(moved)),
                  f8_load(problem->overlap[track][track][pulse_slot(moved)]));
    float least = INFINITY;
    pulses[track][index] ^= NEGATIVE;
    for (pulse trial = 0; trial < 2 * SLOTS; trial++) {
        int slot = pulse_slot(trial);
        float cost = problem->half_energy[track][slot] - pulse_height(trial) * f8_lane(left, slot);
        if (cost < least && !cancels(pulses[track], index, trial)) {
            least = cost;
            pulses[track][index] = trial;
        }
    }
}

float ISA(emg_codebook_gain)(const codebook_problem *problem, float energy, int track_pulses) {
    f32x8 halves = f8_zero();
    for (int t = 0; t < TRACKS; t++) halves = f8_add(halves, f8_load(problem->half_energy[t]));
    return sqrtf(energy / (f8_sum(halves) * (2.0f / SLOTS) * (float)track_pulses));
}

float ISA(emg_codebook_search)(const codebook_problem *problem, float gain, codebook_effort effort,
                               pulse pulses[TRACKS][MAX_TRACK_PULSES]) {
    float wanted[TRACKS][SLOTS];
    f32x8 scale = f8_set(1 / (GAIN_GUESS * gain + ACELP_SILENCE));
    for (int t = 0; t < TRACKS; t++)
        f8_store(wanted[t], f8_mul(f8_load(problem->correlation[t]), scale));

    /* Passing `branches` as a constant lets the compiler keep the ranking in registers. */
    float energy = effort.branches == 1 ? beam_search(problem, wanted, effort, 1, pulses)
                   : effort.branches == 2
                       ? beam_search(problem, wanted, effort, 2, pulses)
                       : beam_search(problem, wanted, effort, MAX_BRANCHES, pulses);
    if (energy > ROUGH_ENERGY * problem->half_energy[0][0] &&
        !any_cancel(pulses, effort.track_pulses))
        return energy;

    for (int i = 1; i < effort.track_pulses; i++)
        for (int t = 0; t < TRACKS; t++)
            if (cancels(pulses[t], i, pulses[t][i]))
                move_cancelling_pulse(problem, wanted[t], pulses, effort.track_pulses, t, i);
    return code_energy(problem, pulses, effort.track_pulses);
}
