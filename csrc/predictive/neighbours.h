/* Finds which earlier channels help to predict a channel, from the data alone. */
#ifndef EMG_PREDICTIVE_NEIGHBOURS_H
#define EMG_PREDICTIVE_NEIGHBOURS_H

#include "dsp/isa.h"

/* Computes the lower triangle of the covariance of the channels' first differences, from at most
 * `budget` samples. `rows` is scratch space of one Gram row a channel. */
EMG_KERNEL(void, emg_channel_covariance, const emg_block *block, const int32_t *samples, int budget,
           float *rows, double *covariance);

/* Picks up to `most` channels, each the one that explains most of what the others leave.
 * `scratch` holds (most + 2) x channels. Returns how many. */
EMG_KERNEL(int, emg_pick_neighbours, const double *covariance, int channels, int channel, int most,
           double *scratch, int *picked);

#endif
