/* Noise shaping: a quantiser step that varies over time and frequency.
 *
 * The encoder divides a signal by a gain track before the MDCT, and the coefficients by a weighting
 * curve after it. The decoder multiplies by both, so the quantiser's even error takes their shape.
 * These are the gain control and the scale factors of perceptual audio coders. */
#ifndef EMG_TRANSFORM_SHAPING_H
#define EMG_TRANSFORM_SHAPING_H

#include "dsp/integer.h"
#include "dsp/mdct.h"

/* Gains and weights are stored in sixths of an octave, which are decibels to within 0.4%. The
 * limits keep every decoded value finite. */
enum { DECIBELS_AN_OCTAVE = 6, MAX_GAIN_DECIBELS = 192, MAX_WEIGHT_DECIBELS = 48 };
enum { WEIGHT_KNOTS = 16, KNOT_SPACING_UNIT = 8, MAX_KNOT_SPACING = 1 << 16 };

typedef struct {
    int spacing;    /* samples between the gains, a multiple of the unit; 0 for no shaping */
    int16_t *gains; /* the first is at sample 0, and the last is at or past the signal's end */
    int16_t weights[WEIGHT_KNOTS]; /* weight i is at (i / 15)^2 of the Nyquist frequency */
} noise_shape;

static inline int gain_count(int length, int spacing) { return divide_up(length, spacing) + 1; }

typedef enum { SHAPE_DIVIDE, SHAPE_MULTIPLY } shape_direction;

/* Applies the gain track to samples, which need room for a whole number of vectors. */
EMG_KERNEL(void, emg_apply_gains, const noise_shape *shape, shape_direction direction, int length,
           float *samples);

/* Applies the weighting curve to coefficients. `scratch` holds 2 MAX_FRAME floats. */
EMG_KERNEL(void, emg_apply_weights, const noise_shape *shape, shape_direction direction,
           framing frames, float *coefficients, float *scratch);

#endif
