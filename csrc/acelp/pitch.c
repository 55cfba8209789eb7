#include "acelp/pitch.h"

enum { LAG_VECTORS = LAG_COUNT / LANES, LAG_TAG_BITS = 7 };

/* A vector at a time: a lag under 40 reads samples that earlier steps made. */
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

/* Lanes run from the longest lag to the shortest, as the samples do. */
void ISA(emg_open_loop_scores)(const float *signal, float scores[LAG_COUNT]) {
    const float *oldest = signal - MAX_LAG;
    f32x8 sums[LAG_VECTORS];
    EMG_UNROLL
    for (int v = 0; v < LAG_VECTORS; v++) sums[v] = f8_zero();
    for (int n = 0; n < SUBFRAME; n++) {
        f32x8 sample = f8_set(signal[n]);
        EMG_UNROLL
        for (int v = 0; v < LAG_VECTORS; v++)
            sums[v] = f8_mac(sums[v], sample, f8_load(oldest + n + v * LANES));
    }

    /* Sums of eight squares, added up per window: a running sum would lose a rest after a burst. */
    f32x8 eights[LAG_VECTORS + SUBFRAME_VECTORS - 1];
    for (int v = 0; v < LAG_VECTORS + SUBFRAME_VECTORS - 1; v++) {
        eights[v] = f8_set(ACELP_TINY_ENERGY);
        EMG_UNROLL
        for (int n = 0; n < LANES; n++) {
            f32x8 samples = f8_load(oldest + v * LANES + n);
            eights[v] = f8_mac(eights[v], samples, samples);
        }
    }
    float descending[LAG_COUNT];
    EMG_UNROLL
    for (int v = 0; v < LAG_VECTORS; v++) {
        f32x8 energy = eights[v];
        EMG_UNROLL
        for (int k = 1; k < SUBFRAME_VECTORS; k++) energy = f8_add(energy, eights[v + k]);
        f8_store(descending + v * LANES, f8_mul(sums[v], f8_div(sums[v], energy)));
    }
    for (int i = 0; i < LAG_COUNT; i++) scores[i] = descending[LAG_COUNT - 1 - i];
}

void ISA(emg_open_loop_peaks)(const float scores[LAG_COUNT], lag_range range, int count,
                              int *lags) {
    int first = range.first / LAG_FRACTIONS - MIN_LAG;
    int vectors = ((range.last - range.first) / LAG_FRACTIONS + 1) / LANES;
    f32x8 costs[LAG_VECTORS];
    for (int v = 0; v < vectors; v++) {
        f32x8 score = f8_load(scores + first + v * LANES);
        costs[v] = f8_tag(f8_sub(f8_set(-ACELP_TINY_ENERGY), score), LAG_TAG_BITS, v * LANES);
    }
    for (int rank = 0; rank < count; rank++) {
        f32x8 best = costs[0];
        for (int v = 1; v < vectors; v++) best = f8_min(best, costs[v]);
        int peak = tag_of(f8_least(best), LAG_TAG_BITS);
        lags[rank] = range.first + LAG_FRACTIONS * peak;
        if (rank + 1 == count) break;

        /* The closed loop covers a peak's neighbours, so the next peak must lie elsewhere. */
        for (int v = 0; v < vectors; v++) {
            i32x8 distance = i8_add(i8_ramp(), i8_set(v * LANES - peak));
            i32x8 near = i8_and(i8_less(distance, i8_set(2)), i8_less(i8_set(-2), distance));
            costs[v] = f8_select(near, f8_set(1), costs[v]);
        }
    }
}

static float try_lag(float *excitation, const float *backward, const search_filter *filter, int lag,
                     pitch_candidate *best) {
    pitch_candidate trial;
    trial.lag = lag;
    ISA(emg_adaptive_vector)(excitation, lag);
    memcpy(trial.vector, excitation, sizeof trial.vector);
    filter_forward(&filter->forward, trial.vector, trial.filtered);
    trial.correlation = dot_product(trial.vector, backward, SUBFRAME);
    trial.energy = dot_product(trial.filtered, trial.filtered, SUBFRAME) + ACELP_TINY_ENERGY;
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
        merits[i++] = try_lag(excitation, backward, filter, lag, best);
    if (range.step != 1 || best->lag == first || best->lag == last) return;

    /* The top of the parabola through three whole lags gives the fraction to try. */
    const float *peak = merits + (best->lag - first) / LAG_FRACTIONS;
    float curvature = 2 * peak[0] - peak[-1] - peak[1];
    if (!(curvature > 0)) return;
    float offset = 0.5f * LAG_FRACTIONS * (peak[1] - peak[-1]) / curvature;
    int fraction = clamp_int((int)(offset + (offset < 0 ? -0.5f : 0.5f)), -2, 2);
    if (fraction) try_lag(excitation, backward, filter, best->lag + fraction, best);
}
