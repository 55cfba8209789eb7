#include "acelp/pitch.h"

/* This works a vector at a time, because a lag under 40 reads samples that earlier steps made. */
void ISA(emg_adaptive_vector)(float *excitation, int lag) {
    const float *past = excitation - lag / LAG_FRACTIONS;
    const float *taps = emg_lag_filters[lag % LAG_FRACTIONS];
    if (lag % LAG_FRACTIONS == 0) {
        for (int n = 0; n < SUBFRAME; n += LANES) f8_store(excitation + n, f8_load(past + n));
        return;
    }
    for (int n = 0; n < SUBFRAME; n += LANES) {
        f32x8 sum = f8_zero();
        EMG_UNROLL
        for (int k = 0; k < LAG_TAPS; k++)
            sum = f8_mac(sum, f8_set(taps[k]), f8_load(past + n - LAG_TAPS / 2 + k));
        f8_store(excitation + n, sum);
    }
}

/* Returns the top of the parabola through three whole lags' merits, in quarters from the middle. */
static int best_fraction(float before, float peak, float after) {
    float curvature = 2 * peak - before - after;
    if (!(curvature > 0)) return 0;
    float offset = 0.5f * LAG_FRACTIONS * (after - before) / curvature;
    offset = f8_first(f8_clamp(f8_set(offset), -LAG_FRACTIONS, LAG_FRACTIONS));
    return (int)(offset + (LAG_FRACTIONS + 0.5f)) - LAG_FRACTIONS;
}

/* Under 40 samples a lag's vector repeats itself. The centre's repeats stand in for all three. */
int ISA(emg_matching_lag)(float *excitation, const float *backward, lag_range range, int centre) {
    if (centre == range.first || centre == range.last) return centre;
    ISA(emg_adaptive_vector)(excitation, centre);
    const float *past = excitation - centre / LAG_FRACTIONS;
    float shorter = dot_product(past + 1, backward, SUBFRAME);
    float middle = dot_product(past, backward, SUBFRAME);
    float longer = dot_product(past - 1, backward, SUBFRAME);
    float sign = copysignf(1, middle);
    if (range.step == 1)
        return centre + best_fraction(sign * shorter, sign * middle, sign * longer);
    int is_shorter = (fabsf(shorter) > fabsf(middle)) & (fabsf(shorter) > fabsf(longer));
    int is_longer = (fabsf(longer) > fabsf(middle)) & !is_shorter;
    return centre + LAG_FRACTIONS * (is_longer - is_shorter);
}

void ISA(emg_try_lag)(float *excitation, const float *backward, const search_filter *filter,
                      int lag, pitch_candidate *trial) {
    trial->lag = lag;
    ISA(emg_adaptive_vector)(excitation, lag);
    filter_forward(filter, excitation, trial->filtered);
    trial->correlation = dot_product(excitation, backward, SUBFRAME);
    trial->energy = dot_product(trial->filtered, trial->filtered, SUBFRAME) + ACELP_TINY_ENERGY;
}

static float keep_better_lag(float *excitation, const float *backward, const search_filter *filter,
                             int lag, pitch_candidate *best) {
    pitch_candidate trial;
    ISA(emg_try_lag)(excitation, backward, filter, lag, &trial);
    float merit = pitch_merit(&trial);
    if (best->lag == 0 || merit > pitch_merit(best)) *best = trial;
    return merit;
}

void ISA(emg_closed_loop_search)(float *excitation, const float *backward,
                                 const search_filter *filter, lag_range range, int centre,
                                 int reach, pitch_candidate *best) {
    float merits[LAG_COUNT];
    int first = clamp_int(centre - LAG_FRACTIONS * reach, range.first, range.last);
    int last = clamp_int(centre + LAG_FRACTIONS * reach, range.first, range.last);
    best->lag = 0;
    for (int lag = first, i = 0; lag <= last; lag += LAG_FRACTIONS)
        merits[i++] = keep_better_lag(excitation, backward, filter, lag, best);
    if (range.step != 1 || best->lag == first || best->lag == last) return;

    const float *peak = merits + (best->lag - first) / LAG_FRACTIONS;
    int fraction = best_fraction(peak[-1], peak[0], peak[1]);
    if (fraction) keep_better_lag(excitation, backward, filter, best->lag + fraction, best);
}
