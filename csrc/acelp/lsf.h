/* Split-matrix quantisation of a frame's two sets of LSFs, after first-order MA prediction. */
#ifndef EMG_ACELP_LSF_H
#define EMG_ACELP_LSF_H

#include "acelp/acelp.h"

enum { LSF_SPLITS = EMG_ACELP_LSF_SPLITS };

static inline int lsf_split_bits(int split) {
    static const uint8_t bits[LSF_SPLITS] = {7, 8, 9, 8, 6};
    return bits[split];
}

EMG_KERNEL(void, emg_spectrum_init, emg_acelp_spectrum *spectrum);

EMG_KERNEL(void, emg_lsf_quantise, const emg_acelp_spectrum *spectrum, float lsf[LP_SETS][ORDER],
           uint16_t indices[LSF_SPLITS]);

/* Gives A(z) of each subframe, and moves `spectrum` on by a frame. */
EMG_KERNEL(void, emg_lsf_decode, emg_acelp_spectrum *spectrum, const uint16_t indices[LSF_SPLITS],
           double lpc[ORDER + 1][SUBFRAMES]);

#endif
