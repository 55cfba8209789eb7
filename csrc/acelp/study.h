/* The encoder's searches on plain arrays, for callers that want one search alone. */
#ifndef EMG_ACELP_STUDY_H
#define EMG_ACELP_STUDY_H

#include "acelp/acelp.h"

/* Returns the open-loop lag of the last 40 of HISTORY + 40 samples. */
int emg_study_open_loop(const float *signal);

/* Returns the closed-loop lag within `reach` of `centre`, in samples, and writes its adaptive
 * vector. `history` is the last HISTORY samples of the excitation. */
float emg_study_closed_loop(const float *target, const float *response, const float *history,
                            int centre, int reach, float *vector);

/* Writes the code that the beam search finds from the given track. */
void emg_study_codebook(const float *target, const float *response, int pulses, int first_track,
                        float *code);

#endif
