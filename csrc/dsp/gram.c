#include "dsp/gram.h"

#include "dsp/integer.h"
#include "dsp/vec.h"

enum { TILE_SIDE = 3 };

void ISA(emg_gram_add)(const float *rows, int count, int samples, double *gram) {
    for (int top = 0; top < count; top += TILE_SIDE) {
        for (int left = 0; left <= top; left += TILE_SIDE) {
            const float *a[TILE_SIDE], *b[TILE_SIDE];
            f32x8 sums[TILE_SIDE * TILE_SIDE];
            for (int i = 0; i < TILE_SIDE; i++) {
                a[i] = rows + min_int(top + i, count - 1) * GRAM_STRIDE;
                b[i] = rows + min_int(left + i, count - 1) * GRAM_STRIDE;
            }
            EMG_UNROLL
            for (int k = 0; k < TILE_SIDE * TILE_SIDE; k++) sums[k] = f8_zero();
            for (int n = 0; n < samples; n += LANES) {
                EMG_UNROLL
                for (int k = 0; k < TILE_SIDE * TILE_SIDE; k++)
                    sums[k] = f8_mac(sums[k], f8_load(a[k / TILE_SIDE] + n),
                                     f8_load(b[k % TILE_SIDE] + n));
            }
            EMG_UNROLL
            for (int k = 0; k < TILE_SIDE * TILE_SIDE; k++) {
                int i = top + k / TILE_SIDE, j = left + k % TILE_SIDE;
                if (i < count && j <= i) gram[i * count + j] += f8_sum(sums[k]);
            }
        }
    }
}
