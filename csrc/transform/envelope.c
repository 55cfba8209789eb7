/* Fits the envelopes over frequency and over time, in turn. Each is a Viterbi path through the
 * levels, where a level costs the bits that the magnitudes would take under it, and a change of
 * level costs the bits that signal it. */
#include "entropy/distribution.h"
#include "transform/kernels.h"
#include "transform/side_info.h"

/* A magnitude's variance is taken as mean * (mean + this), which weights it in the fit. */
#define DISPERSION 0.85f
#define ZEROING_BITS 13.0f /* the error of zeroing one squared step, in bits */

enum {
    PATH_STRIDE = ENVELOPE_LEVELS + 2 * LANES,
    NEAR_LEVELS = 3,
    COST_LEVELS = 3 * ENVELOPE_LEVELS
};

typedef struct {
    float sharpness;           /* scales the cost of a level's misfit */
    float near, further, jump; /* bits for a change of one level, for each more, and for any */
} path_prices;

/* A magnitude m costs base + m * slope under a geometric distribution. Entry ENVELOPE_LEVELS + i
 * has level i's mean. */
typedef struct {
    float mean[COST_LEVELS], base[COST_LEVELS], slope[COST_LEVELS];
} level_costs;

/* Returns log2(1 + x) to about one part in a million, even for tiny x, by the series of atanh. */
static f32x8 log2_of_one_plus(f32x8 x) {
    f32x8 one = f8_set(1), sum = f8_add(one, x);
    i32x8 octaves = i8_sub(i8_shr(f8_bits(sum), FLOAT_FRACTION_BITS), i8_set(FLOAT_BIAS));
    f32x8 mantissa = f8_from_bits(i8_sub(f8_bits(sum), i8_shl(octaves, FLOAT_FRACTION_BITS)));
    f32x8 excess = f8_select(f8_less(sum, f8_set(2)), x, f8_sub(mantissa, one));
    f32x8 z = f8_div(excess, f8_add(excess, f8_set(2))), series = f8_zero();
    for (int odd = 11; odd > 0; odd -= 2)
        series = f8_mac(f8_set(2.88539f / (float)odd), series, f8_mul(z, z));
    return f8_mac(i8_to_float(octaves), series, z);
}

static void fill_level_costs(level_costs *costs) {
    for (int i = 0; i < COST_LEVELS; i++) {
        float mean = i < LEVELS_AN_OCTAVE ? level_value(i + LEVELS_AN_OCTAVE) * 0x1p-33f
                                          : 2 * costs->mean[i - LEVELS_AN_OCTAVE];
        costs->mean[i] = mean;
    }
    for (int i = 0; i < COST_LEVELS; i += LANES) {
        f32x8 mean = f8_load(costs->mean + i);
        f8_store(costs->base + i, log2_of_one_plus(mean));
        f8_store(costs->slope + i, log2_of_one_plus(f8_div(f8_set(1), mean)));
    }
}

static float *path_row(const transform_memory *memory, int entry) {
    return memory->path_costs + (size_t)entry * PATH_STRIDE + LANES;
}

static float change_price(path_prices prices, int distance) {
    return prices.near + prices.further * (float)(distance - 1);
}

/* Extends every path by one entry. Costs are kept relative to the cheapest path so far. */
static void extend_paths(const level_costs *costs, path_prices prices, level_statistics seen,
                         const float *before, float *after) {
    float exposure = seen.exposure / (seen.weight + 1e-30f) + 1e-9f;
    int shift = clamp_int((int)(LEVELS_AN_OCTAVE * f8_first(f8_rough_log2(f8_set(exposure))) +
                                ENVELOPE_LEVELS + 0.5f),
                          0, COST_LEVELS - ENVELOPE_LEVELS);
    float rounding = costs->mean[shift + LEVEL_OF_ONE] / exposure;
    float magnitude = seen.magnitude / (seen.weight + 1e-30f) * rounding;
    f32x8 count = f8_set(seen.count * prices.sharpness), total = f8_mul(count, f8_set(magnitude)),
          least = f8_set(INFINITY);
    for (int level = 0; level < ENVELOPE_LEVELS; level += LANES) {
        f32x8 reached = f8_min(f8_load(before + level), f8_set(prices.jump));
        EMG_UNROLL
        for (int distance = 1; distance <= NEAR_LEVELS; distance++) {
            f32x8 neighbour =
                f8_min(f8_load(before + level - distance), f8_load(before + level + distance));
            reached = f8_min(reached, f8_add(neighbour, f8_set(change_price(prices, distance))));
        }
        f32x8 cost = f8_mac(f8_mul(count, f8_load(costs->base + shift + level)), total,
                            f8_load(costs->slope + shift + level));
        if (level == 0) {
            f32x8 zeroed = f8_set(ZEROING_BITS * seen.energy);
            cost = f8_select(i8_equal(i8_ramp(), i8_set(0)), zeroed, cost);
        }
        reached = f8_add(reached, cost);
        least = f8_min(least, reached);
        f8_store(after + level, reached);
    }
    least = f8_set(f8_least(least));
    for (int level = 0; level < ENVELOPE_LEVELS; level += LANES)
        f8_store(after + level, f8_sub(f8_load(after + level), least));
    f8_store(after - LANES, f8_set(INFINITY));
    f8_store(after + ENVELOPE_LEVELS, f8_set(INFINITY));
}

static int cheapest_level(const float *costs) {
    int level = 0;
    while (level < ENVELOPE_LEVELS - 1 && costs[level] > 0) level++;
    return level;
}

/* Returns the level from which the cheapest path came to `level`. */
static int level_before(const float *costs, path_prices prices, int level) {
    int best = level;
    float least = costs[level];
    for (int distance = 1; distance <= NEAR_LEVELS && least > prices.near; distance++) {
        for (int from = level - distance; from <= level + distance; from += 2 * distance) {
            float cost = costs[from] + change_price(prices, distance);
            if (cost < least) least = cost, best = from;
        }
    }
    return least > prices.jump ? cheapest_level(costs) : best;
}

/* Finds the cheapest levels for `count` entries, from their statistics. */
static void fit_levels(const transform_memory *memory, const level_costs *costs, path_prices prices,
                       int count, uint8_t *levels) {
    /* Trailing entries with nothing in them cost nothing as zeros. */
    for (; count > 0 && memory->statistics[count - 1].magnitude == 0; count--)
        levels[count - 1] = 0;
    memset(path_row(memory, 0) - LANES, 0, PATH_STRIDE * sizeof(float));
    for (int i = 0; i < count; i++)
        extend_paths(costs, prices, memory->statistics[i], path_row(memory, i),
                     path_row(memory, i + 1));
    const float *last = path_row(memory, count);
    for (int i = count - 1, level = last[0] < prices.jump ? 0 : cheapest_level(last); i >= 0; i--) {
        levels[i] = (uint8_t)level;
        if (i) level = level_before(path_row(memory, i), prices, level);
    }
}

/* The state of a fit. It holds both envelopes as values, which need not be levels yet. */
typedef struct {
    const transform_memory *memory;
    const float *magnitudes;
    component *signal;
    float *gains, *spectra;
    int widths[MAX_FRAME_ORDER + 1]; /* by order: the bins from here on are zero in every frame */
    level_costs costs;
} envelope_fit;

EMG_INLINE f32x8 fit_weight(f32x8 spectrum, float gain) {
    return f8_div(f8_set(1), f8_mac(f8_set(DISPERSION), spectrum, f8_set(gain)));
}

/* Gathers each bin's statistics over the frames of one length, given the envelope over time. */
static void measure_bins(const envelope_fit *fit, int order) {
    const framing frames = fit->signal->frames;
    int size = 1 << order, count = 0;
    float *weights = fit->memory->planes[0], *magnitudes = weights + size,
          *exposures = magnitudes + size, *energies = exposures + size;
    memset(weights, 0, 4 * sizeof(float) * (size_t)size);
    const float *frame = fit->magnitudes;
    for (int f = 0; f < frames.count; frame += 1 << frames.orders[f++]) {
        if (frames.orders[f] != order || fit->gains[f] == 0) continue;
        count++;
        for (int k = 0; k < fit->widths[order]; k += LANES) {
            f32x8 weight = fit_weight(f8_load(fit->spectra + size + k), fit->gains[f]);
            f8_store(weights + k, f8_add(f8_load(weights + k), weight));
            f8_store(magnitudes + k, f8_mac(f8_load(magnitudes + k), weight, f8_load(frame + k)));
            f8_store(energies + k,
                     f8_mac(f8_load(energies + k), f8_load(frame + k), f8_load(frame + k)));
            f8_store(exposures + k, f8_mac(f8_load(exposures + k), weight, f8_set(fit->gains[f])));
        }
    }
    for (int k = 0; k < size; k++)
        fit->memory->statistics[k] =
            (level_statistics){weights[k], magnitudes[k], exposures[k], (float)count, energies[k]};
}

/* Gathers each frame's statistics over its bins, given the envelopes over frequency. */
static void measure_frames(const envelope_fit *fit) {
    const framing frames = fit->signal->frames;
    const float *frame = fit->magnitudes;
    for (int f = 0; f < frames.count; frame += 1 << frames.orders[f++]) {
        int size = 1 << frames.orders[f];
        f32x8 weights = f8_zero(), magnitudes = weights, exposures = weights, count = weights,
              energy = weights;
        for (int k = 0; k < fit->widths[frames.orders[f]]; k += LANES) {
            f32x8 spectrum = f8_load(fit->spectra + size + k);
            f32x8 is_coded = f8_select(f8_less(f8_zero(), spectrum), f8_set(1), f8_zero());
            f32x8 weight = f8_mul(is_coded, fit_weight(spectrum, fit->gains[f]));
            weights = f8_add(weights, weight);
            magnitudes = f8_mac(magnitudes, weight, f8_load(frame + k));
            exposures = f8_mac(exposures, weight, spectrum);
            energy = f8_mac(energy, f8_mul(is_coded, f8_load(frame + k)), f8_load(frame + k));
            count = f8_add(count, is_coded);
        }
        fit->memory->statistics[f] = (level_statistics){
            f8_sum(weights), f8_sum(magnitudes), f8_sum(exposures), f8_sum(count), f8_sum(energy)};
    }
}

/* Finds, for each frame length, the last bin that has a magnitude. */
static void find_widths(envelope_fit *fit) {
    const framing frames = fit->signal->frames;
    const float *frame = fit->magnitudes;
    for (int f = 0; f < frames.count; frame += 1 << frames.orders[f++]) {
        int *width = &fit->widths[frames.orders[f]], k = 1 << frames.orders[f];
        while (k > *width && i8_all(i8_equal(f8_bits(f8_load(frame + k - LANES)), i8_set(0))))
            k -= LANES;
        *width = k;
    }
}

static void set_ratios(const level_statistics *statistics, int count, float *values) {
    for (int i = 0; i < count; i++)
        values[i] = statistics[i].magnitude / (statistics[i].exposure + 1e-30f);
}

static void set_levels(const envelope_fit *fit, path_prices prices, int count, uint8_t *levels,
                       float *values) {
    fit_levels(fit->memory, &fit->costs, prices, count, levels);
    for (int i = 0; i < count; i++) values[i] = level_value(levels[i]);
}

void ISA(emg_fit_envelopes)(const transform_memory *memory, const float *magnitudes, int rounds,
                            component *signal) {
    const path_prices over_frequency = {1.6f, 5.0f, .6f, 20.0f},
                      over_time = {1.5f, 3.5f, 0.2f, 10.0f};
    const framing frames = signal->frames;
    envelope_fit fit = {.memory = memory,
                        .magnitudes = magnitudes,
                        .signal = signal,
                        .gains = memory->gains,
                        .spectra = memory->planes[1]};
    unsigned sizes = 0;
    for (int f = 0; f < frames.count; f++) sizes |= 1u << frames.orders[f], fit.gains[f] = 1;
    fill_level_costs(&fit.costs);
    find_widths(&fit);
    memset(fit.spectra, 0, sizeof(float) << bit_length(sizes));

    /* Round 0 fits unquantised envelopes, from which the later rounds start. */
    for (int round = 0; round <= rounds; round++) {
        for (unsigned rest = sizes; rest; rest &= rest - 1) {
            int order = lowest_set_bit(rest), size = 1 << order;
            measure_bins(&fit, order);
            if (round)
                set_levels(&fit, over_frequency, size, signal->bin_levels + size,
                           fit.spectra + size);
            else set_ratios(memory->statistics, size, fit.spectra + size);
        }
        measure_frames(&fit);
        if (round) set_levels(&fit, over_time, frames.count, signal->frame_levels, fit.gains);
        else set_ratios(memory->statistics, frames.count, fit.gains);
    }
}
