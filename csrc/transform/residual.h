/* The residual layer: sparse corrections that are added to a decoded channel. */
#ifndef EMG_TRANSFORM_RESIDUAL_H
#define EMG_TRANSFORM_RESIDUAL_H

#include <stddef.h>
#include <stdint.h>

enum { MAX_CORRECTION_EXPONENT = 400 };

/* Correction i adds amounts[i], a power of two of either sign, to sample positions[i]. */
typedef struct {
    int count;
    int32_t *positions;
    double *amounts;
} residual_layer;

/* Corrects a window's largest `errors` until their energy has fallen by `excess`, or the layer has
 * `capacity` corrections. The window starts at sample `first`. Its errors are updated. */
void emg_residual_choose(residual_layer *layer, int capacity, double *errors, int first, int length,
                         double excess);

/* The positions must never fall, but may repeat. Returns the stream's size, which is over
 * `capacity` if it did not fit. */
size_t emg_residual_pack(const residual_layer *layer, uint8_t *stream, size_t capacity);

/* Fills in the layer's `count` corrections. Returns 0 if one lies at or past `length`, or its
 * exponent is out of range. */
int emg_residual_unpack(const residual_layer *layer, int length, const uint8_t *stream,
                        size_t size);

#endif
