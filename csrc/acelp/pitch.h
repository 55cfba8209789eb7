/* The adaptive codebook: lags, and the search for them. Lags are counted in quarter samples. */
#ifndef EMG_ACELP_PITCH_H
#define EMG_ACELP_PITCH_H

#include "acelp/response.h"
#include "acelp/tables.h"

enum { ABSOLUTE_LAG_BITS = 9, RELATIVE_LAG_BITS = 6, LAG_COUNT = MAX_LAG - MIN_LAG + 1 };

/* The lags that a subframe can send: first, first + step, ... up to last. */
typedef struct {
    int first, last, step;
} lag_range;

/* Returns a subframe's range. Subframes 0 and 2 can send any lag. The others reach 64 whole lags
 * around the one before: EMG has little periodicity, so a wide choice pays better than a fine
 * one. */
static inline lag_range lag_range_of(int subframe, int previous_lag) {
    enum { SPAN = 1 << RELATIVE_LAG_BITS };
    if (subframe % 2 == 0) return (lag_range){LAG_FRACTIONS * MIN_LAG, LAG_FRACTIONS * MAX_LAG, 1};
    int first = clamp_int(previous_lag / LAG_FRACTIONS - SPAN / 2, MIN_LAG, MAX_LAG + 1 - SPAN);
    return (lag_range){LAG_FRACTIONS * first, LAG_FRACTIONS * (first + SPAN - 1), LAG_FRACTIONS};
}

/* An adaptive codebook entry and how well it fits. */
typedef struct {
    int lag;
    float filtered[SUBFRAME];
    float correlation, energy; /* of `filtered`, with the target and with itself */
} pitch_candidate;

/* Fills excitation[0..39] from the HISTORY samples before it. */
EMG_KERNEL(void, emg_adaptive_vector, float *excitation, int lag);

/* Measures one lag. `backward` is the backward-filtered target. Overwrites excitation[0..39]. */
EMG_KERNEL(void, emg_try_lag, float *excitation, const float *backward, const search_filter *filter,
           int lag, pitch_candidate *trial);

/* Returns the lag within a sample of `centre` that best matches `backward`. It is a cheap closed
 * loop, which takes neighbouring lags to have equal energies. Overwrites excitation[0..39]. */
EMG_KERNEL(int, emg_matching_lag, float *excitation, const float *backward, lag_range range,
           int centre);

/* Finds the best lag within `reach` whole samples of `centre`, by analysis by synthesis. Overwrites
 * excitation[0..39]. */
EMG_KERNEL(void, emg_closed_loop_search, float *excitation, const float *backward,
           const search_filter *filter, lag_range range, int centre, int reach,
           pitch_candidate *best);

static inline float pitch_merit(const pitch_candidate *candidate) {
    return candidate->correlation * (candidate->correlation / candidate->energy);
}

#endif
