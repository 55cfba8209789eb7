#include "predictive/decoder.h"

#include "dsp/transpose.h"
#include "entropy/bank.h"
#include "entropy/symbol.h"
#include "predictive/forecast.h"

static int32_t get_unusual(range_decoder *coder, int shape, const forecast *state, int lane,
                           adaptive_flag *flags) {
    lane_forecast next = forecast_in_lane(state, lane);
    if (next.flagged && emg_get_flag(coder, &flags[next.run_context])) return next.repeat;
    int32_t residual = ISA(emg_get_value)(coder, (value_law){shape, next.mean, next.scale, 0});
    return wrapping_add(residual, next.flagged && residual >= next.repeat);
}

EMG_INLINE void decode_rows(const segment_grid *grid, int segments, const channel_model *model,
                            channel_progress *progress, range_decoder *coders, float *plane) {
    const forecaster f = forecaster_of(model);
    const law_shape shape = shape_of(model->scale.shape);
    const int width = min_int(segments, LANES), vectors = segments / width;
    forecast *states = progress->states;
    adaptive_flag *flags = progress->flags;
    bank_set banks;
    banks_load(&banks, coders, segments);

    for (int row = 0; row < grid->rows; row++) {
        float *samples = plane + row * segments, *surprise = grid->surprise + row * segments;
        law_vector laws[MAX_VECTORS];
        i32x8 flagged[MAX_VECTORS];
        slot_spans spans[MAX_VECTORS];
        for (int v = 0, at = 0; v < vectors; v++, at += LANES) {
            f32x8 prediction = predict_from_past(&f, samples + at, segments, f8_load(samples + at));
            forecast_next(&states[v], &f, prediction, f8_load(surprise + at));
            laws[v] = laws_of(states[v].fraction, states[v].scale);
            flagged[v] = states[v].flagged;
        }
        for (uint32_t left = banks_take(&banks, segments, shape, laws, flagged, spans); left;
             left &= left - 1) {
            int s = lowest_set_bit(left);
            range_decoder coder = banks_get(&banks, s);
            spans[s / LANES].symbol[s % LANES] =
                get_unusual(&coder, model->scale.shape, &states[s / LANES], s % LANES, flags);
            banks_put(&banks, s, coder);
        }
        for (int v = 0, at = 0; v < vectors; v++, at += LANES) {
            i32x8 value = i8_add(states[v].base, i8_load(spans[v].symbol));
            i8_store(grid->values + row * segments + at, value);
            store_row(samples + at, i8_to_float(value), segments);
            store_row(surprise + at,
                      forecast_learn(&states[v], value, progress->rows_done + row,
                                     f8_load(surprise + at)),
                      segments);
        }
    }
    banks_store(&banks, coders);
}

static void store_samples(const int32_t *values, int length, int32_t offset, void *samples,
                          int sample_size) {
    if (sample_size == 2)
        for (int i = 0; i < length; i++)
            ((int16_t *)samples)[i] = (int16_t)wrapping_add(values[i], offset);
    else
        for (int i = 0; i < length; i++) ((int32_t *)samples)[i] = wrapping_add(values[i], offset);
}

size_t ISA(emg_decoder_workspace)(const emg_block *block) {
    segment_grid grid;
    arena space = arena_over(NULL);
    grid_allocate(&grid, &space, block);
    return arena_size(&space);
}

int ISA(emg_decode_segments)(const emg_block *block, range_decoder *coders, int segments,
                             void *samples, int sample_size) {
    segment_grid grid;
    arena space = arena_over(block->workspace);
    grid_allocate(&grid, &space, block);
    grid_start(&grid, block->length, segments);

    for (int channel = 0; channel < block->channels; channel++) {
        channel_model model;
        if (!emg_model_get(&coders[0], &model, channel, segments)) return 0;
        channel_progress progress;
        progress_start(&progress, &model, segments);
        float *plane = grid_plane(&grid, channel);
        fill_past(&grid, plane, model.starts);
        predict_from_neighbours(&grid, &model.predictor, plane);
        if (segments == MAX_SEGMENTS)
            decode_rows(&grid, MAX_SEGMENTS, &model, &progress, coders, plane);
        else decode_rows(&grid, segments, &model, &progress, coders, plane);
        fill_future(&grid, plane);

        emg_transpose(grid.values, 4 * segments, grid.staging, 4 * grid.rows, (size_t)grid.rows,
                      (size_t)segments, 4);
        store_samples(grid.staging, block->length, model.predictor.offset, samples, sample_size);
        samples = (char *)samples + (size_t)block->length * (size_t)sample_size;
    }
    return 1;
}

void ISA(emg_decode_stretch)(const segment_grid *grid, int channel, int32_t *samples,
                             const channel_model *model, void *progress, range_decoder *coder) {
    float *plane = grid_plane(grid, channel);
    predict_from_neighbours(grid, &model->predictor, plane);
    decode_rows(grid, 1, model, progress, coder, plane);
    fill_future(grid, plane);
    store_samples(grid->values, grid->rows, model->predictor.offset, samples, 4);
}
