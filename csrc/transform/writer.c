/* Writes a component's side information and values. The frames on trellis m use stream m, modulo
 * the count of streams. */
#include "entropy/symbol.h"
#include "transform/context.h"
#include "transform/kernels.h"
#include "transform/tcq.h"

static void write_bin(const tf_plane *s, int bin, trellis tcq, const float *values,
                      const float *scales, int32_t *states, stream_writer *writer) {
    const tail_shape shape = offset_shape(VALUE_SHAPE);
    for (int t = 0; t < s->frames; t += LANES) {
        int lane = t & (tcq.interleave - 1);
        i32x8 state = i8_load(states + lane), indices = indices_of(f8_load(values + t));
        i32x8 bypassed = bypassed_lanes(s, bin, t);
        distribution_vector distributions =
            with_threshold_offset(distributions_of(f8_zero(), f8_load(scales + t)),
                                  quantiser_of(state, bypassed).threshold_offset);
        slot_spans spans;
        spans_of(shape, &distributions, indices, i8_set(0), &spans);
        i8_store(states + lane, next_states(tcq, state, bypassed, indices));
        for (int i = 0; i < min_int(LANES, s->frames - t); i++) {
            range_encoder *coder = &writer->coders[(lane + i) & (writer->count - 1)];
            if (put_fast_path(coder, spans.first[i], spans.count[i])) continue;
            ISA(emg_put_value)
            (coder,
             (value_distribution){VALUE_SHAPE, 0, scales[t + i],
                                  f8_lane(distributions.threshold_offset, i)},
             spans.symbol[i]);
        }
    }
}

void ISA(emg_write_component)(const transform_job *job, const component *signal,
                              stream_writer *writer) {
    transform_memory memory = memory_of(job);
    float *values = memory.planes[0], *scales = memory.scales;
    emg_side_info_put(&writer->coders[0], signal, job->length);
    for (int order = MIN_FRAME_ORDER; order <= signal->longest; order++) {
        tf_plane s;
        if (!tf_plane_open(&s, &memory, signal, order)) continue;
        tf_plane_gather(&s, signal->values, values);
        context_model model = context_start(&s, &memory);
        int32_t states[MAX_INTERLEAVE] = {0};
        for (int k = 0; k < s.bins; k++) {
            if (!s.bin_levels[k]) continue;
            context_scales(&model, k, scales);
            write_bin(&s, k, trellis_of(signal->trellis), values + k * s.stride, scales, states,
                      writer);
            context_learn(&model, k, values + k * s.stride);
        }
    }
}
