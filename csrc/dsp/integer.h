/* Small integer helpers. */
#ifndef EMG_DSP_INTEGER_H
#define EMG_DSP_INTEGER_H

#include <stdint.h>

static inline int min_int(int a, int b) { return a < b ? a : b; }
static inline int max_int(int a, int b) { return a > b ? a : b; }
static inline int clamp_int(int value, int low, int high) {
    return value < low ? low : min_int(value, high);
}
static inline int divide_up(int value, int divisor) { return (value + divisor - 1) / divisor; }

static inline int32_t wrapping_add(int32_t a, int32_t b) {
    return (int32_t)((uint32_t)a + (uint32_t)b);
}
static inline int32_t wrapping_sub(int32_t a, int32_t b) {
    return (int32_t)((uint32_t)a - (uint32_t)b);
}

/* A mask of `count` bits, from 1 to 32. */
static inline uint32_t low_bits(int count) { return UINT32_MAX >> (32 - count); }

/* `value` is not 0. */
static inline int lowest_set_bit(uint32_t value) {
#if defined(__GNUC__)
    return __builtin_ctz(value);
#else
    int bit = 0;
    while (!(value >> bit & 1)) bit++;
    return bit;
#endif
}

static inline int bit_length(uint32_t value) {
    int bits = 0;
    for (; value; value >>= 1) bits++;
    return bits;
}

#endif
