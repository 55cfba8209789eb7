/* TCQ's Viterbi search, on eight interleaved trellises at a time. */
#include "transform/rates.h"

#define MAX_SIZE 0x1p22f

/* A candidate magnitude for one quantiser and one parity, with its bits and its Lagrangian cost. */
typedef struct {
    f32x8 size, bits, cost;
} choice;

/* The layout of what each stage keeps for the traceback. */
enum { SIZES = 0, BITS = 4, DECISIONS = 8, WORD_BITS = 32 };

EMG_INLINE int kept_floats(trellis t) {
    return (DECISIONS + divide_up(t.states, WORD_BITS)) * LANES;
}

EMG_INLINE choice choice_of(f32x8 wanted, f32x8 size, f32x8 bits, float lambda) {
    f32x8 error = f8_sub(wanted, size);
    return (choice){size, bits, f8_mac(f8_mul(error, error), bits, f8_set(lambda))};
}

EMG_INLINE choice either(i32x8 mask, choice a, choice b) {
    return (choice){f8_select(mask, a.size, b.size), f8_select(mask, a.bits, b.bits),
                    f8_select(mask, a.cost, b.cost)};
}

/* Picks the best even and the best odd index, from zero and those on each side of `wanted`. */
EMG_INLINE void choose(const index_rates *table, f32x8 wanted, scale_place place, quantiser q,
                       float lambda, choice by_parity[2]) {
    i32x8 index = f8_truncate(f8_add(wanted, q.inward)), is_zero = i8_equal(index, i8_set(0));
    f32x8 lower = i8_to_float(index), upper = f8_add(lower, f8_set(1));
    index_rates rates = rates_at(table, place);
    choice zero = choice_of(wanted, f8_zero(), rates.zero, lambda);
    choice below =
        choice_of(wanted, f8_sub(lower, q.inward), index_bits(rates, lower, q, place), lambda);
    choice above =
        choice_of(wanted, f8_sub(upper, q.inward), index_bits(rates, upper, q, place), lambda);
    choice even = either(odd_lanes(index), above, below);
    by_parity[0] = either(i8_or(is_zero, f8_less(zero.cost, even.cost)), zero, even);
    by_parity[1] = either(odd_lanes(index), below, above);
}

/* Returns the state from which an index of this parity leads to `state`. Both branches into a
 * state use the same quantiser, which the state's top bit names. */
EMG_INLINE int state_before(trellis t, int state, int parity) {
    int odd = state >= t.states / 2;
    return (state ^ (odd ? t.feedback : 0) ^ (parity ? t.input : 0)) << 1 | odd;
}

/* Does the add-compare-select step for every state, and keeps its decisions. */
EMG_INLINE void advance(trellis t, choice choices[2][2], i32x8 bypassed, f32x8 *costs,
                        float *kept) {
    f32x8 before[MAX_STATES];
    i32x8 decisions = i8_set(0);
    memcpy(before, costs, sizeof(f32x8) * (size_t)t.states);
    EMG_UNROLL
    for (int state = 0; state < t.states; state++) {
        int odd = state >= t.states / 2;
        f32x8 by_even = f8_add(before[state_before(t, state, 0)], choices[odd][0].cost);
        f32x8 by_odd = f8_add(before[state_before(t, state, 1)], choices[odd][1].cost);
        decisions = i8_or(decisions, i8_and(f8_less(by_odd, by_even),
                                            i8_set((int32_t)(1u << state % WORD_BITS))));
        costs[state] = f8_select(bypassed, before[state], f8_min(by_odd, by_even));
        if (state % WORD_BITS == WORD_BITS - 1 || state == t.states - 1) {
            f8_store(kept + (DECISIONS + state / WORD_BITS) * LANES, f8_from_bits(decisions));
            decisions = i8_set(0);
        }
    }
}

EMG_INLINE void keep(float *kept, int place, choice chosen) {
    f8_store(kept + (SIZES + place) * LANES, chosen.size);
    f8_store(kept + (BITS + place) * LANES, chosen.bits);
}

EMG_INLINE i32x8 decided_parities(trellis t, const float *kept, i32x8 states) {
    f32x8 words = f8_load(kept + DECISIONS * LANES);
    for (int word = 1; word * WORD_BITS < t.states; word++)
        words = f8_select(i8_less(states, i8_set(word * WORD_BITS)), words,
                          f8_load(kept + (DECISIONS + word) * LANES));
    return odd_lanes(i8_shr_each(f8_bits(words), i8_and(states, i8_set(WORD_BITS - 1))));
}

EMG_INLINE f32x8 pick(const float *four, i32x8 is_odd, i32x8 parity) {
    return f8_select(is_odd,
                     f8_select(parity, f8_load(four + 3 * LANES), f8_load(four + 2 * LANES)),
                     f8_select(parity, f8_load(four + LANES), f8_load(four)));
}

/* The search of one time-frequency plane. */
typedef struct {
    const tf_plane *tf_plane;
    const float *scales;
    float *values; /* the coefficients, which the traceback replaces with values */
    float inverse_step, lambda;
    index_rates tables[2]; /* of the even and the odd quantiser */
} viterbi_search;

/* Extends the paths by one stage. Returns the bits that do not depend on the path. */
EMG_INLINE f32x8 step_forward(const viterbi_search *search, trellis t, int bin, int column,
                              f32x8 *costs, float *kept) {
    int at = bin * search->tf_plane->stride + column;
    f32x8 wanted =
        f8_min(f8_abs(f8_mul(f8_load(search->values + at), f8_set(search->inverse_step))),
               f8_set(MAX_SIZE));
    scale_place place = place_of(f8_load(search->scales + at));
    i32x8 bypassed = bypassed_lanes(search->tf_plane, bin, column);
    choice choices[2][2];
    choose(&search->tables[0], wanted, place, quantiser_of(i8_set(0), i8_set(0)), search->lambda,
           choices[0]);
    i32x8 bypass_is_odd = i8_and(bypassed, f8_less(choices[0][1].cost, choices[0][0].cost));
    keep(kept, 0, either(bypass_is_odd, choices[0][1], choices[0][0]));
    if (i8_all(bypassed)) return place.extra_bits;
    choose(&search->tables[1], wanted, place, quantiser_of(i8_set(1), i8_set(0)), search->lambda,
           choices[1]);
    advance(t, choices, bypassed, costs, kept);
    EMG_UNROLL
    for (int i = 1; i < 4; i++) keep(kept, i, choices[i / 2][i % 2]);
    return place.extra_bits;
}

/* Traces back one stage, and stores its values. Returns their bits. */
EMG_INLINE f32x8 step_back(const viterbi_search *search, trellis t, int bin, int column,
                           i32x8 *states, const float *kept) {
    float *values = search->values + bin * search->tf_plane->stride + column;
    i32x8 bypassed = bypassed_lanes(search->tf_plane, bin, column);
    f32x8 size = f8_load(kept + SIZES * LANES), bits = f8_load(kept + BITS * LANES);
    if (!i8_all(bypassed)) {
        i32x8 parity = decided_parities(t, kept, *states),
              is_odd = i8_less(i8_set(t.states / 2 - 1), *states);
        i32x8 taps = i8_xor(i8_and(is_odd, i8_set(t.feedback)), i8_and(parity, i8_set(t.input)));
        *states = i8_select(bypassed, *states, i8_sub(i8_shl(i8_xor(*states, taps), 1), is_odd));
        size = f8_select(bypassed, size, pick(kept + SIZES * LANES, is_odd, parity));
        bits = f8_select(bypassed, bits, pick(kept + BITS * LANES, is_odd, parity));
    }
    f8_store(values, f8_with_sign(size, f8_load(values)));
    return bits;
}

/* Searches the eight trellises from number `first` on. Returns their bits. */
EMG_INLINE float search_trellises(const viterbi_search *search, trellis t, int first, float *kept) {
    const tf_plane *s = search->tf_plane;
    int last = first + (s->stride - 1 - first) / t.interleave * t.interleave;
    f32x8 costs[MAX_STATES], bits = f8_zero();
    for (int state = 0; state < t.states; state++) costs[state] = f8_set(state ? 0x1p60f : 0);
    for (int k = 0; k < s->bins; k++) {
        for (int column = first; s->bin_levels[k] && column <= last; column += t.interleave) {
            bits = f8_add(bits, step_forward(search, t, k, column, costs, kept));
            kept += kept_floats(t);
        }
    }

    i32x8 states = i8_set(0);
    for (int state = 1; state < t.states; state++) {
        states = i8_select(f8_less(costs[state], costs[0]), i8_set(state), states);
        costs[0] = f8_min(costs[state], costs[0]);
    }
    for (int k = s->bins - 1; k >= 0; k--) {
        for (int column = last; column >= first; column -= t.interleave) {
            if (s->bin_levels[k])
                bits =
                    f8_add(bits, step_back(search, t, k, column, &states, kept -= kept_floats(t)));
            else f8_store(search->values + k * s->stride + column, f8_zero());
        }
    }
    return f8_sum(bits);
}

float ISA(emg_tcq_search)(const tf_plane *s, int trellis_index, float inverse_step, float lambda,
                          const float *scales, float *coefficients, float *scratch) {
    const viterbi_search search = {s,
                                   scales,
                                   coefficients,
                                   inverse_step,
                                   lambda,
                                   {rate_table(quantiser_of(i8_set(0), i8_set(0))),
                                    rate_table(quantiser_of(i8_set(1), i8_set(0)))}};
    float bits = 0;
    for (int first = 0; first < min_int(s->stride, trellis_of(trellis_index).interleave);
         first += LANES) {
        /* A constant trellis lets the compiler unroll its states. */
        if (trellis_index == 0) bits += search_trellises(&search, trellis_of(0), first, scratch);
        else if (trellis_index == 1)
            bits += search_trellises(&search, trellis_of(1), first, scratch);
        else bits += search_trellises(&search, trellis_of(2), first, scratch);
    }
    return bits;
}
