/* The encoder: fits each channel's model, then codes its samples, a row of segments at a time. */
#include "predictive/kernels.h"

#include "dsp/transpose.h"
#include "entropy/interleaved_encoder.h"
#include "predictive/fit.h"
#include "predictive/neighbours.h"
#include "predictive/predictor.h"
#include "predictive/tune.h"

typedef struct {
    int order, neighbours, taps, lead; /* the most that a predictor may have */
    int pick_budget, first_fit_budget, fit_budget, tune_budget;
    tune_effort tune;
} effort_limits;

static const effort_limits limits_by_effort[] = {
    [EMG_FAST] = {4, 2, 2, 0, 512, 1536, 0, 512, {3, 0, 2}},
    [EMG_NORMAL] = {24, 6, 3, 0, 2048, 1536, 7168, 2048, {8, 0, 7}},
    [EMG_BEST] =
        {MAX_ORDER, MAX_NEIGHBOURS, MAX_TAPS, 1, 16384, 16384, 65536, MAX_OBSERVATIONS, {24, 2, 7}},
};

typedef struct {
    segment_layout layout;
    float *predictions, *gram_rows;
    double *covariance, *pick_scratch;
    int32_t *offsets;
    fit_scratch *fit;
    observations *seen;
} encoder_memory;

static void allocate_encoder(encoder_memory *memory, arena *space, const emg_block *block) {
    layout_allocate(&memory->layout, space, block);
    memory->predictions = ARENA_ARRAY(space, float, memory->layout.signal_size);
    memory->gram_rows = ARENA_ARRAY(space, float, block->channels *GRAM_STRIDE);
    memory->covariance = ARENA_ARRAY(space, double, block->channels * block->channels);
    memory->pick_scratch = ARENA_ARRAY(space, double, (MAX_NEIGHBOURS + 2) * block->channels);
    memory->offsets = ARENA_ARRAY(space, int32_t, block->channels);
    memory->fit = ARENA_ARRAY(space, fit_scratch, 1);
    memory->seen = ARENA_ARRAY(space, observations, 1);
}

/* Returns the DC offset to remove: the mean, or 0 if removing it would make a sample wrap. */
static int32_t choose_offset(const int32_t *samples, int length) {
    int64_t sum = 0;
    int32_t low = INT32_MAX, high = INT32_MIN;
    for (int i = 0; i < length; i++) {
        sum += samples[i];
        low = min_int(low, samples[i]);
        high = max_int(high, samples[i]);
    }
    int64_t mean = llrint((double)sum / length);
    return high - mean > INT32_MAX || low - mean < INT32_MIN ? 0 : (int32_t)mean;
}

/* Arranges a channel in rows, less its offset. The last segment is padded with repeats, which cost
 * next to nothing. */
static void lay_out(const segment_layout *layout, const int32_t *samples, int length,
                    int32_t offset, float *signal) {
    int cells = layout_cells(layout);
    for (int i = 0; i < length; i++) layout->staging[i] = wrapping_sub(samples[i], offset);
    for (int i = length; i < cells; i++) layout->staging[i] = layout->staging[length - 1];
    emg_transpose(layout->staging, 4 * layout->rows, layout->values, 4 * layout->segments,
                  (size_t)layout->segments, (size_t)layout->rows, 4);
    for (int i = 0; i < cells; i++) signal[i] = (float)layout->values[i];
    fill_future(layout, signal);
}

/* Sets each segment's starting level and residual size from its first samples. */
static void choose_starts(const segment_layout *layout, const float *signal,
                          segment_start *starts) {
    int rows = min_int(layout->rows, 9);
    for (int s = 0; s < layout->segments; s++) {
        float change = 0;
        for (int row = 1; row < rows; row++)
            change += fabsf(signal[row * layout->segments + s] -
                            signal[(row - 1) * layout->segments + s]);
        starts[s].octave = clamp_int((int)log2f(1 + change / (float)rows), 0, MAX_OCTAVE);
        starts[s].level =
            (int32_t)lrintf(fminf(signal[s], MAX_PREDICTION) / power_of_two(starts[s].octave));
    }
}

static void record(observations *seen, const predictor_state *state, i32x8 value, f32x8 ratios,
                   int width) {
    float terms[SCALE_TERMS][LANES], fraction[LANES];
    int32_t residual[LANES], skipped[LANES];
    f8_store(terms[0], state->fast);
    f8_store(terms[1], state->medium);
    f8_store(terms[2], state->slow);
    f8_store(terms[3], f8_mul(state->slow, ratios));
    f8_store(fraction, state->fraction);
    i8_store(residual, i8_sub(value, state->base));
    i8_store(skipped, state->flagged);
    for (int i = 0; i < width && seen->count < MAX_OBSERVATIONS; i++) {
        for (int term = 0; term < SCALE_TERMS; term++)
            seen->terms[term][seen->count] = terms[term][i];
        seen->fraction[seen->count] = fraction[i];
        seen->residual[seen->count] = residual[i];
        seen->count += !skipped[i];
    }
}

/* Runs the predictor without coding, and records the residuals and the scale's terms at about
 * `budget` samples, for tune.c. */
static void observe(const encoder_memory *memory, const channel_model *model, int budget) {
    const segment_layout *layout = &memory->layout;
    const float_model f = float_model_of(model);
    const int width = min_int(layout->segments, LANES),
              interval = divide_up(layout_cells(layout), budget) | 1;
    memory->seen->count = 0;
    for (int first = 0; first < layout->segments; first += LANES) {
        predictor_state state;
        start_state(&state, model->starts + first, width);
        for (int row = 0, due = interval / 2; row < layout->rows; row++) {
            int cell = row * layout->segments + first;
            f32x8 ratios = f8_load(layout->residual_ratios + cell);
            i32x8 value = i8_load(layout->values + cell);
            set_scale(&state, &f, ratios);
            set_prediction(&state, f8_load(memory->predictions + cell));
            if (row == due) record(memory->seen, &state, value, ratios, width), due += interval;
            update_state(&state, value, flagged_repeats(&state, value), rates_in_row(row), ratios);
        }
    }
    memory->seen->count -= memory->seen->count % LANES;
}

EMG_INLINE void put_repeats(interleaved_encoder *interleaved, channel_progress *progress,
                            uint32_t flagged, uint32_t repeated) {
    for (; flagged; flagged &= flagged - 1) {
        int s = lowest_set_bit(flagged);
        emg_put_flag(encoders_lend(interleaved, s), flag_of_segment(progress, s),
                     repeated >> s & 1);
        encoders_resume(interleaved, s);
    }
}

/* Encodes the symbols of the segments in `left`, which the fast path could not take. */
static void put_slow_path(interleaved_encoder *interleaved, const channel_progress *progress,
                          int shape, uint32_t left, const slot_spans *spans) {
    for (; left; left &= left - 1) {
        int s = lowest_set_bit(left);
        ISA(emg_put_value)
        (encoders_lend(interleaved, s), distribution_of_segment(progress, s, shape),
         spans[s / LANES].symbol[s % LANES]);
        encoders_resume(interleaved, s);
    }
}

EMG_INLINE void encode_rows(const encoder_memory *memory, int segments, int vectors,
                            const channel_model *model, channel_progress *progress,
                            range_encoder *coders) {
    const segment_layout *layout = &memory->layout;
    const float_model f = float_model_of(model);
    const tail_shape shape = shape_of(model->scale.shape);
    const i32x8 spare = i8_less(i8_set(segments - 1), i8_ramp());
    predictor_state *states = progress->states;
    interleaved_encoder interleaved;
    encoders_open(&interleaved, coders, segments);

    for (int row = 0, cell = 0; row < layout->rows; row++, cell += segments) {
        const int32_t *values = layout->values + cell;
        const float *predictions = memory->predictions + cell;
        float *ratios = layout->residual_ratios + cell;
        distribution_vector distributions[MAX_VECTORS];
        i32x8 excluded[MAX_VECTORS];
        slot_spans spans[MAX_VECTORS];
        uint32_t flagged = 0, repeated = 0;
        EACH_VECTOR (v, vectors) {
            predictor_state *state = &states[v];
            i32x8 value = i8_load(values + v * LANES);
            set_scale(state, &f, f8_load(ratios + v * LANES));
            set_prediction(state, f8_load(predictions + v * LANES));
            distributions[v] = narrow_distributions_of(symbol_mean(state), state->scale);
            i8_store(spans[v].symbol, symbols_of(state, i8_sub(value, state->base)));
            i32x8 repeats = flagged_repeats(state, value);
            excluded[v] = i8_or(repeats, spare);
            flagged |= i8_mask_bits(state->flagged) << v * LANES;
            repeated |= i8_mask_bits(repeats) << v * LANES;
        }
        fill_spans(shape, vectors, distributions, excluded, spans);
        put_repeats(&interleaved, progress, flagged & low_bits(segments), repeated);
        uint32_t left = encoders_put(&interleaved, vectors, spans) & ~repeated;
        if (EMG_RARELY(left))
            put_slow_path(&interleaved, progress, model->scale.shape, left, spans);

        const learning_rates rates = rates_in_row(progress->rows_done + row);
        EACH_VECTOR (v, vectors) {
            int at = v * LANES;
            i32x8 value = i8_load(values + at), frozen = flagged_repeats(&states[v], value);
            f32x8 next = update_state(&states[v], value, frozen, rates, f8_load(ratios + at));
            store_row(ratios + at, next, segments);
        }
    }
    encoders_close(&interleaved);
}

/* Encodes one signal. The row loop is compiled for each count of vectors, so that they stay in
 * registers. */
static void encode_signal(const encoder_memory *memory, const channel_model *model,
                          channel_progress *progress, range_encoder *coders) {
    int segments = memory->layout.segments;
    if (segments == 4 * LANES) encode_rows(memory, 4 * LANES, 4, model, progress, coders);
    else if (segments == 2 * LANES) encode_rows(memory, 2 * LANES, 2, model, progress, coders);
    else encode_rows(memory, segments, 1, model, progress, coders);
}

static void choose_predictor(const emg_block *block, const effort_limits *limits,
                             const encoder_memory *memory, const int32_t *samples, int channel,
                             predictor *p) {
    /* The length limits the coefficients, since a short block cannot pay for many. */
    int affordable = block->length / 24;
    *p =
        (predictor){.offset = memory->offsets[channel], .taps = limits->taps, .lead = limits->lead};
    p->order = clamp_int(affordable / 2 * 2, 2, limits->order);
    int most = min_int(limits->neighbours, affordable / limits->taps);
    p->neighbours = ISA(emg_pick_neighbours)(memory->covariance, block->channels, channel, most,
                                             memory->pick_scratch, p->neighbour);
    fit_request request = {samples, memory->offsets,          block->length,
                           channel, limits->first_fit_budget, limits->fit_budget};
    ISA(emg_fit_predictor)(&request, memory->fit, p);
}

static scale_model default_scale(const effort_limits *limits, const predictor *p, int channel) {
    return (scale_model){.shape = min_int(4, limits->tune.last_shape),
                         .floor = min_int(4 * p->octave + 4, MAX_FLOOR),
                         .weights = {9, 20, channel ? 11 : 16, channel ? 5 : 0}};
}

size_t ISA(emg_encoder_workspace)(const emg_block *block) {
    encoder_memory memory;
    arena space = arena_over(NULL);
    allocate_encoder(&memory, &space, block);
    return arena_size(&space);
}

void ISA(emg_encode_segments)(const emg_block *block, emg_effort effort, const int32_t *samples,
                              range_encoder *coders, int segments, channel_model *models) {
    const effort_limits *limits = &limits_by_effort[effort];
    encoder_memory memory;
    arena space = arena_over(block->workspace);
    allocate_encoder(&memory, &space, block);
    layout_start(&memory.layout, block->length, segments);
    if (block->channels > 1) ISA(emg_channel_covariance)
    (block, samples, limits->pick_budget, memory.gram_rows, memory.covariance);

    for (int channel = 0; channel < block->channels; channel++) {
        const int32_t *own = samples + (size_t)channel * (size_t)block->length;
        float *signal = layout_signal(&memory.layout, channel);
        channel_model model;
        memory.offsets[channel] = choose_offset(own, block->length);
        choose_predictor(block, limits, &memory, samples, channel, &model.predictor);
        model.scale = default_scale(limits, &model.predictor, channel);

        lay_out(&memory.layout, own, block->length, model.predictor.offset, signal);
        choose_starts(&memory.layout, signal, model.starts);
        fill_past(&memory.layout, signal, model.starts);
        predict_all(&memory.layout, &model, signal, memory.predictions);
        observe(&memory, &model, limits->tune_budget);
        ISA(emg_tune_scale)(memory.seen, limits->tune, &model);

        channel_progress progress;
        progress_start(&progress, &model, segments);
        if (models) models[channel] = model;
        emg_model_put(&coders[0], &model, channel, segments);
        encode_signal(&memory, &model, &progress, coders);
    }
}

void ISA(emg_encode_live_frame)(const segment_layout *layout, int channel, const int32_t *samples,
                                const channel_model *model, void *progress, float *predictions,
                                range_encoder *coder) {
    const encoder_memory memory = {.layout = *layout, .predictions = predictions};
    float *signal = layout_signal(layout, channel);
    lay_out(layout, samples, layout->rows, model->predictor.offset, signal);
    predict_all(layout, model, signal, predictions);
    encode_signal(&memory, model, progress, coder);
}
