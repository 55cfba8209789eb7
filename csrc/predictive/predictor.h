/* The predictor: estimates the next sample's value, the scale of its residual, and whether it may
 * repeat the last. The encoder and the decoder both run exactly this, in single precision. */
#ifndef EMG_PREDICTIVE_PREDICTOR_H
#define EMG_PREDICTIVE_PREDICTOR_H

#include "entropy/distribution.h"
#include "entropy/symbol.h"
#include "predictive/segments.h"

#define MAX_PREDICTION 0x1.fffffep30f
#define RESIDUAL_FLOOR 0x1p-10f

/* A repeat flag is coded once a run of equal samples is too long to be chance at this scale. */
#define RUN_EVIDENCE 6.0f
#define RUN_SCALE_MARGIN 0.4f
#define LONG_RUN 48.0f

enum {
    RUN_CONTEXTS = 6,
    PREFETCH_CELLS = 256 /* how far ahead to prefetch; the workspace has this much to spare */
};

/* A channel's model as floats. */
typedef struct {
    int order;
    float own[MAX_ORDER], floor, weights[SCALE_TERMS];
} float_model;

/* Eight segments' running state. */
typedef struct {
    f32x8 fast, medium, slow; /* running means of the residuals' size */
    f32x8 run;                /* repeats of the last value so far */
    f32x8 fraction;           /* the prediction is base + fraction */
    f32x8 scale;
    i32x8 base, previous, flagged;
} predictor_state;

/* All that a channel's coding carries from one row to the next. */
typedef struct {
    predictor_state states[MAX_VECTORS];
    adaptive_flag flags[RUN_CONTEXTS];
    int rows_done; /* as far as it matters */
} channel_progress;

static inline float_model float_model_of(const channel_model *model) {
    const predictor *p = &model->predictor;
    float_model out = {.order = p->order, .floor = floor_value(model->scale.floor)};
    for (int k = 0; k < p->order; k++)
        out.own[k] = (float)p->coefficients[own_coefficients(p) + k] * power_of_two(-p->precision);
    for (int i = 0; i < SCALE_TERMS; i++)
        out.weights[i] = (float)model->scale.weights[i] / WEIGHT_UNIT;
    return out;
}

/* The terms of the prediction that come from other channels, and so are known in advance. */
typedef struct {
    int count;
    float bias, weights[MAX_NEIGHBOURS * MAX_TAPS];
    const float *sources[MAX_NEIGHBOURS * MAX_TAPS];
} neighbour_taps;

static inline void find_taps(neighbour_taps *taps, const segment_layout *layout,
                             const predictor *p) {
    float unit = power_of_two(-p->precision);
    taps->count = p->neighbours * p->taps;
    taps->bias = (float)p->coefficients[0] * unit * power_of_two(p->octave);
    for (int i = 0; i < taps->count; i++) {
        taps->sources[i] = layout_signal(layout, p->neighbour[i / p->taps]) +
                           (p->lead - i % p->taps) * layout->segments;
        taps->weights[i] = (float)p->coefficients[1 + i] * unit;
    }
}

EMG_INLINE void sum_taps(const neighbour_taps *taps, int cell, int vectors, f32x8 *sums) {
    EACH_VECTOR (v, vectors) sums[v] = f8_set(taps->bias);
    for (int i = 0; i < taps->count; i++) {
        const float *source = taps->sources[i] + cell;
        for (int v = 0; v < vectors; v += 2) EMG_PREFETCH(source + PREFETCH_CELLS + v * LANES);
        EACH_VECTOR (v, vectors)
            sums[v] = f8_mac(sums[v], f8_set(taps->weights[i]), f8_load(source + v * LANES));
    }
}

/* Adds the terms of the channel's own past to `sums`. It uses two accumulators and takes the oldest
 * row first, so that little work waits for the newest sample. */
EMG_INLINE void add_past(const float_model *f, const float *row, int segments, int vectors,
                         f32x8 *sums) {
    f32x8 others[MAX_VECTORS];
    EACH_VECTOR (v, vectors) others[v] = f8_zero();
    const float *past = row - f->order * segments;
    for (const float *own = f->own + f->order; own > f->own; own -= 2, past += 2 * segments) {
        EACH_VECTOR (v, vectors) {
            sums[v] = f8_mac(sums[v], f8_set(own[-1]), f8_load(past + v * LANES));
            others[v] = f8_mac(others[v], f8_set(own[-2]), f8_load(past + segments + v * LANES));
        }
    }
    EACH_VECTOR (v, vectors) sums[v] = f8_add(sums[v], others[v]);
}

/* Computes every prediction of a signal whose samples are all known. */
static inline void predict_all(const segment_layout *layout, const channel_model *model,
                               const float *signal, float *predictions) {
    const float_model f = float_model_of(model);
    neighbour_taps taps;
    find_taps(&taps, layout, &model->predictor);
    for (int cell = 0; cell < layout_cells(layout); cell += MAX_SEGMENTS) {
        f32x8 sums[MAX_VECTORS];
        sum_taps(&taps, cell, MAX_VECTORS, sums);
        add_past(&f, signal + cell, layout->segments, MAX_VECTORS, sums);
        EACH_VECTOR (v, MAX_VECTORS) f8_store(predictions + cell + v * LANES, sums[v]);
    }
}

EMG_INLINE void start_state(predictor_state *state, const segment_start *starts, int segments) {
    float sizes[LANES];
    for (int i = 0; i < LANES; i++) sizes[i] = power_of_two(starts[i % segments].octave);
    state->fast = state->medium = state->slow = f8_load(sizes);
    state->run = f8_zero();
    state->previous = i8_set(0);
}

static inline void progress_start(channel_progress *progress, const channel_model *model,
                                  int segments) {
    for (int first = 0; first < segments; first += LANES)
        start_state(&progress->states[first / LANES], model->starts + first,
                    min_int(segments, LANES));
    memset(progress->flags, 0, sizeof progress->flags);
    progress->rows_done = 0;
}

EMG_INLINE f32x8 scale_of(const float_model *f, f32x8 fast, f32x8 medium, f32x8 slow,
                          f32x8 by_ratio) {
    f32x8 steady = f8_mac(f8_mac(f8_set(f->floor), f8_set(f->weights[2]), slow),
                          f8_set(f->weights[3]), by_ratio);
    return f8_add(steady,
                  f8_mac(f8_mul(f8_set(f->weights[1]), medium), f8_set(f->weights[0]), fast));
}

EMG_INLINE void set_prediction(predictor_state *state, f32x8 prediction) {
    prediction = f8_clamp(prediction, -MAX_PREDICTION, MAX_PREDICTION);
    state->base = f8_round(prediction);
    state->fraction = f8_sub(prediction, i8_to_float(state->base));
}

/* Sets the next residual's scale, and whether a repeat flag precedes it. */
EMG_INLINE void set_scale(predictor_state *state, const float_model *f, f32x8 ratios) {
    state->scale =
        scale_of(f, state->fast, state->medium, state->slow, f8_mul(state->slow, ratios));
    f32x8 evidence = f8_mul(state->run, f8_sub(state->scale, f8_set(RUN_SCALE_MARGIN)));
    state->flagged =
        i8_or(f8_less(f8_set(RUN_EVIDENCE), evidence), f8_less(f8_set(LONG_RUN), state->run));
}

EMG_INLINE f32x8 move_toward(f32x8 mean, f32x8 value, float rate, i32x8 frozen) {
    f32x8 step = f8_mul(f8_set(rate), f8_sub(value, mean));
    return f8_add(mean, f8_from_bits(i8_and_not(f8_bits(step), frozen)));
}

typedef struct {
    float medium, slow;
} learning_rates;

/* Returns the rates of the running means. In the first rows they make plain averages. */
EMG_INLINE learning_rates rates_in_row(int row) {
    if (EMG_RARELY(row < 124))
        return (learning_rates){1 / (float)min_int(row + 4, 16), 1 / (float)(row + 4)};
    return (learning_rates){1.0f / 16, 1.0f / 128};
}

EMG_INLINE i32x8 flagged_repeats(const predictor_state *state, i32x8 value) {
    return i8_and(state->flagged, i8_equal(value, state->previous));
}

/* Updates the state with a row, and returns the residual ratios for the next channel. Flagged
 * repeats are `frozen`: they leave the scale alone, so that it is still right when a clipped or
 * flat run ends. */
EMG_INLINE f32x8 update_state(predictor_state *state, i32x8 value, i32x8 frozen,
                              learning_rates rates, f32x8 ratios) {
    i32x8 repeated = i8_equal(value, state->previous);
    f32x8 residual = f8_sub(i8_to_float(i8_sub(value, state->base)), state->fraction);
    f32x8 size = f8_add(f8_abs(residual), f8_set(RESIDUAL_FLOOR));
    f32x8 own_ratio = f8_min(f8_div(size, state->slow), f8_set(8));
    state->fast = move_toward(state->fast, size, 0.3125f, frozen);
    state->medium = move_toward(state->medium, size, rates.medium, frozen);
    state->slow = move_toward(state->slow, size, rates.slow, frozen);
    state->run = f8_select(repeated, f8_add(state->run, f8_set(1)), f8_zero());
    state->previous = value;
    return move_toward(ratios, own_ratio, 0.25f, frozen);
}

/* Returns the residual that a repeat would have. */
EMG_INLINE i32x8 repeat_residual(const predictor_state *state) {
    return i8_sub(state->previous, state->base);
}

/* Returns the mean of the coded symbol. A flag of 0 rules out a repeat, so residuals above the
 * repeat's move down by one, and the mean moves down by a half. */
EMG_INLINE f32x8 symbol_mean(const predictor_state *state) {
    f32x8 shift = f8_from_bits(i8_and(state->flagged, f8_bits(f8_set(0.5f))));
    return f8_sub(state->fraction, shift);
}

EMG_INLINE i32x8 symbols_of(const predictor_state *state, i32x8 residuals) {
    return i8_add(residuals, i8_and(state->flagged, i8_less(repeat_residual(state), residuals)));
}

EMG_INLINE i32x8 residuals_of(const predictor_state *state, i32x8 symbols) {
    return i8_sub(symbols, i8_and_not(state->flagged, i8_less(symbols, repeat_residual(state))));
}

/* Returns one segment's distribution, for the entropy coder's slow path. */
static inline value_distribution distribution_of_segment(const channel_progress *progress,
                                                         int segment, int shape) {
    const predictor_state *state = &progress->states[segment / LANES];
    return (value_distribution){shape, f8_lane(symbol_mean(state), segment % LANES),
                                f8_lane(state->scale, segment % LANES), 0};
}

static inline adaptive_flag *flag_of_segment(channel_progress *progress, int segment) {
    float run = f8_lane(progress->states[segment / LANES].run, segment % LANES);
    return &progress->flags[(run > 1) + (run > 2) + (run > 4) + (run > 16) + (run > LONG_RUN + 16)];
}

#endif
