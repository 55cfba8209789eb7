/* Filtering a subframe through a truncated impulse response. */
#ifndef EMG_ACELP_RESPONSE_H
#define EMG_ACELP_RESPONSE_H

#include "acelp/acelp.h"
#include "dsp/vec.h"

/* The filter through which a subframe's error is measured. Zeros before the first tap let a vector
 * of taps start at any offset. */
typedef struct {
    float forward[LANES + SUBFRAME];  /* zeros, then the taps */
    float reversed[SUBFRAME + LANES]; /* the taps last to first, then zeros */
} search_filter;

EMG_INLINE const float *filter_taps(const search_filter *filter) { return filter->forward + LANES; }

/* out[n] = sum over k of in[k] * taps[n - k] */
static inline void filter_forward(const search_filter *filter, const float *in, float *out) {
    const float *taps = filter_taps(filter);
    f32x8 sums[SUBFRAME_VECTORS];
    EMG_UNROLL
    for (int v = 0; v < SUBFRAME_VECTORS; v++) sums[v] = f8_zero();
    for (int k = 0; k < LANES; k++) {
        EMG_UNROLL
        for (int from = 0; from < SUBFRAME_VECTORS; from++) {
            f32x8 sample = f8_set(in[from * LANES + k]);
            EMG_UNROLL
            for (int v = from; v < SUBFRAME_VECTORS; v++)
                sums[v] = f8_mac(sums[v], sample, f8_load(taps + (v - from) * LANES - k));
        }
    }
    EMG_UNROLL
    for (int v = 0; v < SUBFRAME_VECTORS; v++) f8_store(out + v * LANES, sums[v]);
}

/* out[k] = sum over n of in[n] * taps[n - k]: the correlation of `in` with a pulse at k. */
static inline void filter_backward(const search_filter *filter, const float *in, float *out) {
    const float *last = filter->reversed + SUBFRAME - 1;
    f32x8 sums[SUBFRAME_VECTORS];
    EMG_UNROLL
    for (int v = 0; v < SUBFRAME_VECTORS; v++) sums[v] = f8_zero();
    for (int n = 0; n < LANES; n++) {
        EMG_UNROLL
        for (int from = 0; from < SUBFRAME_VECTORS; from++) {
            f32x8 sample = f8_set(in[from * LANES + n]);
            EMG_UNROLL
            for (int v = 0; v <= from; v++)
                sums[v] = f8_mac(sums[v], sample, f8_load(last - (from - v) * LANES - n));
        }
    }
    EMG_UNROLL
    for (int v = 0; v < SUBFRAME_VECTORS; v++) f8_store(out + v * LANES, sums[v]);
}

EMG_INLINE void search_filter_set(search_filter *filter, const float taps[SUBFRAME]) {
    float *forward = filter->forward, *reversed = filter->reversed;
    EMG_UNROLL
    for (int n = 0; n < SUBFRAME; n += LANES) {
        f8_store(forward + LANES + n, f8_load(taps + n));
        f8_store(reversed + SUBFRAME - LANES - n, f8_reverse(f8_load(taps + n)));
    }
    f8_store(forward, f8_zero());
    f8_store(reversed + SUBFRAME, f8_zero());
}

#endif
