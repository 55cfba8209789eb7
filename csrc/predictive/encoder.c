#include "predictive/encoder.h"

#include "dsp/transpose.h"
#include "entropy/interleaved_encoder.h"
#include "predictive/fit.h"
#include "predictive/forecast.h"
#include "predictive/neighbours.h"
#include "predictive/tune.h"

typedef struct {
    int order, neighbours, taps, lead; /* the most that a predictor may have */
    int pick_budget, first_fit_budget, fit_budget, tune_budget;
    tune_effort tune;
} encoder_plan;

static const encoder_plan encoder_plans[] = {
    [EMG_FAST] = {4, 2, 2, 0, 512, 1536, 0, 512, {3, 0, 2}},
    [EMG_NORMAL] = {24, 6, 3, 0, 2048, 1536, 7168, 2048, {8, 0, 7}},
    [EMG_BEST] =
        {MAX_ORDER, MAX_NEIGHBOURS, MAX_TAPS, 1, 16384, 16384, 65536, MAX_OBSERVATIONS, {24, 2, 7}},
};

typedef struct {
    segment_grid grid;
    float *predictions, *gram_rows;
    double *covariance, *pick_scratch;
    int32_t *offsets;
    fit_scratch *fit;
    observations *seen;
} encoder_memory;

static void allocate_encoder(encoder_memory *memory, arena *space, const emg_block *block) {
    grid_allocate(&memory->grid, space, block);
    memory->predictions = ARENA_ARRAY(space, float, memory->grid.plane_size);
    memory->gram_rows = ARENA_ARRAY(space, float, block->channels *GRAM_STRIDE);
    memory->covariance = ARENA_ARRAY(space, double, block->channels * block->channels);
    memory->pick_scratch = ARENA_ARRAY(space, double, (MAX_NEIGHBOURS + 2) * block->channels);
    memory->offsets = ARENA_ARRAY(space, int32_t, block->channels);
    memory->fit = ARENA_ARRAY(space, fit_scratch, 1);
    memory->seen = ARENA_ARRAY(space, observations, 1);
}

/* The mean, unless taking it off would make some sample wrap. */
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

/* The last segment is filled up with repeats, which cost next to nothing. */
static void lay_out(const segment_grid *grid, const int32_t *samples, int length, int32_t offset,
                    float *plane) {
    int cells = grid_cells(grid);
    for (int i = 0; i < length; i++) grid->staging[i] = wrapping_sub(samples[i], offset);
    for (int i = length; i < cells; i++) grid->staging[i] = grid->staging[length - 1];
    emg_transpose(grid->staging, 4 * grid->rows, grid->values, 4 * grid->segments,
                  (size_t)grid->segments, (size_t)grid->rows, 4);
    for (int i = 0; i < cells; i++) plane[i] = (float)grid->values[i];
    fill_future(grid, plane);
}

static void choose_starts(const segment_grid *grid, const float *plane, segment_start *starts) {
    int rows = min_int(grid->rows, 9);
    for (int s = 0; s < grid->segments; s++) {
        float change = 0;
        for (int row = 1; row < rows; row++)
            change +=
                fabsf(plane[row * grid->segments + s] - plane[(row - 1) * grid->segments + s]);
        starts[s].octave = clamp_int((int)log2f(1 + change / (float)rows), 0, MAX_OCTAVE);
        starts[s].level =
            (int32_t)lrintf(fminf(plane[s], MAX_PREDICTION) / power_of_two(starts[s].octave));
    }
}

static void record(observations *seen, const forecast *state, i32x8 value, f32x8 surprise,
                   int width) {
    float terms[SCALE_TERMS][LANES], fraction[LANES];
    int32_t residual[LANES], skipped[LANES];
    f8_store(terms[0], state->fast);
    f8_store(terms[1], state->medium);
    f8_store(terms[2], state->slow);
    f8_store(terms[3], f8_mul(state->slow, surprise));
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

/* A dry run, which notes what the forecast had to go on at about `budget` samples. */
static void observe(const encoder_memory *memory, const channel_model *model, int budget) {
    const segment_grid *grid = &memory->grid;
    const forecaster f = forecaster_of(model);
    const int width = min_int(grid->segments, LANES),
              interval = divide_up(grid_cells(grid), budget) | 1;
    memory->seen->count = 0;
    for (int first = 0; first < grid->segments; first += LANES) {
        forecast state;
        forecast_start(&state, model->starts + first, width);
        for (int row = 0, due = interval / 2; row < grid->rows; row++) {
            int cell = row * grid->segments + first;
            f32x8 surprise = f8_load(grid->surprise + cell);
            i32x8 value = i8_load(grid->values + cell);
            forecast_scale(&state, &f, surprise);
            forecast_value(&state, f8_load(memory->predictions + cell));
            if (row == due) record(memory->seen, &state, value, surprise, width), due += interval;
            forecast_learn(&state, value, flagged_repeats(&state, value), rates_in_row(row),
                           surprise);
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

static void put_unusual(interleaved_encoder *interleaved, const channel_progress *progress,
                        int shape, uint32_t left, const slot_spans *spans) {
    for (; left; left &= left - 1) {
        int s = lowest_set_bit(left);
        ISA(emg_put_value)
        (encoders_lend(interleaved, s), law_of_segment(progress, s, shape),
         spans[s / LANES].symbol[s % LANES]);
        encoders_resume(interleaved, s);
    }
}

EMG_INLINE void encode_rows(const encoder_memory *memory, int segments, int vectors,
                            const channel_model *model, channel_progress *progress,
                            range_encoder *coders) {
    const segment_grid *grid = &memory->grid;
    const forecaster f = forecaster_of(model);
    const tail_shape shape = shape_of(model->scale.shape);
    const i32x8 spare = i8_less(i8_set(segments - 1), i8_ramp());
    forecast *states = progress->states;
    interleaved_encoder interleaved;
    encoders_open(&interleaved, coders, segments);

    for (int row = 0, cell = 0; row < grid->rows; row++, cell += segments) {
        const int32_t *values = grid->values + cell;
        const float *predictions = memory->predictions + cell;
        float *surprise = grid->surprise + cell;
        distribution_vector distributions[MAX_VECTORS];
        i32x8 excluded[MAX_VECTORS];
        slot_spans spans[MAX_VECTORS];
        uint32_t flagged = 0, repeated = 0;
        EACH_VECTOR (v, vectors) {
            forecast *state = &states[v];
            i32x8 value = i8_load(values + v * LANES);
            forecast_scale(state, &f, f8_load(surprise + v * LANES));
            forecast_value(state, f8_load(predictions + v * LANES));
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
        if (EMG_RARELY(left)) put_unusual(&interleaved, progress, model->scale.shape, left, spans);

        const learning_rates rates = rates_in_row(progress->rows_done + row);
        EACH_VECTOR (v, vectors) {
            int at = v * LANES;
            i32x8 value = i8_load(values + at), frozen = flagged_repeats(&states[v], value);
            f32x8 next = forecast_learn(&states[v], value, frozen, rates, f8_load(surprise + at));
            store_row(surprise + at, next, segments);
        }
    }
    encoders_close(&interleaved);
}

/* The row loop is compiled once for each count of vectors, so that they stay in registers. */
static void encode_plane(const encoder_memory *memory, const channel_model *model,
                         channel_progress *progress, range_encoder *coders) {
    int segments = memory->grid.segments;
    if (segments == 4 * LANES) encode_rows(memory, 4 * LANES, 4, model, progress, coders);
    else if (segments == 2 * LANES) encode_rows(memory, 2 * LANES, 2, model, progress, coders);
    else encode_rows(memory, segments, 1, model, progress, coders);
}

static void choose_predictor(const emg_block *block, const encoder_plan *plan,
                             const encoder_memory *memory, const int32_t *samples, int channel,
                             predictor *p) {
    /* Short blocks cannot pay for many coefficients, or even determine them. */
    int affordable = block->length / 24;
    *p = (predictor){.offset = memory->offsets[channel], .taps = plan->taps, .lead = plan->lead};
    p->order = clamp_int(affordable / 2 * 2, 2, plan->order);
    int most = min_int(plan->neighbours, affordable / plan->taps);
    p->neighbours = ISA(emg_pick_neighbours)(memory->covariance, block->channels, channel, most,
                                             memory->pick_scratch, p->neighbour);
    fit_request request = {samples, memory->offsets,        block->length,
                           channel, plan->first_fit_budget, plan->fit_budget};
    ISA(emg_fit_predictor)(&request, memory->fit, p);
}

static scale_model usual_scale(const encoder_plan *plan, const predictor *p, int channel) {
    return (scale_model){.shape = min_int(4, plan->tune.last_shape),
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
    const encoder_plan *plan = &encoder_plans[effort];
    encoder_memory memory;
    arena space = arena_over(block->workspace);
    allocate_encoder(&memory, &space, block);
    grid_start(&memory.grid, block->length, segments);
    if (block->channels > 1)
        ISA(emg_channel_covariance)
        (block, samples, plan->pick_budget, memory.gram_rows, memory.covariance);

    for (int channel = 0; channel < block->channels; channel++) {
        const int32_t *own = samples + (size_t)channel * (size_t)block->length;
        float *plane = grid_plane(&memory.grid, channel);
        channel_model model;
        memory.offsets[channel] = choose_offset(own, block->length);
        choose_predictor(block, plan, &memory, samples, channel, &model.predictor);
        model.scale = usual_scale(plan, &model.predictor, channel);

        lay_out(&memory.grid, own, block->length, model.predictor.offset, plane);
        choose_starts(&memory.grid, plane, model.starts);
        fill_past(&memory.grid, plane, model.starts);
        predict_all(&memory.grid, &model, plane, memory.predictions);
        observe(&memory, &model, plan->tune_budget);
        ISA(emg_tune_scale)(memory.seen, plan->tune, &model);

        channel_progress progress;
        progress_start(&progress, &model, segments);
        if (models) models[channel] = model;
        emg_model_put(&coders[0], &model, channel, segments);
        encode_plane(&memory, &model, &progress, coders);
    }
}

void ISA(emg_encode_stretch)(const segment_grid *grid, int channel, const int32_t *samples,
                             const channel_model *model, void *progress, float *predictions,
                             range_encoder *coder) {
    const encoder_memory memory = {.grid = *grid, .predictions = predictions};
    float *plane = grid_plane(grid, channel);
    lay_out(grid, samples, grid->rows, model->predictor.offset, plane);
    predict_all(grid, model, plane, predictions);
    encode_plane(&memory, model, progress, coder);
}
