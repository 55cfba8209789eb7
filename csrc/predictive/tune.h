/* Fits a channel's scale model and distribution shape to a sample of its residuals. */
#ifndef EMG_PREDICTIVE_TUNE_H
#define EMG_PREDICTIVE_TUNE_H

#include "predictive/model.h"

enum { MAX_OBSERVATIONS = 16384 };

typedef struct {
    int count; /* a multiple of 8 */
    float terms[SCALE_TERMS][MAX_OBSERVATIONS], fraction[MAX_OBSERVATIONS];
    int32_t residual[MAX_OBSERVATIONS];
} observations;

typedef struct {
    int rounds;     /* of the quick fit */
    int polish;     /* rounds of trying each field's neighbours against the exact cost */
    int last_shape; /* the last shape to try; the more Gaussian ones decode more slowly */
} tune_effort;

/* Improves the scale model in `model`, starting from the one that is there. */
EMG_KERNEL(void, emg_tune_scale, const observations *seen, tune_effort effort,
           channel_model *model);

#endif
