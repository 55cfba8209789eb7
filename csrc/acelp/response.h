/* Filtering a subframe through a truncated impulse response. */
#ifndef EMG_ACELP_RESPONSE_H
#define EMG_ACELP_RESPONSE_H

#include "acelp/acelp.h"
#include "dsp/vec.h"

/* Zeros on both sides let a vector of taps start at any offset. */
typedef struct {
    float padded[LANES + SUBFRAME + LANES];
} impulse_response;

EMG_INLINE const float *response_taps(const impulse_response *response) {
    return response->padded + LANES;
}

EMG_INLINE void response_set(impulse_response *response, const float taps[SUBFRAME]) {
    memset(response, 0, sizeof *response);
    memcpy(response->padded + LANES, taps, SUBFRAME * sizeof(float));
}

/* out[n] = sum over k of in[k] * taps[n - k] */
static inline void filter_forward(const impulse_response *response, const float *in, float *out) {
    const float *taps = response_taps(response);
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

/* out[k] = sum over n of in[n] * taps[n - k]: the correlation of `in` with a pulse at k.
 * `reversed` holds the taps last to first. */
static inline void filter_backward(const impulse_response *reversed, const float *in, float *out) {
    const float *last = response_taps(reversed) + SUBFRAME - 1;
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

/* The filter through which a subframe's error is measured. */
typedef struct {
    impulse_response forward, reversed;
} search_filter;

EMG_INLINE void search_filter_set(search_filter *filter, const float taps[SUBFRAME]) {
    float reversed[SUBFRAME];
    for (int n = 0; n < SUBFRAME; n++) reversed[n] = taps[SUBFRAME - 1 - n];
    response_set(&filter->forward, taps);
    response_set(&filter->reversed, reversed);
}

#endif
