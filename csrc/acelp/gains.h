/* The pitch gain and the code gain.
 *
 * A code gain is a level, in sixteenths of an octave, sent as a step from a prediction. EMG can
 * jump further than 32 steps reach, so pitch gain index 0 means a restart: the pitch gain is zero,
 * and the low bits of the lag index, which then has no use, extend the code gain's index to an
 * absolute level. Level 0 is silence. */
#ifndef EMG_ACELP_GAINS_H
#define EMG_ACELP_GAINS_H

#include "acelp/tables.h"

enum {
    PITCH_GAIN_BITS = 4,
    CODE_GAIN_BITS = 5,
    RESTART = 0,
    LEVELS = 1024,
    UNIT_LEVEL = 640 /* a gain of 1 */
};

/* The error of gains p and c, less that of no excitation, is
 * p^2 pitch_energy + c^2 code_energy + 2 p c overlap - 2 p pitch_match - 2 c code_match. */
typedef struct {
    float pitch_energy, code_energy, overlap, pitch_match, code_match;
} gain_problem;

/* Sets the two gain indices, and for a restart the lag index too. Returns their error. */
EMG_KERNEL(float, emg_gains_quantise, const gain_problem *problem, int predicted_level,
           struct emg_acelp_subframe *indices);

/* Returns the code gain, and predicts the next level. */
EMG_KERNEL(float, emg_code_gain_decode, const struct emg_acelp_subframe *indices,
           int *predicted_level);

#endif
