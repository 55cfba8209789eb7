/* The envelopes and scales depend on the values, and the values on them. So they are first fitted
 * to a plain rounding of the coefficients, and in any further pass to the last values. */
#include "transform/context.h"
#include "transform/kernels.h"
#include "transform/trellis.h"

#define DEAD_ZONE 0.43f
#define TRELLIS_SPREAD 0.03f /* what quantising adds to a magnitude, on average */
#define LOST_BELOW 0.5f
#define SETTLED_ERROR 0.067f /* of a coefficient well above the step, in squared steps */

typedef struct {
    int trellis, passes, envelope_rounds;
} quantiser_plan;

static const quantiser_plan quantiser_plans[] = {
    [EMG_FAST] = {0, 1, 1}, [EMG_NORMAL] = {1, 1, 1}, [EMG_BEST] = {2, 2, 2}};

double ISA(emg_estimate_error)(const component *signal, float step) {
    /* Small coefficients become zero, and keep their whole energy as error. */
    f32x8 threshold = f8_set(LOST_BELOW * LOST_BELOW * step * step),
          settled = f8_set(SETTLED_ERROR * step * step);
    double total = 0;
    for (int start = 0, length = framed_length(signal->frames); start < length;
         start += MAX_FRAME) {
        f32x8 sum = f8_zero();
        for (int k = start; k < min_int(length, start + MAX_FRAME); k += LANES) {
            f32x8 energy =
                f8_mul(f8_load(signal->coefficients + k), f8_load(signal->coefficients + k));
            sum = f8_add(sum, f8_select(f8_less(energy, threshold), energy, settled));
        }
        total += f8_sum(sum);
    }
    return total;
}

static void guess_magnitudes(const component *signal, int length, float step, float *magnitudes) {
    for (int k = 0; k < length; k += LANES) {
        f32x8 size = f8_min(f8_abs(f8_mul(f8_load(signal->coefficients + k), f8_set(1 / step))),
                            f8_set(0x1p22f));
        f8_store(magnitudes + k, f8_select(f8_less(size, f8_set(DEAD_ZONE)), f8_zero(),
                                           f8_add(size, f8_set(TRELLIS_SPREAD))));
    }
}

static double quantise_sheets(const transform_memory *memory, component *signal, float step,
                              float thrift) {
    double bits = 0;
    float *values = memory->sheets[0], *scales = memory->sheets[1];
    for (int order = MIN_FRAME_ORDER; order <= signal->longest; order++) {
        sheet s;
        if (!sheet_open(&s, memory, signal, order)) continue;
        sheet_gather(&s, memory->signal, values);
        context_model model = context_start(&s, memory);
        for (int k = 0; k < s.bins; k++) {
            if (!s.bin_levels[k]) continue;
            context_scales(&model, k, scales + k * s.stride);
            context_learn(&model, k, values + k * s.stride);
        }
        sheet_gather(&s, signal->coefficients, values);
        bits += ISA(emg_trellis_search)(&s, signal->trellis, 1 / step, thrift * ERROR_PER_BIT,
                                        scales, values, memory->path_costs);
        sheet_scatter(&s, values, signal->values);
    }
    return bits;
}

static double squared_error(const component *signal, int length) {
    double total = 0;
    for (int start = 0; start < length; start += MAX_FRAME) {
        f32x8 sum = f8_zero();
        for (int k = start; k < min_int(length, start + MAX_FRAME); k += LANES) {
            f32x8 miss = f8_sub(f8_load(signal->coefficients + k),
                                f8_mul(f8_load(signal->values + k), f8_set(signal->step)));
            sum = f8_mac(sum, miss, miss);
        }
        total += f8_sum(sum);
    }
    return total;
}

double ISA(emg_quantise)(const transform_job *job, component *signal, float step, float thrift,
                         double *bits) {
    const quantiser_plan *plan = &quantiser_plans[job->effort];
    transform_memory memory = memory_of(job);
    int length = framed_length(signal->frames);
    signal->trellis = plan->trellis;
    for (int pass = 0; pass < plan->passes; pass++) {
        if (pass == 0) guess_magnitudes(signal, length, step, memory.signal);
        for (int k = 0; pass && k < length; k++) memory.signal[k] = fabsf(signal->values[k]);
        ISA(emg_fit_envelopes)(&memory, memory.signal, plan->envelope_rounds, signal);
        memset(signal->values, 0, sizeof(float) * (size_t)length);
        *bits = quantise_sheets(&memory, signal, step, thrift);
        signal->step = step;
    }
    return squared_error(signal, length);
}
