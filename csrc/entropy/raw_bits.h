/* Values of known, varying widths, end to end and low bits first: for bits with nothing to model.
 */
#ifndef EMG_ENTROPY_RAW_BITS_H
#define EMG_ENTROPY_RAW_BITS_H

#include <stddef.h>
#include <stdint.h>

enum { RAW_MAX_WIDTH = 56 };

/* `bytes` holds the sum of the widths, rounded up to a byte. */
void emg_raw_pack(const uint64_t *values, const uint8_t *widths, size_t count, uint8_t *bytes);
void emg_raw_unpack(uint64_t *values, const uint8_t *widths, size_t count, const uint8_t *bytes);

#endif
