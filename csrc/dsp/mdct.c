#include "dsp/mdct.h"

#include "dsp/integer.h"
#include "dsp/vec.h"

typedef struct {
    f32x8 re, im;
} complex8;

typedef struct {
    float cos, sin;
} rotation;

/* Angles are in units of pi / (4 MAX_FRAME), and under pi. */
enum { QUARTER = 2 * MAX_FRAME };

EMG_INLINE rotation acute(const mdct_tables *tables, int angle) {
    return (rotation){tables->sine[QUARTER - angle], tables->sine[angle]};
}

EMG_INLINE rotation rotation_by(const mdct_tables *tables, int angle) {
    if (angle <= QUARTER) return acute(tables, angle);
    return (rotation){-tables->sine[angle - QUARTER], tables->sine[2 * QUARTER - angle]};
}

/* Rotates eight points clockwise. */
EMG_INLINE complex8 turned(complex8 z, rotation by) {
    f32x8 c = f8_set(by.cos), s = f8_set(by.sin);
    return (complex8){f8_mac(f8_mul(z.re, c), z.im, s), f8_sub(f8_mul(z.im, c), f8_mul(z.re, s))};
}

EMG_INLINE complex8 load_point(const float *line, int at) {
    return (complex8){f8_load(line + 2 * at * LANES), f8_load(line + (2 * at + 1) * LANES)};
}

EMG_INLINE void store_point(float *line, int at, complex8 z) {
    f8_store(line + 2 * at * LANES, z.re);
    f8_store(line + (2 * at + 1) * LANES, z.im);
}

EMG_INLINE void butterfly(complex8 *a, complex8 *b, complex8 turned_b) {
    *b = (complex8){f8_sub(a->re, turned_b.re), f8_sub(a->im, turned_b.im)};
    *a = (complex8){f8_add(a->re, turned_b.re), f8_add(a->im, turned_b.im)};
}

/* An in-place radix-2 FFT, from bit-reversed order. Two stages are done for each pass over memory. */
static void fft(const mdct_tables *tables, float *line, int order) {
    int points = 1 << order, half = 1;
    if (order % 2) {
        for (int at = 0; at < points; at += 2) {
            complex8 a = load_point(line, at), b = load_point(line, at + 1);
            butterfly(&a, &b, b);
            store_point(line, at, a);
            store_point(line, at + 1, b);
        }
        half = 2;
    }
    for (; half < points; half *= 4) {
        for (int j = 0, unit = 2 * MAX_FRAME / half; j < half; j++) {
            rotation first = rotation_by(tables, 2 * j * unit),
                     second = rotation_by(tables, j * unit);
            rotation third = {-second.sin, second.cos};
            for (int at = j; at < points; at += 4 * half) {
                complex8 z[4];
                EMG_UNROLL
                for (int i = 0; i < 4; i++) z[i] = load_point(line, at + i * half);
                butterfly(&z[0], &z[1], turned(z[1], first));
                butterfly(&z[2], &z[3], turned(z[3], first));
                butterfly(&z[0], &z[2], turned(z[2], second));
                butterfly(&z[1], &z[3], turned(z[3], third));
                EMG_UNROLL
                for (int i = 0; i < 4; i++) store_point(line, at + i * half, z[i]);
            }
        }
    }
}

EMG_INLINE void load_square(float *const frames[LANES], int at, f32x8 square[LANES]) {
    EMG_UNROLL
    for (int i = 0; i < LANES; i++) square[i] = f8_load(frames[i] + at);
    f8_transpose(square);
}

EMG_INLINE void store_square(float *const frames[LANES], int at, f32x8 square[LANES]) {
    f8_transpose(square);
    EMG_UNROLL
    for (int i = 0; i < LANES; i++) f8_store(frames[i] + at, square[i]);
}

/* The DCT-IV, which is its own inverse, through a complex FFT of half the length. A point pairs an
 * even sample with an odd one from the other end, so both ends are taken together. */
static void dct_of_eight(const mdct_tables *tables, float *const frames[LANES], int order,
                         mdct_scratch *scratch) {
    int length = 1 << order, unit = MAX_FRAME >> order;
    f32x8 ends[2][LANES], gain = f8_set(sqrtf(2 / (float)length));
    for (int at = 0; at < length / 2; at += LANES) {
        int starts[2] = {at, length - LANES - at};
        load_square(frames, starts[0], ends[0]);
        load_square(frames, starts[1], ends[1]);
        EMG_UNROLL
        for (int k = 0; k < LANES; k++) {
            int end = k % 2, i = k - end, n = (starts[end] + i) / 2;
            complex8 z = {f8_mul(ends[end][i], gain), f8_mul(ends[!end][LANES - 1 - i], gain)};
            store_point(scratch->points, tables->reversed[n * unit],
                        turned(z, acute(tables, (4 * n + 1) * unit)));
        }
    }
    fft(tables, scratch->points, order - 1);
    for (int at = 0; at < length / 2; at += LANES) {
        int starts[2] = {at, length - LANES - at};
        EMG_UNROLL
        for (int k = 0; k < LANES; k++) {
            int end = k % 2, i = k - end, n = (starts[end] + i) / 2;
            complex8 z = turned(load_point(scratch->points, n), acute(tables, 4 * n * unit));
            ends[end][i] = z.re;
            ends[!end][LANES - 1 - i] = f8_sub(f8_zero(), z.im);
        }
        store_square(frames, starts[0], ends[0]);
        store_square(frames, starts[1], ends[1]);
    }
}

static void dct_of_all(const mdct_tables *tables, framing frames, const uint8_t *active,
                       float *signal, mdct_scratch *scratch) {
    float *waiting[MAX_FRAME_ORDER + 1][LANES];
    int counts[MAX_FRAME_ORDER + 1] = {0};
    for (int f = 0; f < frames.count; signal += 1 << frames.orders[f++]) {
        int order = frames.orders[f];
        if (active && !active[f]) continue;
        waiting[order][counts[order]] = signal;
        counts[order] = (counts[order] + 1) % LANES;
        if (counts[order] == 0) dct_of_eight(tables, waiting[order], order, scratch);
    }
    for (int order = MIN_FRAME_ORDER; order <= MAX_FRAME_ORDER; order++) {
        if (counts[order] == 0) continue;
        for (int i = counts[order]; i < LANES; i++) waiting[order][i] = waiting[order][0];
        dct_of_eight(tables, waiting[order], order, scratch);
    }
}

/* Rotates each pair of samples that mirror each other across a boundary, by `direction` +-1. */
static void fold(const mdct_tables *tables, framing frames, float direction, float *signal) {
    for (int f = 1; f < frames.count; f++) {
        int reach = 1 << (min_int(frames.orders[f - 1], frames.orders[f]) - 1);
        signal += 1 << frames.orders[f - 1];
        for (int i = 0; i < reach; i += LANES) {
            f32x8 rise = f8_load(tables->rise + reach + i);
            f32x8 fall = f8_mul(f8_load(tables->fall + reach + i), f8_set(direction));
            f32x8 after = f8_load(signal + i), before = f8_reverse(f8_load(signal - i - LANES));
            f8_store(signal + i, f8_mac(f8_mul(rise, after), fall, before));
            f8_store(signal - i - LANES,
                     f8_reverse(f8_sub(f8_mul(rise, before), f8_mul(fall, after))));
        }
    }
}

void ISA(emg_mdct)(const mdct_tables *tables, framing frames, float *signal,
                   mdct_scratch *scratch) {
    fold(tables, frames, 1, signal);
    dct_of_all(tables, frames, NULL, signal, scratch);
}

void ISA(emg_inverse_mdct)(const mdct_tables *tables, framing frames, const uint8_t *active,
                           float *signal, mdct_scratch *scratch) {
    dct_of_all(tables, frames, active, signal, scratch);
    fold(tables, frames, -1, signal);
}
