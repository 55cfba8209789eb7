/* A channel's model, which the encoder sends ahead of its samples. */
#ifndef EMG_PREDICTIVE_MODEL_H
#define EMG_PREDICTIVE_MODEL_H

#include "entropy/fields.h"
#include "entropy/streams.h"

enum {
    MAX_SEGMENTS = MAX_STREAMS,
    MAX_ORDER = 32,
    MAX_NEIGHBOURS = 15,
    MAX_TAPS = 4, /* of each neighbour */
    MAX_COEFFICIENTS = 1 + MAX_NEIGHBOURS * MAX_TAPS + MAX_ORDER,
    MAX_PRECISION = 15,
    MAX_COEFFICIENT = 1 << 23,
    MAX_OCTAVE = 31,
    SCALE_TERMS = 4,
    WEIGHT_UNIT = 48,
    MAX_WEIGHT = 63,
    MAX_FLOOR = 127
};

typedef struct {
    int32_t offset; /* taken off every sample */
    int order;      /* own past samples; even */
    int neighbours; /* earlier channels, each with `taps` samples from `lead` ahead, backwards */
    int taps, lead;
    int neighbour[MAX_NEIGHBOURS];
    int precision; /* coefficients are in units of 2^-precision */
    int octave;    /* of a typical residual; the bias is in units of 2^octave as well */
    int32_t
        coefficients[MAX_COEFFICIENTS]; /* the bias, the neighbours', then its own, newest first */
} predictor;

/* The expected size of a residual is the floor plus a weighted sum of running means. */
typedef struct {
    int shape, floor, weights[SCALE_TERMS];
} scale_model;

/* The starting state of a segment, which has no past samples of its own. */
typedef struct {
    int octave;    /* of the first residuals */
    int32_t level; /* of the samples before it, in units of 2^octave */
} segment_start;

typedef struct {
    predictor predictor;
    scale_model scale;
    segment_start starts[MAX_SEGMENTS];
} channel_model;

/* Returns the index of the first coefficient of the channel's own past. */
static inline int own_coefficients(const predictor *p) { return 1 + p->neighbours * p->taps; }

static inline float power_of_two(int exponent) {
    return exponent < 0 ? 1 / (float)(1u << -exponent) : (float)(1u << exponent);
}

/* Returns the scale's floor for an index: four steps an octave, from 1/32. */
static inline float floor_value(int floor) {
    return power_of_two(floor / 4) * (float)(4 + floor % 4) / 128;
}

void emg_model_put(range_encoder *coder, const channel_model *model, int channel, int segments);

/* Returns 0 if a field is out of range. */
int emg_model_get(range_decoder *coder, channel_model *model, int channel, int segments);

#endif
