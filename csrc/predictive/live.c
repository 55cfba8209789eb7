#include "predictive/live.h"

#include "predictive/kernels.h"
#include "predictive/predictor.h"

#define BIAS_RATE 0x1p-8f

enum { SETTLED_ROWS = 128, STATE_ALIGNMENT = 32 };

typedef struct {
    _Alignas(STATE_ALIGNMENT) channel_progress progress;
    int32_t past[MAX_ORDER]; /* the last samples, with their offset */
} live_channel;

typedef struct {
    segment_layout layout;
    channel_model *models;
    live_channel *channels;
    float *predictions;
} live_state;

static size_t lay_out_state(live_state *state, void *memory, int channels) {
    arena space = arena_over(memory);
    state->models = ARENA_ARRAY(&space, channel_model, channels);
    state->channels = ARENA_ARRAY(&space, live_channel, channels);
    layout_allocate(&state->layout, &space,
                    &(emg_block){.channels = channels, .length = LIVE_FRAME});
    state->predictions = ARENA_ARRAY(&space, float, state->layout.signal_size);
    return arena_size(&space);
}

size_t emg_predictive_live_size(int channels) {
    live_state state;
    return lay_out_state(&state, NULL, channels);
}

void emg_predictive_live_fit(const emg_block *past, const int32_t *samples, void *memory) {
    live_state state;
    lay_out_state(&state, memory, past->channels);
    uint8_t nothing;
    range_encoder discarded = emg_range_encoder(&nothing, 0);
    EMG_DISPATCH(past->simd, emg_encode_segments)
    (past, EMG_NORMAL, samples, &discarded, 1, state.models);
}

static live_state open_frame(const emg_block *block) {
    live_state state;
    lay_out_state(&state, block->workspace, block->channels);
    layout_start(&state.layout, block->length, 1);
    return state;
}

/* Loads a channel's last samples as the past of its next frame, or makes up a past if it is
 * fresh. */
static void resume_channel(const live_state *state, int channel, live_frame_kind kind) {
    live_channel *own = &state->channels[channel];
    const channel_model *model = &state->models[channel];
    int32_t offset = model->predictor.offset;
    if (kind == LIVE_FRESH) {
        progress_start(&own->progress, model, 1);
        int32_t level = (int32_t)((uint32_t)model->starts[0].level << model->starts[0].octave);
        for (int k = 0; k < MAX_ORDER; k++) own->past[k] = wrapping_add(level, offset);
    }
    float *signal = layout_signal(&state->layout, channel);
    for (int k = 0; k < MAX_ORDER; k++)
        signal[k - MAX_ORDER] = (float)wrapping_sub(own->past[k], offset);
    own->progress.states[0].previous = i8_set(wrapping_sub(own->past[MAX_ORDER - 1], offset));
}

/* Moves the predictor's bias toward the frame's mean residual. Without this, a model fitted on the
 * past would be off whenever the baseline drifts. */
static void correct_bias(const live_state *state, int channel) {
    const segment_layout *layout = &state->layout;
    predictor *p = &state->models[channel].predictor;
    const float *signal = layout_signal(layout, channel);
    float *predictions = state->predictions,
          limit = 4 * f8_first(state->channels[channel].progress.states[0].slow), sum = 0;
    predict_all(layout, &state->models[channel], signal, predictions);
    for (int t = 0; t < layout->rows; t += LANES) {
        f32x8 residual = f8_sub(f8_load(signal + t), f8_load(predictions + t));
        f8_store(predictions + t, f8_clamp(residual, -limit, limit));
    }
    for (int t = 0; t < layout->rows; t++) sum += predictions[t];
    float steps = sum * BIAS_RATE * power_of_two(p->precision) * power_of_two(-p->octave);
    int change = i8_first(f8_round(f8_clamp(f8_set(steps), -MAX_COEFFICIENT, MAX_COEFFICIENT)));
    p->coefficients[0] = clamp_int(p->coefficients[0] + change, -MAX_COEFFICIENT, MAX_COEFFICIENT);
}

/* Saves what the channel's next frame needs. */
static void pause_channel(const live_state *state, int channel, const int32_t *samples,
                          int length) {
    live_channel *own = &state->channels[channel];
    correct_bias(state, channel);
    for (int k = 0; k < MAX_ORDER; k++)
        own->past[k] =
            k + length < MAX_ORDER ? own->past[k + length] : samples[k + length - MAX_ORDER];
    own->progress.rows_done = min_int(own->progress.rows_done + length, SETTLED_ROWS);
}

size_t emg_predictive_live_encode(const emg_block *block, live_frame_kind kind,
                                  const int32_t *samples, uint8_t *payload, size_t capacity) {
    live_state state = open_frame(block);
    range_encoder coder = emg_range_encoder(payload, capacity);
    for (int c = 0; c < block->channels; c++, samples += block->length) {
        channel_model *model = &state.models[c];
        if (kind != LIVE_CONTINUES) {
            int octave = model->predictor.octave;
            model->starts[0] = (segment_start){
                octave, kind == LIVE_FRESH
                            ? wrapping_sub(samples[0], model->predictor.offset) >> octave
                            : 0};
            emg_model_put(&coder, model, c, 1);
        }
        resume_channel(&state, c, kind);
        EMG_DISPATCH(block->simd, emg_encode_live_frame)
        (&state.layout, c, samples, model, &state.channels[c].progress, state.predictions, &coder);
        pause_channel(&state, c, samples, block->length);
    }
    size_t size = emg_range_finish(&coder);
    return coder.overflow ? SIZE_MAX : size;
}

int emg_predictive_live_decode(const emg_block *block, live_frame_kind kind, const uint8_t *payload,
                               size_t size, int32_t *samples) {
    live_state state = open_frame(block);
    range_decoder coder = emg_range_decoder(payload, size);
    for (int c = 0; c < block->channels; c++, samples += block->length) {
        if (kind != LIVE_CONTINUES) {
            channel_model model;
            if (!emg_model_get(&coder, &model, c, 1)) return 0;
            state.models[c] = model;
        }
        resume_channel(&state, c, kind);
        EMG_DISPATCH(block->simd, emg_decode_live_frame)
        (&state.layout, c, samples, &state.models[c], &state.channels[c].progress, &coder);
        pause_channel(&state, c, samples, block->length);
    }
    return 1;
}
