/* Converts between interleaved and planar samples. */
#ifndef EMG_DSP_TRANSPOSE_H
#define EMG_DSP_TRANSPOSE_H

#include <stddef.h>

/* target[c][r] = source[r][c], for items of 1, 2, 4 or 8 bytes. Items in a row are adjacent, and
 * the strides between rows are in bytes. */
void emg_transpose(const void *source, ptrdiff_t source_stride, void *target,
                   ptrdiff_t target_stride, size_t rows, size_t columns, size_t item_size);

#endif
