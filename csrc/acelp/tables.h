/* Tables of the ACELP coder. tools/acelp_tables writes their values. */
#ifndef EMG_ACELP_TABLES_H
#define EMG_ACELP_TABLES_H

#include "acelp/acelp.h"

enum {
    LSF_ENTRIES = 128 + 256 + 512 + 256 + 64,
    LSF_UNITS_PER_RADIAN = 4096,
    PITCH_GAINS = 16,
    CODE_GAINS = 32,
    LEVELS_PER_OCTAVE = 16,
    LAG_FRACTIONS = 4,
    LAG_TAPS = 8
};

/* Closed forms, in tables_fixed.c. */
extern const float emg_lp_windows[LP_SETS][LP_WINDOW];
extern const float emg_lag_filters[LAG_FRACTIONS][LAG_TAPS];
extern const float emg_octave_steps[LEVELS_PER_OCTAVE];

/* Trained, in tables_trained.c. LSFs are in units of 1 / LSF_UNITS_PER_RADIAN. The five splits'
 * codebooks lie end to end; the rows are a split's two LSFs in the first set, then in the second.
 */
extern const float emg_lsf_mean[ORDER];
extern const float emg_lsf_codebook[4][LSF_ENTRIES];
extern const float emg_pitch_gains[PITCH_GAINS];
extern const int8_t emg_level_steps[CODE_GAINS];
extern const float emg_level_ratios[CODE_GAINS]; /* each step as a ratio of gains */

#endif
