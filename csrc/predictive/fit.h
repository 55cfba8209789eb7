/* Fits a channel's predictor by least squares, weighted by the inverse of the local error variance.
 * A sample's cost in bits depends on its error relative to the errors around it, so rests must
 * count as much as bursts. */
#ifndef EMG_PREDICTIVE_FIT_H
#define EMG_PREDICTIVE_FIT_H

#include "dsp/gram.h"
#include "predictive/model.h"

enum { MAX_TERMS = MAX_COEFFICIENTS + 1 }; /* with the target */

typedef struct {
    _Alignas(32) float rows[MAX_TERMS * GRAM_STRIDE];
    double gram[MAX_TERMS * MAX_TERMS], factor[MAX_TERMS * MAX_TERMS];
} fit_scratch;

typedef struct {
    const int32_t *samples; /* of all channels */
    const int32_t *offsets;
    int length, channel;
    int first_budget; /* samples to fit on, with weights from the signal's own changes */
    int budget;       /* 0, or samples for a second fit with weights from the first one's errors */
} fit_request;

/* Fits `p`. On entry it holds the largest order and the neighbours to consider, and on return those
 * that save bits. */
EMG_KERNEL(void, emg_fit_predictor, const fit_request *request, fit_scratch *scratch, predictor *p);

#endif
