#include <string.h>

#include "transform/kernels.h"

size_t emg_transform_workspace(int length) {
    transform_memory memory;
    return lay_out_workspace(&memory, NULL, length);
}

static size_t lay_out_component(component *signal, int length, void *memory) {
    arena space = arena_over(memory);
    *signal = (component){0};
    signal->coefficients = ARENA_ARRAY(&space, float, padded_length(length));
    signal->values = ARENA_ARRAY(&space, float, padded_length(length));
    signal->frames.orders = ARENA_ARRAY(&space, uint8_t, most_frames(length));
    signal->frame_levels = ARENA_ARRAY(&space, uint8_t, most_frames(length));
    signal->bin_levels = ARENA_ARRAY(&space, uint8_t, 2 * MAX_FRAME);
    signal->shape.gains = ARENA_ARRAY(&space, int16_t, gain_count(length, KNOT_SPACING_UNIT));
    return arena_size(&space);
}

size_t emg_component_size(int length) {
    component signal;
    return lay_out_component(&signal, length, NULL);
}

void emg_component_init(component *signal, int length, void *memory) {
    lay_out_component(signal, length, memory);
}

void emg_transform_analyse(const transform_job *job, const float *samples, float step,
                           component *signal) {
    EMG_DISPATCH(job->simd, emg_analyse)(job, samples, step, signal);
}

void emg_transform_share_frames(const component *leader, component *signal) {
    memmove(signal->frames.orders, leader->frames.orders, (size_t)leader->frames.count);
    signal->frames.count = leader->frames.count;
    signal->longest = leader->longest;
    signal->step = 0;
}

void emg_transform_in_place(const transform_job *job, const component *leader, float *signal) {
    EMG_DISPATCH(job->simd, emg_transform_frames)(job, leader->frames, signal);
}

void emg_transform_spectrogram(const transform_job *job, int order, float *signal) {
    framing frames = {divide_up(job->length, 1 << order), memory_of(job).orders};
    memset(frames.orders, order, (size_t)frames.count);
    EMG_DISPATCH(job->simd, emg_transform_frames)(job, frames, signal);
    for (int k = 0; k < frames.count << order; k++) signal[k] *= signal[k];
}

double emg_transform_estimate(const transform_job *job, const component *signal, float step,
                              int thinning) {
    return EMG_DISPATCH(job->simd, emg_estimate_error)(signal, step, thinning);
}

quantised emg_transform_quantise(const transform_job *job, component *signal, float step,
                                 float lambda_scale) {
    return EMG_DISPATCH(job->simd, emg_quantise)(job, signal, step, lambda_scale);
}

/* Turns quantised values into samples, overwriting `values`. */
static void synthesise(const transform_job *job, const component *signal, float *values,
                       float *samples) {
    transform_memory memory = memory_of(job);
    const noise_shape *shape = &signal->shape;
    if (shape->spacing) EMG_DISPATCH(job->simd, emg_apply_weights)
    (shape, SHAPE_MULTIPLY, signal->frames, values, memory.planes[0]);
    EMG_DISPATCH(job->simd, emg_inverse_mdct)
    (job->tables, signal->frames, signal->frame_levels, values, memory.mdct);
    if (shape->spacing)
        EMG_DISPATCH(job->simd, emg_apply_gains)(shape, SHAPE_MULTIPLY, job->length, values);
    memcpy(samples, values, sizeof(float) * (size_t)job->length);
}

void emg_transform_synthesise(const transform_job *job, const component *signal, float *samples) {
    float *values = memory_of(job).signal;
    memcpy(values, signal->values, sizeof(float) * (size_t)framed_length(signal->frames));
    synthesise(job, signal, values, samples);
}

/* Returns log2 of the count of streams. More decode faster, but each costs about three bytes. */
static int stream_bits(double bits, emg_effort effort) {
    static const int least_bytes[] = {[EMG_FAST] = 200, [EMG_NORMAL] = 1200, [EMG_BEST] = 6000};
    int count_bits = 0;
    int most = effort == EMG_BEST ? 3 : MAX_STREAM_BITS; /* it interleaves only eight trellises */
    while (count_bits < most && bits >= (16 << count_bits) * least_bytes[effort]) count_bits++;
    return count_bits;
}

size_t emg_transform_write(const transform_job *job, const component *const *signals, int count,
                           double bits, uint8_t *payload, size_t capacity) {
    stream_writer writer;
    if (!emg_streams_open(&writer, stream_bits(bits, job->effort), payload, capacity)) return 0;
    for (int i = 0; i < count; i++)
        EMG_DISPATCH(job->simd, emg_write_component)(job, signals[i], &writer);
    return emg_streams_close(&writer);
}

int emg_transform_read(const transform_job *job, const uint8_t *payload, size_t size, int is_shaped,
                       component *signal, int count, float *samples) {
    signal->shape.spacing = is_shaped ? KNOT_SPACING_UNIT : 0;
    range_decoder coders[MAX_STREAMS];
    int streams = emg_streams_read(coders, payload, size);
    for (int i = 0; streams && i < count; i++, samples += job->length) {
        if (!EMG_DISPATCH(job->simd, emg_read_component)(job, signal, coders, streams)) return 0;
        synthesise(job, signal, signal->values, samples);
    }
    return streams > 0;
}
