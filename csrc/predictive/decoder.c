#include "predictive/decoder.h"

#include "dsp/transpose.h"
#include "entropy/bank.h"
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
    decoder_bank banks[MAX_VECTORS];
    for (int v = 0; v < vectors; v++) {
        forecast_start(&states[v], model->starts + v * LANES, width);
        for (int i = 0; i < LANES; i++) bank_set(&banks[v], i, coders[v * LANES + i % width]);
    }

    for (int row = 0; row < grid->rows; row++) {
        float *samples = plane + row * segments, *surprise = grid->surprise + row * segments;
        law_vector laws[MAX_VECTORS];
        f32x8 distances[MAX_VECTORS];
        slot_spans spans[MAX_VECTORS];
        uint32_t unusual = 0, refilled = 0;
        for (int v = 0; v < vectors; v++)
            distances[v] = slot_distances(shape, bank_slots(&banks[v]));
        for (int v = 0, at = 0; v < vectors; v++, at += LANES) {
            f32x8 prediction = predict_from_past(&f, samples + at, segments, f8_load(samples + at));
            forecast_next(&states[v], &f, prediction, f8_load(surprise + at));
            laws[v] = laws_of(states[v].fraction, states[v].scale);
        }
        for (int v = 0; v < vectors; v++)
            spans_of(shape, &laws[v], guess_symbols(&laws[v], distances[v]), states[v].flagged,
                     &spans[v]);
        for (int v = 0; v < vectors; v++) {
            unsigned used;
            unusual |= bank_take(&banks[v], i8_load(spans[v].first), i8_load(spans[v].count), &used)
                       << v * LANES;
            refilled |= used << v * LANES;
        }
        for (unusual &= UINT32_MAX >> (32 - segments); unusual; unusual &= unusual - 1) {
            int v = lowest_set_bit(unusual) / LANES, i = lowest_set_bit(unusual) % LANES;
            range_decoder coder = bank_get(&banks[v], i);
            spans[v].symbol[i] = get_unusual(&coder, model->scale.shape, &states[v], i, flags);
            bank_set(&banks[v], i, coder);
        }
        for (int v = 0, at = 0; v < vectors; v++, at += LANES) {
            i32x8 value = i8_add(states[v].base, i8_load(spans[v].symbol));
            i8_store(grid->values + row * segments + at, value);
            store_row(samples + at, i8_to_float(value), segments);
            store_row(surprise + at, forecast_learn(&states[v], value, row, f8_load(surprise + at)),
                      segments);
        }
        for (; refilled; refilled &= refilled - 1)
            bank_skip_word(&banks[lowest_set_bit(refilled) / LANES],
                           lowest_set_bit(refilled) % LANES);
    }
    for (int s = 0; s < segments; s++) coders[s] = bank_get(&banks[s / LANES], s % LANES);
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
        float *plane = grid_plane(&grid, channel);
        fill_past(&grid, plane, model.starts);
        predict_from_neighbours(&grid, &model.predictor, plane);
        if (segments == MAX_SEGMENTS) decode_rows(&grid, MAX_SEGMENTS, &model, coders, plane);
        else decode_rows(&grid, segments, &model, coders, plane);
        fill_future(&grid, plane);

        emg_transpose(grid.values, 4 * segments, grid.staging, 4 * grid.rows, (size_t)grid.rows,
                      (size_t)segments, 4);
        store_samples(grid.staging, block->length, model.predictor.offset, samples, sample_size);
        samples = (char *)samples + (size_t)block->length * (size_t)sample_size;
    }
    return 1;
}
