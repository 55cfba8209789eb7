/* Quantises a component, and estimates the error that doing so would give.
 *
 * The envelopes and scales depend on the quantised values, and the values on them. So they are
 * first fitted to a plain rounding of the coefficients, and in any further pass to the last
 * values. */
#include "transform/context.h"
#include "transform/kernels.h"
#include "transform/tcq.h"

#define DEAD_ZONE 0.43f
#define TRELLIS_SPREAD 0.03f /* what quantising adds to a magnitude, on average */

/* The estimate takes a small coefficient among small ones to be zeroed, and any other to get a
 * fixed error. Its constants are in steps, and were fitted to real recordings. */
#define LOST_BELOW 0.625f
#define SPARSE_BELOW 2.05f   /* the six neighbours' sizes, each counted up to 1 */
#define LOST_WEIGHT 1.1f     /* over 1, since some larger coefficients are zeroed too */
#define SETTLED_ERROR 0.066f /* the error of a coefficient that is not zeroed */

enum { ESTIMATE_SPAN = 11 * LANES, NEIGHBOURS = 3 };

typedef struct {
    int trellis, passes, envelope_rounds;
} quantiser_effort;

static const quantiser_effort quantiser_efforts[] = {
    [EMG_FAST] = {0, 1, 1}, [EMG_NORMAL] = {1, 1, 1}, [EMG_BEST] = {2, 2, 2}};

/* Estimates the squared errors of eight coefficients. `sizes` has a vector more on each side. */
EMG_INLINE f32x8 likely_errors(const float *sizes) {
    f32x8 size = f8_load(sizes), around = f8_zero();
    EMG_UNROLL
    for (int i = 1; i <= NEIGHBOURS; i++)
        around = f8_add(around, f8_add(f8_load(sizes - i), f8_load(sizes + i)));
    i32x8 is_lost =
        i8_and(f8_less(size, f8_set(LOST_BELOW)), f8_less(around, f8_set(SPARSE_BELOW)));
    return f8_select(is_lost, f8_mul(f8_mul(size, size), f8_set(LOST_WEIGHT)),
                     f8_set(SETTLED_ERROR));
}

double ISA(emg_estimate_error)(const component *signal, float step, int thinning) {
    int length = framed_length(signal->frames), seen = 0;
    float line[ESTIMATE_SPAN + 2 * LANES], *sizes = line + LANES;
    double total = 0;
    for (int start = 0; start < length; start += thinning * ESTIMATE_SPAN) {
        int count = min_int(ESTIMATE_SPAN, length - start);
        f32x8 sum = f8_zero();
        for (int k = -LANES; k <= count; k += LANES) {
            f32x8 size =
                f8_abs(f8_load(signal->coefficients + clamp_int(start + k, 0, length - LANES)));
            f8_store(sizes + k, f8_min(f8_mul(size, f8_set(1 / step)), f8_set(1)));
        }
        for (int k = 0; k < count; k += LANES) sum = f8_add(sum, likely_errors(sizes + k));
        total += f8_sum(sum), seen += count;
    }
    return total * step * step * length / seen;
}

/* Guesses the quantised magnitudes with a dead-zone quantiser. */
static void guess_magnitudes(const component *signal, int length, float step, float *magnitudes) {
    for (int k = 0; k < length; k += LANES) {
        f32x8 size = f8_min(f8_abs(f8_mul(f8_load(signal->coefficients + k), f8_set(1 / step))),
                            f8_set(0x1p22f));
        f8_store(magnitudes + k, f8_select(f8_less(size, f8_set(DEAD_ZONE)), f8_zero(),
                                           f8_add(size, f8_set(TRELLIS_SPREAD))));
    }
}

/* Runs TCQ on the plane of each frame length. Returns about the bits that the values take. */
static double quantise_planes(const transform_memory *memory, component *signal, float step,
                              float lambda_scale) {
    double bits = 0;
    float *values = memory->planes[0], *scales = memory->planes[1];
    for (int order = MIN_FRAME_ORDER; order <= signal->longest; order++) {
        tf_plane s;
        if (!tf_plane_open(&s, memory, signal, order)) continue;
        tf_plane_gather(&s, memory->signal, values);
        context_model model = context_start(&s, memory);
        for (int k = 0; k < s.bins; k++) {
            if (!s.bin_levels[k]) continue;
            context_scales(&model, k, scales + k * s.stride);
            context_learn(&model, k, values + k * s.stride);
        }
        tf_plane_gather(&s, signal->coefficients, values);
        bits += ISA(emg_tcq_search)(&s, signal->trellis, 1 / step, lambda_scale * ERROR_PER_BIT,
                                    scales, values, memory->path_costs);
        tf_plane_scatter(&s, values, signal->values);
    }
    return bits;
}

static void add_up_errors(const component *signal, int length, quantised *result) {
    for (int start = 0; start < length; start += MAX_FRAME) {
        f32x8 error = f8_zero(), energy = f8_zero();
        for (int k = start; k < min_int(length, start + MAX_FRAME); k += LANES) {
            f32x8 wanted = f8_load(signal->coefficients + k);
            f32x8 miss = f8_sub(wanted, f8_mul(f8_load(signal->values + k), f8_set(signal->step)));
            error = f8_mac(error, miss, miss), energy = f8_mac(energy, wanted, wanted);
        }
        result->error += f8_sum(error), result->energy += f8_sum(energy);
    }
}

quantised ISA(emg_quantise)(const transform_job *job, component *signal, float step,
                            float lambda_scale) {
    quantised result = {0, 0, 0};
    const quantiser_effort *plan = &quantiser_efforts[job->effort];
    transform_memory memory = memory_of(job);
    int length = framed_length(signal->frames);
    signal->trellis = plan->trellis;
    for (int pass = 0; pass < plan->passes; pass++) {
        if (pass == 0) guess_magnitudes(signal, length, step, memory.signal);
        for (int k = 0; pass && k < length; k++) memory.signal[k] = fabsf(signal->values[k]);
        ISA(emg_fit_envelopes)(&memory, memory.signal, plan->envelope_rounds, signal);
        memset(signal->values, 0, sizeof(float) * (size_t)length);
        result.bits = quantise_planes(&memory, signal, step, lambda_scale);
        signal->step = step;
    }
    add_up_errors(signal, length, &result);
    return result;
}
