/* Sums of products of many signals, the first step of least squares. */
#ifndef EMG_DSP_GRAM_H
#define EMG_DSP_GRAM_H

#include "dsp/isa.h"

/* Rows are padded so that they do not all fall in the same cache sets. */
enum { GRAM_SAMPLES = 512, GRAM_STRIDE = GRAM_SAMPLES + 16 };

/* Adds the product of rows i and j to gram[i * count + j], for j <= i.
 * `samples` is a multiple of 8, up to GRAM_SAMPLES. */
EMG_KERNEL(void, emg_gram_add, const float *rows, int count, int samples, double *gram);

/* The start of excerpt `index` of `count`, each of eight samples, spread over `span` samples. The
 * places are jittered, or they could all meet mains hum at the same phase. */
static inline int excerpt_start(int index, int count, int span) {
    int first = (int)((int64_t)index * span / count), room = span / count - 8;
    return first + (int)(((uint32_t)index * 2654435769u >> 16) * (uint64_t)(room + 1) >> 16);
}

#endif
