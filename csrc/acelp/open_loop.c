#include "acelp/open_loop.h"

enum { LAG_TAG_BITS = 7 };

/* The signal is scaled to this peak, so that a subframe's products add up to less than 2^31. */
#define OPEN_LOOP_PEAK 7000.0f

EMG_INLINE i32x8 sum_of_eight(const int32_t *twos) {
    return i8_add(i8_add(i8_load(twos), i8_load(twos + 2)),
                  i8_add(i8_load(twos + 4), i8_load(twos + 6)));
}

void ISA(emg_open_loop_prepare)(const float *samples, size_t length, open_loop_signal *signal) {
    f32x8 sizes = f8_set(ACELP_SILENCE);
    for (size_t n = 0; n < length; n += LANES) sizes = f8_max(sizes, f8_abs(f8_load(samples + n)));
    f32x8 scale = f8_set(OPEN_LOOP_PEAK / f8_greatest(sizes));

    int32_t twos[HISTORY + FRAME];
    for (size_t n = 0; n < length; n += LANES) {
        i32x8 low = f8_truncate(f8_mul(f8_load(samples + n), scale));
        i32x8 high = f8_truncate(f8_mul(f8_load(samples + n + 1), scale));
        i32x8 pairs = i8_or(i8_and(low, i8_set(0xFFFF)), i8_shl(high, 16));
        i8_store(signal->pairs + n, pairs);
        i8_store(twos + n, i8_dot_halves(pairs, pairs));
    }

    /* Integers let a running sum stay exact after a burst. */
    i32x8 eights[(HISTORY + FRAME) / LANES], energy = i8_set(1);
    for (size_t v = 0; v < SUBFRAME_VECTORS - 1; v++)
        energy = i8_add(energy, eights[v] = sum_of_eight(twos + v * LANES));
    for (size_t v = 0; v < (length - SUBFRAME) / LANES; v++) {
        size_t newest = v + SUBFRAME_VECTORS - 1;
        energy = i8_add(energy, eights[newest] = sum_of_eight(twos + newest * LANES));
        i8_store(signal->energies + v * LANES, energy);
        energy = i8_sub(energy, eights[v]);
    }
}

/* Adds half a subframe's products with the samples from `then` on, at `count` offsets. */
EMG_INLINE void correlate_half(const int32_t *now, const int32_t *then, size_t count, int is_first,
                               int32_t *sums) {
    enum { PAIRS = SUBFRAME / 4 };
    i32x8 pairs[PAIRS];
    EMG_UNROLL
    for (int k = 0; k < PAIRS; k++) pairs[k] = i8_set(now[2 * k]);
    for (size_t i = 0; i < count; i += LANES) {
        i32x8 sum = is_first ? i8_set(0) : i8_load(sums + i);
        EMG_UNROLL
        for (int k = 0; k < PAIRS; k++)
            sum = i8_add(sum, i8_dot_halves(pairs[k], i8_load(then + i + 2 * k)));
        i8_store(sums + i, sum);
    }
}

/* Arrays run from the longest lag to the shortest, as the samples do. */
void ISA(emg_open_loop_peaks)(const open_loop_signal *signal, int subframe, lag_range range,
                              int count, int *lags) {
    int start = HISTORY + subframe * SUBFRAME, longest = range.last / LAG_FRACTIONS;
    size_t span = (size_t)(longest - range.first / LAG_FRACTIONS + 1);
    const int32_t *now = signal->pairs + start, *energies = signal->energies + start - longest;
    int32_t sums[LAG_COUNT];
    correlate_half(now, now - longest, span, 1, sums);
    correlate_half(now + SUBFRAME / 2, now + SUBFRAME / 2 - longest, span, 0, sums);

    /* A cost is minus the energy that a lag explains. Ties go to the shorter lag. */
    float padded[1 + LAG_COUNT + 1], *costs = padded + 1;
    f32x8 best = f8_zero();
    i32x8 tags = i8_ramp();
    for (size_t i = 0; i < span; i += LANES, tags = i8_add(tags, i8_set(LANES))) {
        f32x8 sum = i8_to_float(i8_load(sums + i));
        f32x8 explained = f8_div(f8_mul(sum, sum), i8_to_float(i8_load(energies + i)));
        f32x8 cost = f8_tag_with(f8_sub(f8_set(-1), explained), LAG_TAG_BITS, tags);
        f8_store(costs + i, cost);
        best = f8_min(best, cost);
    }
    for (int rank = 0;;) {
        int peak = tag_of(f8_least(best), LAG_TAG_BITS);
        lags[rank] = LAG_FRACTIONS * (longest - peak);
        if (++rank == count) return;

        /* The closed loop covers a peak's neighbours, so the next peak must lie elsewhere. */
        costs[peak - 1] = costs[peak] = costs[peak + 1] = 0;
        best = f8_zero();
        for (size_t i = 0; i < span; i += LANES) best = f8_min(best, f8_load(costs + i));
    }
}
