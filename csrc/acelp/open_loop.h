/* The open-loop pitch search, which looks at the input alone. */
#ifndef EMG_ACELP_OPEN_LOOP_H
#define EMG_ACELP_OPEN_LOOP_H

#include "acelp/pitch.h"

/* A frame and its history as 16-bit integers: fine enough to rank lags, and twice as quick. */
typedef struct {
    int32_t pairs[HISTORY + FRAME];               /* samples n and n + 1 */
    int32_t energies[HISTORY + FRAME - SUBFRAME]; /* of the 40 samples from n on, plus one */
} open_loop_signal;

/* Converts `length` samples, which are HISTORY and one to four subframes. A zero follows the
 * samples. */
EMG_KERNEL(void, emg_open_loop_prepare, const float *samples, size_t length,
           open_loop_signal *signal);

/* Finds the whole lags within `range` at which the signal's past best explains a subframe of it:
 * `count` separate peaks, best first. */
EMG_KERNEL(void, emg_open_loop_peaks, const open_loop_signal *signal, int subframe, lag_range range,
           int count, int *lags);

#endif
