/* Reads a component's side information and values. It mirrors writer.c. */
#include "entropy/interleaved_decoder.h"
#include "entropy/symbol.h"
#include "transform/context.h"
#include "transform/kernels.h"
#include "transform/tcq.h"

/* Reads one index for each of `count` frames, each from its own stream. */
EMG_INLINE void read_indices(interleaved_decoder *interleaved, int count, const float *scales,
                             const float *threshold_offsets, int32_t *indices) {
    distribution_vector distributions[MAX_STREAMS / LANES];
    i32x8 excluded[MAX_STREAMS / LANES];
    slot_spans spans[MAX_STREAMS / LANES];
    for (int v = 0; v * LANES < count; v++) {
        distributions[v] =
            with_threshold_offset(distributions_of(f8_zero(), f8_load(scales + v * LANES)),
                                  f8_load(threshold_offsets + v * LANES));
        excluded[v] = i8_set(0);
    }
    for (uint32_t left = decoders_take(interleaved, count, offset_shape(VALUE_SHAPE), distributions,
                                       excluded, spans);
         left; left &= left - 1) {
        int s = lowest_set_bit(left);
        range_decoder coder = decoders_get(interleaved, s);
        spans[s / LANES].symbol[s % LANES] = ISA(emg_get_value)(
            &coder, (value_distribution){VALUE_SHAPE, 0, scales[s], threshold_offsets[s]});
        decoders_set(interleaved, s, coder);
    }
    for (int v = 0; v * LANES < count; v++) i8_store(indices + v * LANES, i8_load(spans[v].symbol));
}

/* Reads one stage of the interleaved trellises: a value for each of `count` frames from `first`. */
EMG_INLINE void read_stage(const tf_plane *s, trellis tcq, int bin, int first, int count,
                           int streams, const float *scales, interleaved_decoder *interleaved,
                           int32_t *states, float *values) {
    float threshold_offsets[MAX_INTERLEAVE + LANES] = {0};
    int32_t indices[MAX_INTERLEAVE + LANES] = {0};
    for (int m = 0; m < count; m += LANES)
        f8_store(
            threshold_offsets + m,
            quantiser_of(i8_load(states + m), bypassed_lanes(s, bin, first + m)).threshold_offset);
    for (int m = 0; m < count; m += streams)
        read_indices(interleaved, min_int(streams, count - m), scales + first + m,
                     threshold_offsets + m, indices + m);
    for (int m = 0; m < count; m += LANES) {
        i32x8 index = i8_and(i8_load(indices + m), i8_less(i8_ramp(), i8_set(count - m)));
        i32x8 state = i8_load(states + m), bypassed = bypassed_lanes(s, bin, first + m);
        f8_store(values + first + m, values_of(index, quantiser_of(state, bypassed)));
        i8_store(states + m, next_states(tcq, state, bypassed, index));
    }
}

/* Reads a time-frequency plane, a bin at a time. */
static void read_plane(const tf_plane *s, const transform_memory *memory, trellis tcq,
                       interleaved_decoder *interleaved) {
    context_model model = context_start(s, memory);
    int32_t states[MAX_INTERLEAVE] = {0};
    f8_store(memory->scales + s->stride, f8_zero());
    for (int k = 0; k < s->bins; k++) {
        float *values = memory->planes[0] + k * s->stride;
        if (!s->bin_levels[k]) {
            memset(values, 0, sizeof(float) * (size_t)s->stride);
            continue;
        }
        context_scales(&model, k, memory->scales);
        for (int t = 0; t < s->frames; t += tcq.interleave) {
            int count = min_int(tcq.interleave, s->frames - t);
            /* Constant arguments let the compiler unroll the commonest case. */
            if (count == MAX_INTERLEAVE && interleaved->streams == MAX_STREAMS)
                read_stage(s, tcq, k, t, MAX_INTERLEAVE, MAX_STREAMS, memory->scales, interleaved,
                           states, values);
            else
                read_stage(s, tcq, k, t, count, interleaved->streams, memory->scales, interleaved,
                           states, values);
        }
        context_learn(&model, k, values);
    }
}

int ISA(emg_read_component)(const transform_job *job, component *signal, range_decoder *coders,
                            int streams) {
    if (!emg_side_info_get(&coders[0], signal, job->length)) return 0;
    transform_memory memory = memory_of(job);
    interleaved_decoder interleaved;
    decoders_load(&interleaved, coders, streams);
    memset(signal->values, 0, sizeof(float) * (size_t)framed_length(signal->frames));
    for (int order = MIN_FRAME_ORDER; order <= signal->longest; order++) {
        tf_plane s;
        if (!tf_plane_open(&s, &memory, signal, order)) continue;
        read_plane(&s, &memory, trellis_of(signal->trellis), &interleaved);
        tf_plane_scatter(&s, memory.planes[0], signal->values);
    }
    decoders_store(&interleaved, coders);
    return 1;
}
