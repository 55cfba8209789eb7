/* A quick look at whether a channel is an ordinary signal, with no structure in its values. */
#ifndef EMG_PREDICTIVE_SURVEY_H
#define EMG_PREDICTIVE_SURVEY_H

#include <stddef.h>
#include <stdint.h>

/* Whether a sorted sample of a channel suggests that it uses every value. */
int emg_uses_every_value(const int32_t *sorted, size_t count);

/* Whether consecutive samples both rise and fall, unlike a counter's, and are not held. */
int emg_wanders(const int64_t *samples, size_t count);

#endif
