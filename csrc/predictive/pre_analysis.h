/* Pre-analysis: cheap tests of whether a channel is an ordinary signal that needs no value map. */
#ifndef EMG_PREDICTIVE_PRE_ANALYSIS_H
#define EMG_PREDICTIVE_PRE_ANALYSIS_H

#include <stddef.h>
#include <stdint.h>

/* Returns whether some of a channel's samples, sorted, suggest that it uses every value. */
int emg_uses_every_value(const int32_t *sorted, size_t count);

/* Returns whether consecutive samples both rise and fall, unlike a counter's, and are not held. */
int emg_wanders(const int64_t *samples, size_t count);

#endif
