#include "dsp/mix.h"

#include <float.h>

#include "dsp/gram.h"
#include "dsp/integer.h"
#include "dsp/vec.h"

enum { MIX_ROWS = 2, MIX_VECTORS = 4, MIX_SPAN = MIX_VECTORS * LANES, MIX_AHEAD = 2 * MIX_SPAN };

/* A stretch of the inputs, copied side by side so that they do not evict each other from cache. */
typedef struct {
    int count, width;
    int inputs[EMG_MAX_CHANNELS];
    f32x8 rows[EMG_MAX_CHANNELS][MIX_VECTORS];
} mix_tile;

EMG_INLINE void load_span(const float *from, int width, f32x8 span[MIX_VECTORS]) {
    float padded[MIX_SPAN];
    if (EMG_RARELY(width < MIX_SPAN)) {
        for (int i = 0; i < MIX_SPAN; i++) padded[i] = i < width ? from[i] : 0;
        from = padded;
    }
    EMG_UNROLL
    for (int v = 0; v < MIX_VECTORS; v++) span[v] = f8_load(from + v * LANES);
}

EMG_INLINE void store_span(float *to, int width, const f32x8 span[MIX_VECTORS]) {
    float padded[MIX_SPAN];
    EMG_UNROLL
    for (int v = 0; v < MIX_VECTORS; v++)
        f8_store((width < MIX_SPAN ? padded : to) + v * LANES, span[v]);
    if (EMG_RARELY(width < MIX_SPAN)) memcpy(to, padded, sizeof(float) * (size_t)width);
}

EMG_INLINE int is_under(const f32x8 span[MIX_VECTORS], float size) {
    f32x8 peak = f8_abs(span[0]);
    EMG_UNROLL
    for (int v = 1; v < MIX_VECTORS; v++) peak = f8_max(peak, f8_abs(span[v]));
    return i8_all(f8_less(peak, f8_set(size)));
}

EMG_INLINE void fetch_ahead(const mix_job *mix, const float *row, int at) {
    if (at + MIX_AHEAD + MIX_SPAN > mix->length) return;
    EMG_PREFETCH(row + at + MIX_AHEAD);
    EMG_PREFETCH(row + at + MIX_AHEAD + MIX_SPAN / 2);
}

/* An input that is all zeros adds nothing to any sum, so it is left out. */
EMG_INLINE void fill_tile(const mix_job *mix, int at, mix_tile *tile) {
    int count = 0, width = min_int(MIX_SPAN, mix->length - at);
    for (int j = 0; j < mix->inputs; j++) {
        fetch_ahead(mix, mix->in[j], at);
        load_span(mix->in[j] + at, width, tile->rows[count]);
        tile->inputs[count] = j;
        count += !is_under(tile->rows[count], FLT_TRUE_MIN);
    }
    tile->count = count, tile->width = width;
}

EMG_INLINE void mix_tile_rows(const mix_job *mix, const mix_tile *tile, const int rows[MIX_ROWS],
                              f32x8 sums[MIX_ROWS][MIX_VECTORS]) {
    const float *weights[MIX_ROWS];
    EMG_UNROLL
    for (int k = 0; k < MIX_ROWS * MIX_VECTORS; k++) {
        weights[k / MIX_VECTORS] = mix->matrix + rows[k / MIX_VECTORS] * mix->inputs;
        sums[k / MIX_VECTORS][k % MIX_VECTORS] = f8_zero();
    }
    for (int j = 0; j < tile->count; j++) {
        EMG_UNROLL
        for (int k = 0; k < MIX_ROWS * MIX_VECTORS; k++) {
            int i = k % MIX_ROWS, v = k / MIX_ROWS;
            sums[i][v] = f8_mac(sums[i][v], f8_set(weights[i][tile->inputs[j]]), tile->rows[j][v]);
        }
    }
}

void ISA(emg_mix_rows)(const mix_job *mix, float faint) {
    mix_tile tile;
    for (int at = 0; at < mix->length; at += MIX_SPAN) {
        int rows[EMG_MAX_CHANNELS + MIX_ROWS], count = 0;
        f32x8 sums[MIX_ROWS][MIX_VECTORS];
        for (int i = 0; i < mix->outputs; i++) {
            f32x8 span[MIX_VECTORS];
            fetch_ahead(mix, mix->out[i], at);
            rows[count++] = i;
            if (faint == 0) continue;
            load_span(mix->out[i] + at, min_int(MIX_SPAN, mix->length - at), span);
            count -= is_under(span, faint);
        }
        if (!count) continue;
        for (int i = 0; i < MIX_ROWS; i++) rows[count + i] = rows[count - 1];
        fill_tile(mix, at, &tile);
        for (int top = 0; top < count; top += MIX_ROWS) {
            mix_tile_rows(mix, &tile, rows + top, sums);
            EMG_UNROLL
            for (int i = 0; i < MIX_ROWS; i++)
                store_span(mix->out[rows[top + i]] + at, tile.width, sums[i]);
        }
    }
}

void ISA(emg_mix_misses)(const mix_job *mix, double *misses) {
    mix_tile tile;
    f32x8 squares[EMG_MAX_CHANNELS + MIX_ROWS];
    int rows[EMG_MAX_CHANNELS + MIX_ROWS];
    for (int i = 0; i < mix->outputs + MIX_ROWS; i++)
        rows[i] = min_int(i, mix->outputs - 1), squares[i] = f8_zero();
    for (int at = 0; at < mix->length; at += MIX_SPAN) {
        fill_tile(mix, at, &tile);
        for (int top = 0; top < mix->outputs; top += MIX_ROWS) {
            f32x8 sums[MIX_ROWS][MIX_VECTORS], wanted[MIX_VECTORS];
            mix_tile_rows(mix, &tile, rows + top, sums);
            EMG_UNROLL
            for (int i = 0; i < MIX_ROWS; i++) {
                f32x8 sum = f8_zero();
                fetch_ahead(mix, mix->out[rows[top + i]], at);
                load_span(mix->out[rows[top + i]] + at, tile.width, wanted);
                EMG_UNROLL
                for (int v = 0; v < MIX_VECTORS; v++) {
                    f32x8 miss = f8_sub(sums[i][v], wanted[v]);
                    sum = f8_mac(sum, miss, miss);
                }
                squares[top + i] = f8_add(squares[top + i], sum);
            }
        }
    }
    for (int i = 0; i < mix->outputs; i++) misses[i] = f8_sum(squares[i]);
}

void ISA(emg_covary)(const float *signals, ptrdiff_t stride, int count, int length, int thinning,
                     float emphasis, float *rows, double *covariance) {
    int excerpts = (length - 1) / LANES / thinning, filled = 0;
    memset(covariance, 0, sizeof(double) * (size_t)(count * count));
    for (int index = 0; index < excerpts; index++) {
        const float *at = signals + 1 + excerpt_start(index, excerpts, length - 1);
        for (int i = 0; i < count; i++, at += stride)
            f8_store(rows + i * GRAM_STRIDE + filled,
                     f8_mac(f8_load(at), f8_set(-emphasis), f8_load(at - 1)));
        filled += LANES;
        if (filled == GRAM_SAMPLES || index == excerpts - 1) {
            ISA(emg_gram_add)(rows, count, filled, covariance);
            filled = 0;
        }
    }
    for (int i = 0; i < count * count; i++) covariance[i] /= max_int(1, excerpts * LANES);
}
