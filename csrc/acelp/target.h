/* What a subframe's search aims at.
 *
 * The error is measured through a mild weighting filter A(z / gamma). Plain squared error ignores
 * the ringing that a subframe leaves to the next one; this filter stands in for that cost, and so
 * lowers the unweighted error too. */
#ifndef EMG_ACELP_TARGET_H
#define EMG_ACELP_TARGET_H

#include "acelp/response.h"

/* The part of a subframe's search that does not depend on earlier choices of excitation. */
typedef struct {
    const float *input;                                 /* HISTORY samples precede it */
    float lpc[ORDER + LANES], weighting[ORDER + LANES]; /* both end in zeros */
    float residual[SUBFRAME], residual_energy;
    search_filter filter; /* A(z / gamma) / A(z) */
} subframe_model;

typedef struct {
    float backward[SUBFRAME]; /* an excitation's match with the target is its product with this */
    float energy;
} subframe_target;

EMG_KERNEL(void, emg_model_subframes, const float *input, double lpc[ORDER + 1][SUBFRAMES],
           subframe_model models[SUBFRAMES]);

/* Computes the target. `output` holds the last samples decoded. Least squares shrinks whatever it
 * codes coarsely, which lowers amplitude and mean frequency; `boost` rewards a match with the
 * residual to undo that. */
EMG_KERNEL(void, emg_subframe_target, const subframe_model *model, const double output[ORDER],
           float boost, subframe_target *target);

#endif
