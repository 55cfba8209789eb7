/* Integers through the range coder, under the distributions of distribution.h.
 *
 * The distributions' arithmetic is done for eight symbols at once, which leaves put_fast_path, or a
 * step of the interleaved in interleaved_decoder.h and interleaved_encoder.h. Whatever those
 * decline goes through the general functions. */
#ifndef EMG_ENTROPY_SYMBOL_H
#define EMG_ENTROPY_SYMBOL_H

#include "entropy/range.h"

typedef struct {
    int shape;
    float mean, scale, threshold_offset;
} value_distribution;

/* Any value under any distribution. */
EMG_KERNEL(void, emg_put_value, range_encoder *coder, value_distribution given, int32_t value);
EMG_KERNEL(int32_t, emg_get_value, range_decoder *coder, value_distribution given);

EMG_INLINE int put_fast_path(range_encoder *coder, int32_t first, int32_t count) {
    if (EMG_RARELY(count == 0)) return 0;
    range_put(coder, (uint32_t)first, (uint32_t)count, RANGE_BITS);
    return 1;
}

#endif
