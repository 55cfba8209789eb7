#include "dsp/transpose.h"

#include <string.h>

#include "dsp/isa.h"

#ifdef __SSE2__
#include <emmintrin.h>
#endif

/* A tile's rows and columns both stay in the first-level cache. */
enum { TILE = 64, VECTOR_BYTES = 16, CACHE_BYTES = 64 };

typedef struct {
    const char *source;
    char *target;
    ptrdiff_t source_stride, target_stride;
} matrices;

EMG_INLINE void copy_items(matrices m, ptrdiff_t top, ptrdiff_t bottom, ptrdiff_t left,
                           ptrdiff_t right, ptrdiff_t size) {
    for (ptrdiff_t c = left; c < right; c++)
        for (ptrdiff_t r = top; r < bottom; r++)
            memcpy(m.target + c * m.target_stride + r * size,
                   m.source + r * m.source_stride + c * size, (size_t)size);
}

/* A square with VECTOR_BYTES in each row. */
EMG_INLINE void copy_square(matrices m, ptrdiff_t top, ptrdiff_t left, ptrdiff_t size) {
    ptrdiff_t side = VECTOR_BYTES / size;
#ifdef __SSE2__
    if (size == 2 || size == 4) {
        __m128i rows[8], next[8];
        for (int r = 0; r < side; r++)
            memcpy(&rows[r], m.source + (top + r) * m.source_stride + left * size, VECTOR_BYTES);
        /* Interleaving the two halves of the rows, log2(side) times, transposes them. */
        for (int round = 0; round < (size == 2 ? 3 : 2); round++) {
            for (int r = 0; r < side / 2; r++) {
                __m128i a = rows[r], b = rows[r + side / 2];
                next[2 * r] = size == 2 ? _mm_unpacklo_epi16(a, b) : _mm_unpacklo_epi32(a, b);
                next[2 * r + 1] = size == 2 ? _mm_unpackhi_epi16(a, b) : _mm_unpackhi_epi32(a, b);
            }
            for (int r = 0; r < side; r++) rows[r] = next[r];
        }
        for (int c = 0; c < side; c++)
            memcpy(m.target + (left + c) * m.target_stride + top * size, &rows[c], VECTOR_BYTES);
        return;
    }
#endif
    copy_items(m, top, top + side, left, left + side, size);
}

EMG_INLINE void prefetch_lines(const char *first, ptrdiff_t stride, ptrdiff_t lines,
                               ptrdiff_t bytes) {
    for (ptrdiff_t line = 0; line < lines; line++)
        for (ptrdiff_t at = 0; at < bytes; at += CACHE_BYTES)
            EMG_PREFETCH(first + line * stride + at);
}

EMG_INLINE void copy_matrix(matrices m, ptrdiff_t rows, ptrdiff_t columns, ptrdiff_t size) {
    ptrdiff_t side = VECTOR_BYTES / size;
    for (ptrdiff_t top = 0; top < rows; top += TILE) {
        for (ptrdiff_t left = 0; left < columns; left += TILE) {
            ptrdiff_t bottom = top + TILE < rows ? top + TILE : rows;
            ptrdiff_t right = left + TILE < columns ? left + TILE : columns;
            ptrdiff_t even_bottom = bottom - bottom % side, even_right = right - right % side;
            /* Lines that lie far apart evict one another, so each is finished before the next.
             * They are too many for the processor to fetch ahead by itself. */
            if (m.source_stride > m.target_stride)
                for (ptrdiff_t r = top; r < even_bottom; r += side) {
                    if (right + TILE <= columns)
                        prefetch_lines(m.source + r * m.source_stride + right * size,
                                       m.source_stride, side, TILE * size);
                    for (ptrdiff_t c = left; c < even_right; c += side) copy_square(m, r, c, size);
                }
            else
                for (ptrdiff_t c = left; c < even_right; c += side) {
                    if (bottom + TILE <= rows)
                        prefetch_lines(m.target + c * m.target_stride + bottom * size,
                                       m.target_stride, side, TILE * size);
                    for (ptrdiff_t r = top; r < even_bottom; r += side) copy_square(m, r, c, size);
                }
            copy_items(m, top, even_bottom, even_right, right, size);
            copy_items(m, even_bottom, bottom, left, right, size);
        }
    }
}

void emg_transpose(const void *source, ptrdiff_t source_stride, void *target,
                   ptrdiff_t target_stride, size_t rows, size_t columns, size_t item_size) {
    matrices m = {source, target, source_stride, target_stride};
    ptrdiff_t height = (ptrdiff_t)rows, width = (ptrdiff_t)columns;
    if (item_size == 1) copy_matrix(m, height, width, 1);
    else if (item_size == 2) copy_matrix(m, height, width, 2);
    else if (item_size == 4) copy_matrix(m, height, width, 4);
    else copy_matrix(m, height, width, 8);
}
