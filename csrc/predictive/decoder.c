#include "predictive/decoder.h"

#include "dsp/transpose.h"
#include "entropy/symbol.h"
#include "predictive/forecast.h"

static int32_t get_unusual(range_decoder *coder, int shape, const forecast *state, int lane,
                           adaptive_flag *flags) {
    lane_forecast next = forecast_in_lane(state, lane);
    if (next.flagged && emg_get_flag(coder, &flags[next.run_context])) return next.repeat;
    int32_t residual = ISA(emg_get_value)(coder, shape, next.mean, next.scale);
    return wrapping_add(residual, next.flagged && residual >= next.repeat);
}

/* Each stage runs over all the vectors before the next begins, so that their waits overlap. */
EMG_INLINE void decode_rows(const segment_grid *grid, int segments, const channel_model *model,
                            range_decoder *coders, float *plane) {
    const forecaster f = forecaster_of(model);
    const law_shape shape = shape_of(model->scale.shape);
    const int width = min_int(segments, LANES), vectors = segments / width;
    forecast states[MAX_VECTORS];
    adaptive_flag flags[RUN_CONTEXTS] = {{0}};
    int32_t slots[MAX_VECTORS][LANES] = {{0}};
    for (int v = 0; v < vectors; v++) forecast_start(&states[v], model->starts + v * LANES, width);
    for (int s = 0; s < segments; s++)
        slots[s / LANES][s % LANES] = (int32_t)range_peek(&coders[s], RANGE_BITS);

    for (int row = 0; row < grid->rows; row++) {
        float *samples = plane + row * segments, *surprise = grid->surprise + row * segments;
        law_vector laws[MAX_VECTORS];
        i32x8 guesses[MAX_VECTORS];
        slot_spans spans[MAX_VECTORS];
        for (int v = 0, at = 0; v < vectors; v++, at += LANES) {
            f32x8 prediction = predict_from_past(&f, samples + at, segments, f8_load(samples + at));
            forecast_next(&states[v], &f, prediction, f8_load(surprise + at));
            laws[v] = laws_of(states[v].fraction, states[v].scale);
        }
        for (int v = 0; v < vectors; v++)
            guesses[v] = guess_symbols(&laws[v], slot_distances(shape, i8_load(slots[v])));
        for (int v = 0; v < vectors; v++)
            spans_of(shape, &laws[v], guesses[v], states[v].flagged, &spans[v]);
        for (int v = 0; v < vectors; v++) {
            for (int i = 0; i < width; i++) {
                range_decoder *coder = &coders[v * LANES + i];
                if (!take_usual(coder, slots[v][i], spans[v].first[i], spans[v].count[i]))
                    spans[v].symbol[i] =
                        get_unusual(coder, model->scale.shape, &states[v], i, flags);
                slots[v][i] = (int32_t)range_peek(coder, RANGE_BITS);
            }
        }
        for (int v = 0, at = 0; v < vectors; v++, at += LANES) {
            i32x8 value = i8_add(states[v].base, i8_load(spans[v].symbol));
            i8_store(grid->values + row * segments + at, value);
            store_row(samples + at, i8_to_float(value), segments);
            store_row(surprise + at, forecast_learn(&states[v], value, row, f8_load(surprise + at)),
                      segments);
        }
    }
}

size_t ISA(emg_decoder_workspace)(const emg_block *block) {
    segment_grid grid;
    arena space = arena_over(NULL);
    grid_allocate(&grid, &space, block);
    return arena_size(&space);
}

int ISA(emg_decode_segments)(const emg_block *block, range_decoder *coders, int segments,
                             int32_t *samples) {
    segment_grid grid;
    arena space = arena_over(block->workspace);
    grid_allocate(&grid, &space, block);
    grid_start(&grid, block->length, segments);

    for (int channel = 0; channel < block->channels; channel++, samples += block->length) {
        channel_model model;
        if (!emg_model_get(&coders[0], &model, channel, segments)) return 0;
        float *plane = grid_plane(&grid, channel);
        fill_past(&grid, plane, model.starts);
        predict_from_neighbours(&grid, &model.predictor, plane);
        if (segments == MAX_SEGMENTS) decode_rows(&grid, MAX_SEGMENTS, &model, coders, plane);
        else decode_rows(&grid, segments, &model, coders, plane);
        fill_future(&grid, plane);

        emg_transpose(grid.values, 4 * segments, grid.staging, 4 * grid.rows, (size_t)grid.rows,
                      (size_t)segments, 4);
        for (int i = 0, length = block->length; i < length; i++)
            samples[i] = wrapping_add(grid.staging[i], model.predictor.offset);
    }
    return 1;
}
