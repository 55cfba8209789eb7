/* What to expect of the next sample: its value, its scale, and whether it may be a repeat.
 * The encoder and the decoder both run exactly this, in single precision. */
#ifndef EMG_PREDICTIVE_FORECAST_H
#define EMG_PREDICTIVE_FORECAST_H

#include "entropy/law.h"
#include "predictive/segments.h"

#define MAX_PREDICTION 0x1.fffffep30f
#define RESIDUAL_FLOOR 0x1p-10f

/* Repeats get a flag of their own once chance would hardly give so many at this scale. */
#define RUN_EVIDENCE 6.0f
#define RUN_SCALE_MARGIN 0.4f
#define LONG_RUN 48.0f

enum { RUN_CONTEXTS = 6, MAX_VECTORS = MAX_SEGMENTS / LANES };

/* A channel's model as floats. */
typedef struct {
    int order;
    float own[MAX_ORDER], floor, weights[SCALE_TERMS];
} forecaster;

/* Eight segments' running state. */
typedef struct {
    f32x8 fast, medium, slow; /* running means of the residuals' size */
    f32x8 run;                /* repeats of the last value so far */
    f32x8 fraction;           /* the prediction is base + fraction */
    f32x8 scale;
    i32x8 base, previous, flagged;
} forecast;

/* All that a channel's coding carries from one row to the next. */
typedef struct {
    forecast states[MAX_VECTORS];
    adaptive_flag flags[RUN_CONTEXTS];
    int rows_done; /* as far as it matters */
} channel_progress;

static inline forecaster forecaster_of(const channel_model *model) {
    const predictor *p = &model->predictor;
    forecaster out = {.order = p->order, .floor = floor_value(model->scale.floor)};
    for (int k = 0; k < p->order; k++)
        out.own[k] = (float)p->coefficients[own_coefficients(p) + k] * power_of_two(-p->precision);
    for (int i = 0; i < SCALE_TERMS; i++)
        out.weights[i] = (float)model->scale.weights[i] / WEIGHT_UNIT;
    return out;
}

/* The part of every row's prediction that does not wait for this channel. */
static inline void predict_from_neighbours(const segment_grid *grid, const predictor *p,
                                           float *out) {
    enum { WIDTH = 4, STRIDE = WIDTH * LANES };
    const float *sources[MAX_NEIGHBOURS * MAX_TAPS];
    float weights[MAX_NEIGHBOURS * MAX_TAPS], unit = power_of_two(-p->precision);
    int count = p->neighbours * p->taps, cells = grid_cells(grid), cell = 0;
    for (int i = 0; i < count; i++) {
        sources[i] =
            grid_plane(grid, p->neighbour[i / p->taps]) + (p->lead - i % p->taps) * grid->segments;
        weights[i] = (float)p->coefficients[1 + i] * unit;
    }
    float bias = (float)p->coefficients[0] * unit * power_of_two(p->octave);
    for (; cell + STRIDE <= cells; cell += STRIDE) {
        f32x8 sums[WIDTH];
        EMG_UNROLL
        for (int v = 0; v < WIDTH; v++) sums[v] = f8_set(bias);
        for (int i = 0; i < count; i++) {
            EMG_UNROLL
            for (int v = 0; v < WIDTH; v++)
                sums[v] =
                    f8_mac(sums[v], f8_set(weights[i]), f8_load(sources[i] + cell + v * LANES));
        }
        EMG_UNROLL
        for (int v = 0; v < WIDTH; v++) f8_store(out + cell + v * LANES, sums[v]);
    }
    for (; cell < cells; cell++) {
        out[cell] = bias;
        for (int i = 0; i < count; i++) out[cell] += weights[i] * sources[i][cell];
    }
    memset(out + cells, 0, 2 * MAX_SEGMENTS * sizeof(float));
}

/* Adds the rows before `row`, in two sums and oldest first, so that little waits for the newest. */
EMG_INLINE f32x8 predict_from_past(const forecaster *f, const float *row, int segments, f32x8 sum) {
    f32x8 other = f8_zero();
    for (int k = f->order; k > 0; k -= 2) {
        sum = f8_mac(sum, f8_set(f->own[k - 1]), f8_load(row - k * segments));
        other = f8_mac(other, f8_set(f->own[k - 2]), f8_load(row - (k - 1) * segments));
    }
    return f8_add(sum, other);
}

EMG_INLINE void forecast_start(forecast *state, const segment_start *starts, int segments) {
    float sizes[LANES];
    for (int i = 0; i < LANES; i++) sizes[i] = power_of_two(starts[i % segments].octave);
    state->fast = state->medium = state->slow = f8_load(sizes);
    state->run = f8_zero();
    state->previous = i8_set(0);
}

static inline void progress_start(channel_progress *progress, const channel_model *model,
                                  int segments) {
    for (int first = 0; first < segments; first += LANES)
        forecast_start(&progress->states[first / LANES], model->starts + first,
                       min_int(segments, LANES));
    memset(progress->flags, 0, sizeof progress->flags);
    progress->rows_done = 0;
}

EMG_INLINE f32x8 scale_of(const forecaster *f, f32x8 fast, f32x8 medium, f32x8 slow,
                          f32x8 surprised) {
    f32x8 steady = f8_mac(f8_mac(f8_set(f->floor), f8_set(f->weights[2]), slow),
                          f8_set(f->weights[3]), surprised);
    return f8_add(steady,
                  f8_mac(f8_mul(f8_set(f->weights[1]), medium), f8_set(f->weights[0]), fast));
}

EMG_INLINE void forecast_next(forecast *state, const forecaster *f, f32x8 prediction,
                              f32x8 surprise) {
    prediction = f8_clamp(prediction, -MAX_PREDICTION, MAX_PREDICTION);
    state->base = f8_round(prediction);
    state->fraction = f8_sub(prediction, i8_to_float(state->base));
    state->scale =
        scale_of(f, state->fast, state->medium, state->slow, f8_mul(state->slow, surprise));
    f32x8 evidence = f8_mul(state->run, f8_sub(state->scale, f8_set(RUN_SCALE_MARGIN)));
    state->flagged =
        i8_or(f8_less(f8_set(RUN_EVIDENCE), evidence), f8_less(f8_set(LONG_RUN), state->run));
}

EMG_INLINE f32x8 move_toward(f32x8 mean, f32x8 value, float rate, i32x8 frozen) {
    return f8_select(frozen, mean, f8_mac(mean, f8_set(rate), f8_sub(value, mean)));
}

/* Takes in row number `row`, and returns the surprise for the next channel. A flagged repeat says
 * nothing of the scale, which is thus still right when a clipped or flat stretch ends. */
EMG_INLINE f32x8 forecast_learn(forecast *state, i32x8 value, int row, f32x8 surprise) {
    i32x8 repeated = i8_equal(value, state->previous), frozen = i8_and(repeated, state->flagged);
    f32x8 miss = f8_sub(i8_to_float(i8_sub(value, state->base)), state->fraction);
    f32x8 size = f8_add(f8_abs(miss), f8_set(RESIDUAL_FLOOR));
    f32x8 ratio = f8_min(f8_div(size, state->slow), f8_set(8));
    float medium_rate = 1.0f / 16, slow_rate = 1.0f / 128;
    if (EMG_RARELY(row < 124)) { /* until they have their memory, the means are plain averages */
        slow_rate = 1 / (float)(row + 4);
        if (row < 12) medium_rate = slow_rate;
    }
    state->fast = move_toward(state->fast, size, 0.3125f, frozen);
    state->medium = move_toward(state->medium, size, medium_rate, frozen);
    state->slow = move_toward(state->slow, size, slow_rate, frozen);
    state->run = f8_select(repeated, f8_add(state->run, f8_set(1)), f8_zero());
    state->previous = value;
    return move_toward(surprise, ratio, 0.25f, frozen);
}

/* One lane's forecast, for a sample that needs the entropy coder's general path.
 *
 * After a flag of 0 a repeat cannot follow, so residuals above `repeat` move down by one, and the
 * mean by a half. */
typedef struct {
    float mean, scale;
    int flagged, run_context;
    int32_t repeat; /* the residual that a repeat would have */
} lane_forecast;

static inline lane_forecast forecast_in_lane(const forecast *state, int lane) {
    float run = f8_lane(state->run, lane);
    int flagged = i8_lane(state->flagged, lane) != 0;
    return (lane_forecast){
        .mean = f8_lane(state->fraction, lane) - (flagged ? 0.5f : 0),
        .scale = f8_lane(state->scale, lane),
        .flagged = flagged,
        .run_context = (run > 1) + (run > 2) + (run > 4) + (run > 16) + (run > LONG_RUN + 16),
        .repeat = i8_lane(i8_sub(state->previous, state->base), lane),
    };
}

#endif
