/* Range-codes integers under the distributions of distribution.h.
 *
 * Most symbols take the fast path: put_fast_path, or a step of the interleaved coders. The
 * general functions here take the rest, which are escapes, values with flat bits and wrong
 * guesses. */
#ifndef EMG_ENTROPY_SYMBOL_H
#define EMG_ENTROPY_SYMBOL_H

#include "entropy/range.h"

typedef struct {
    int shape;
    float mean, scale, threshold_offset;
} value_distribution;

/* Write and read any value under any distribution. */
EMG_KERNEL(void, emg_put_value, range_encoder *coder, value_distribution given, int32_t value);
EMG_KERNEL(int32_t, emg_get_value, range_decoder *coder, value_distribution given);

/* Writes a symbol whose slots are known. Returns 0 if it has none, and needs the general path. */
EMG_INLINE int put_fast_path(range_encoder *coder, int32_t first, int32_t count) {
    if (EMG_RARELY(count == 0)) return 0;
    range_put(coder, (uint32_t)first, (uint32_t)count, RANGE_BITS);
    return 1;
}

#endif
