/* Range-coded fields with simple distributions: flat bits, integers of unknown size, and flags. */
#ifndef EMG_ENTROPY_FIELDS_H
#define EMG_ENTROPY_FIELDS_H

#include "entropy/range.h"

/* The low `bits` bits of `value`, up to 32. */
void emg_put_bits(range_encoder *coder, uint32_t value, int bits);
uint32_t emg_get_bits(range_decoder *coder, int bits);

/* Any integer: about two bits for each bit that it has beyond `free_bits`. */
void emg_put_integer(range_encoder *coder, int32_t value, int free_bits);
int32_t emg_get_integer(range_decoder *coder, int free_bits);

/* A flag that learns its own odds, quickly at first. It starts as all zeros. */
typedef struct {
    int16_t lean; /* twice the chance of a 1, less one, in 32768ths */
    uint16_t seen;
} adaptive_flag;

void emg_put_flag(range_encoder *coder, adaptive_flag *flag, int value);
int emg_get_flag(range_decoder *coder, adaptive_flag *flag);

#endif
