/* The decoder: reads each channel's model, then its samples, a row of segments at a time. */
#include "predictive/kernels.h"

#include "dsp/transpose.h"
#include "entropy/interleaved_decoder.h"
#include "entropy/symbol.h"
#include "predictive/predictor.h"

/* Reads the repeat flag of each segment in the bit mask `flagged`. Returns the mask of those that
 * repeat their last sample, and also sets their lanes in `repeats`. */
static uint32_t get_repeats(interleaved_decoder *interleaved, channel_progress *progress,
                            uint32_t flagged, i32x8 *repeats) {
    uint32_t repeated = 0;
    for (; flagged; flagged &= flagged - 1) {
        int s = lowest_set_bit(flagged);
        range_decoder coder = decoders_get(interleaved, s);
        if (emg_get_flag(&coder, flag_of_segment(progress, s))) {
            repeats[s / LANES] = i8_or(repeats[s / LANES], i8_equal(i8_ramp(), i8_set(s % LANES)));
            repeated |= 1u << s;
        }
        decoders_set(interleaved, s, coder);
    }
    return repeated;
}

/* Decodes the symbols of the segments in `left`, which the fast path could not take. */
static void get_slow_path(interleaved_decoder *interleaved, const channel_progress *progress,
                          int shape, uint32_t left, slot_spans *spans) {
    for (; left; left &= left - 1) {
        int s = lowest_set_bit(left);
        range_decoder coder = decoders_get(interleaved, s);
        spans[s / LANES].symbol[s % LANES] =
            ISA(emg_get_value)(&coder, distribution_of_segment(progress, s, shape));
        decoders_set(interleaved, s, coder);
    }
}

/* Sums the neighbours' taps for the whole signal ahead of the row loop. With fewer segments than
 * lanes, summing them row by row would waste most of each vector. */
static void sum_all_taps(const segment_layout *layout, const neighbour_taps *taps, float *signal) {
    for (int cell = 0; cell < layout_cells(layout); cell += MAX_SEGMENTS) {
        f32x8 sums[MAX_VECTORS];
        sum_taps(taps, cell, MAX_VECTORS, sums);
        EACH_VECTOR (v, MAX_VECTORS) f8_store(signal + cell + v * LANES, sums[v]);
    }
    memset(signal + layout_cells(layout), 0, 2 * MAX_SEGMENTS * sizeof(float));
}

EMG_INLINE void decode_rows(const segment_layout *layout, int segments, int vectors,
                            const channel_model *model, channel_progress *progress,
                            range_decoder *coders, float *signal) {
    const float_model f = float_model_of(model);
    const tail_shape shape = shape_of(model->scale.shape);
    predictor_state *states = progress->states;
    neighbour_taps taps;
    find_taps(&taps, layout, &model->predictor);
    if (segments < LANES) sum_all_taps(layout, &taps, signal);
    interleaved_decoder interleaved;
    decoders_load(&interleaved, coders, segments);

    for (int row = 0, cell = 0; row < layout->rows; row++, cell += segments) {
        float *samples = signal + cell, *ratios = layout->residual_ratios + cell;
        int32_t *values = layout->values + cell;
        for (int v = 0; v < vectors; v += 2) EMG_PREFETCH(samples + PREFETCH_CELLS + v * LANES);
        uint32_t flagged = 0;
        i32x8 repeats[MAX_VECTORS];
        EACH_VECTOR (v, vectors) {
            set_scale(&states[v], &f, f8_load(ratios + v * LANES));
            flagged |= i8_mask_bits(states[v].flagged) << v * LANES;
            repeats[v] = i8_set(0);
        }
        f32x8 predictions[MAX_VECTORS];
        if (segments < LANES) predictions[0] = f8_load(samples);
        else sum_taps(&taps, cell, vectors, predictions);
        add_past(&f, samples, segments, vectors, predictions);

        distribution_vector distributions[MAX_VECTORS];
        EACH_VECTOR (v, vectors) {
            set_prediction(&states[v], predictions[v]);
            distributions[v] = narrow_distributions_of(symbol_mean(&states[v]), states[v].scale);
        }
        flagged &= low_bits(segments);
        uint32_t repeated = flagged ? get_repeats(&interleaved, progress, flagged, repeats) : 0;
        slot_spans spans[MAX_VECTORS];
        uint32_t left = decoders_take_vectors(&interleaved, segments, vectors, shape, distributions,
                                              repeats, spans) &
                        ~repeated;
        if (EMG_RARELY(left))
            get_slow_path(&interleaved, progress, model->scale.shape, left, spans);

        const learning_rates rates = rates_in_row(progress->rows_done + row);
        EACH_VECTOR (v, vectors) {
            int at = v * LANES;
            predictor_state *state = &states[v];
            i32x8 value = i8_add(state->base, residuals_of(state, i8_load(spans[v].symbol)));
            f32x8 next = f8_load(ratios + at);
            if (EMG_RARELY(repeated | left)) { /* only these rows can have flagged repeats */
                value = i8_select(repeats[v], state->previous, value);
                next = update_state(state, value, flagged_repeats(state, value), rates, next);
            } else next = update_state(state, value, i8_set(0), rates, next);
            i8_store(values + at, value);
            store_row(samples + at, i8_to_float(value), segments);
            store_row(ratios + at, next, segments);
        }
    }
    decoders_store(&interleaved, coders);
}

/* Decodes one signal. The row loop is compiled for each count of vectors, so that they stay in
 * registers. */
static void decode_signal(const segment_layout *layout, const channel_model *model,
                          channel_progress *progress, range_decoder *coders, float *signal) {
    if (layout->segments == 4 * LANES)
        decode_rows(layout, 4 * LANES, 4, model, progress, coders, signal);
    else if (layout->segments == 2 * LANES)
        decode_rows(layout, 2 * LANES, 2, model, progress, coders, signal);
    else decode_rows(layout, layout->segments, 1, model, progress, coders, signal);
    fill_future(layout, signal);
}

static void store_samples(const int32_t *values, int length, int32_t offset, void *samples,
                          int sample_size) {
    if (sample_size == 2)
        for (int i = 0; i < length; i++)
            ((int16_t *)samples)[i] = (int16_t)wrapping_add(values[i], offset);
    else
        for (int i = 0; i < length; i++) ((int32_t *)samples)[i] = wrapping_add(values[i], offset);
}

/* Writes the decoded values in time order. They are narrowed first, which halves what the
 * transposition moves. */
static void store_signal(const segment_layout *layout, int length, int32_t offset, char *samples,
                         int sample_size) {
    const size_t size = (size_t)sample_size, rows = (size_t)layout->rows,
                 whole = (size_t)length / rows, rest = (size_t)length % rows;
    const ptrdiff_t row_bytes = layout->segments * sample_size,
                    segment_bytes = layout->rows * sample_size;
    const char *staged = (const char *)layout->staging;
    store_samples(layout->values, layout_cells(layout), offset, layout->staging, sample_size);
    /* After the whole segments, one ends with only `rest` rows. */
    emg_transpose(staged, row_bytes, samples, segment_bytes, rest, whole + 1, size);
    emg_transpose(staged + rest * (size_t)row_bytes, row_bytes, samples + rest * size,
                  segment_bytes, rows - rest, whole, size);
}

size_t ISA(emg_decoder_workspace)(const emg_block *block) {
    segment_layout layout;
    arena space = arena_over(NULL);
    layout_allocate(&layout, &space, block);
    return arena_size(&space);
}

int ISA(emg_decode_segments)(const emg_block *block, range_decoder *coders, int segments,
                             void *samples, int sample_size) {
    segment_layout layout;
    arena space = arena_over(block->workspace);
    layout_allocate(&layout, &space, block);
    layout_start(&layout, block->length, segments);

    for (int channel = 0; channel < block->channels; channel++) {
        channel_model model;
        if (!emg_model_get(&coders[0], &model, channel, segments)) return 0;
        channel_progress progress;
        progress_start(&progress, &model, segments);
        float *signal = layout_signal(&layout, channel);
        fill_past(&layout, signal, model.starts);
        decode_signal(&layout, &model, &progress, coders, signal);
        store_signal(&layout, block->length, model.predictor.offset, samples, sample_size);
        samples = (char *)samples + (size_t)block->length * (size_t)sample_size;
    }
    return 1;
}

void ISA(emg_decode_live_frame)(const segment_layout *layout, int channel, int32_t *samples,
                                const channel_model *model, void *progress, range_decoder *coder) {
    decode_signal(layout, model, progress, coder, layout_signal(layout, channel));
    store_samples(layout->values, layout->rows, model->predictor.offset, samples, 4);
}
