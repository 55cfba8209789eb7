#include "predictive/live.h"

#include "predictive/decoder.h"
#include "predictive/encoder.h"
#include "predictive/forecast.h"

#define BIAS_RATE 0x1p-8f

enum { SETTLED_ROWS = 128, STRETCH_ALIGNMENT = 32 };

typedef struct {
    _Alignas(STRETCH_ALIGNMENT) channel_progress progress;
    int32_t past[MAX_ORDER]; /* the last samples, with their offset */
} stretch_channel;

typedef struct {
    segment_grid grid;
    channel_model *models;
    stretch_channel *channels;
    float *predictions;
} stretch_state;

static size_t lay_out_state(stretch_state *state, void *memory, int channels) {
    arena space = arena_over(memory);
    state->models = ARENA_ARRAY(&space, channel_model, channels);
    state->channels = ARENA_ARRAY(&space, stretch_channel, channels);
    grid_allocate(&state->grid, &space, &(emg_block){.channels = channels, .length = EMG_STRETCH});
    state->predictions = ARENA_ARRAY(&space, float, state->grid.plane_size);
    return arena_size(&space);
}

size_t emg_stretch_state_size(int channels) {
    stretch_state state;
    return lay_out_state(&state, NULL, channels);
}

void emg_stretch_fit(const emg_block *past, const int32_t *samples, void *memory) {
    stretch_state state;
    lay_out_state(&state, memory, past->channels);
    uint8_t nothing;
    range_encoder discarded = emg_range_encoder(&nothing, 0);
    EMG_DISPATCH(past->simd, emg_encode_segments)(past, EMG_NORMAL, samples, &discarded, 1,
                                                  state.models);
}

static stretch_state open_stretch(const emg_block *block) {
    stretch_state state;
    lay_out_state(&state, block->workspace, block->channels);
    grid_start(&state.grid, block->length, 1);
    return state;
}

static void resume_channel(const stretch_state *state, int channel, stretch_kind kind) {
    stretch_channel *own = &state->channels[channel];
    const channel_model *model = &state->models[channel];
    int32_t offset = model->predictor.offset;
    if (kind == STRETCH_FRESH) {
        progress_start(&own->progress, model, 1);
        int32_t level = (int32_t)((uint32_t)model->starts[0].level << model->starts[0].octave);
        for (int k = 0; k < MAX_ORDER; k++) own->past[k] = wrapping_add(level, offset);
    }
    float *plane = grid_plane(&state->grid, channel);
    for (int k = 0; k < MAX_ORDER; k++)
        plane[k - MAX_ORDER] = (float)wrapping_sub(own->past[k], offset);
    own->progress.states[0].previous = i8_set(wrapping_sub(own->past[MAX_ORDER - 1], offset));
}

/* A model fitted on the past misses by a slowly changing amount when the baseline drifts. */
static void correct_bias(const stretch_state *state, int channel) {
    const segment_grid *grid = &state->grid;
    predictor *p = &state->models[channel].predictor;
    const float *plane = grid_plane(grid, channel);
    float *predictions = state->predictions,
          limit = 4 * f8_first(state->channels[channel].progress.states[0].slow), sum = 0;
    predict_all(grid, &state->models[channel], plane, predictions);
    for (int t = 0; t < grid->rows; t += LANES) {
        f32x8 miss = f8_sub(f8_load(plane + t), f8_load(predictions + t));
        f8_store(predictions + t, f8_clamp(miss, -limit, limit));
    }
    for (int t = 0; t < grid->rows; t++) sum += predictions[t];
    float steps = sum * BIAS_RATE * power_of_two(p->precision) * power_of_two(-p->octave);
    int change = i8_first(f8_round(f8_clamp(f8_set(steps), -MAX_COEFFICIENT, MAX_COEFFICIENT)));
    p->coefficients[0] = clamp_int(p->coefficients[0] + change, -MAX_COEFFICIENT, MAX_COEFFICIENT);
}

static void pause_channel(const stretch_state *state, int channel, const int32_t *samples,
                          int length) {
    stretch_channel *own = &state->channels[channel];
    correct_bias(state, channel);
    for (int k = 0; k < MAX_ORDER; k++)
        own->past[k] =
            k + length < MAX_ORDER ? own->past[k + length] : samples[k + length - MAX_ORDER];
    own->progress.rows_done = min_int(own->progress.rows_done + length, SETTLED_ROWS);
}

size_t emg_stretch_encode(const emg_block *block, stretch_kind kind, const int32_t *samples,
                          uint8_t *payload, size_t capacity) {
    stretch_state state = open_stretch(block);
    range_encoder coder = emg_range_encoder(payload, capacity);
    for (int c = 0; c < block->channels; c++, samples += block->length) {
        channel_model *model = &state.models[c];
        if (kind != STRETCH_CONTINUES) {
            int octave = model->predictor.octave;
            model->starts[0] = (segment_start){
                octave, kind == STRETCH_FRESH
                            ? wrapping_sub(samples[0], model->predictor.offset) >> octave
                            : 0};
            emg_model_put(&coder, model, c, 1);
        }
        resume_channel(&state, c, kind);
        EMG_DISPATCH(block->simd, emg_encode_stretch)(
            &state.grid, c, samples, model, &state.channels[c].progress, state.predictions, &coder);
        pause_channel(&state, c, samples, block->length);
    }
    size_t size = emg_range_finish(&coder);
    return coder.overflow ? SIZE_MAX : size;
}

int emg_stretch_decode(const emg_block *block, stretch_kind kind, const uint8_t *payload,
                       size_t size, int32_t *samples) {
    stretch_state state = open_stretch(block);
    range_decoder coder = emg_range_decoder(payload, size);
    for (int c = 0; c < block->channels; c++, samples += block->length) {
        if (kind != STRETCH_CONTINUES) {
            channel_model model;
            if (!emg_model_get(&coder, &model, c, 1)) return 0;
            state.models[c] = model;
        }
        resume_channel(&state, c, kind);
        EMG_DISPATCH(block->simd, emg_decode_stretch)(&state.grid, c, samples, &state.models[c],
                                                      &state.channels[c].progress, &coder);
        pause_channel(&state, c, samples, block->length);
    }
    return 1;
}
