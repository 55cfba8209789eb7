#include "predictive/tune.h"

#include "predictive/predictor.h"

EMG_INLINE f32x8 observed_scale(const observations *seen, const float_model *f, int at) {
    return scale_of(f, f8_load(seen->terms[0] + at), f8_load(seen->terms[1] + at),
                    f8_load(seen->terms[2] + at), f8_load(seen->terms[3] + at));
}

/* Takes one multiplicative step toward the most likely weights under a t distribution. A weight
 * grows if the residuals are larger than expected where its term dominates. */
static void improve_weights(const observations *seen, float_model *f) {
    f32x8 wanted[SCALE_TERMS + 1], given[SCALE_TERMS + 1];
    for (int i = 0; i <= SCALE_TERMS; i++) wanted[i] = given[i] = f8_set(1e-20f);
    for (int at = 0; at < seen->count; at += LANES) {
        f32x8 inverse = f8_div(f8_set(1), observed_scale(seen, f, at));
        f32x8 z =
            f8_mul(f8_sub(i8_to_float(i8_load(seen->residual + at)), f8_load(seen->fraction + at)),
                   inverse);
        f32x8 square = f8_mul(z, z);
        f32x8 pull = f8_div(f8_mul(f8_set(7), square), f8_add(f8_set(7.2f), square));
        EMG_UNROLL
        for (int i = 0; i <= SCALE_TERMS; i++) {
            f32x8 share = i < SCALE_TERMS ? f8_mul(f8_load(seen->terms[i] + at), inverse) : inverse;
            wanted[i] = f8_mac(wanted[i], share, pull);
            given[i] = f8_add(given[i], share);
        }
    }
    /* The terms' proportions settle far more slowly than their sum, so they take longer steps. */
    float ratios[SCALE_TERMS + 1], all_wanted = 0, all_given = 0;
    for (int i = 0; i <= SCALE_TERMS; i++) {
        float weight = i < SCALE_TERMS ? f->weights[i] : f->floor;
        ratios[i] = f8_sum(wanted[i]) / f8_sum(given[i]);
        all_wanted += weight * f8_sum(wanted[i]);
        all_given += weight * f8_sum(given[i]);
    }
    float overall = all_wanted / all_given;
    for (int i = 0; i <= SCALE_TERMS; i++) {
        float relative = ratios[i] / overall, step = relative * relative * relative;
        step = f8_first(f8_clamp(f8_set(step), 0.3f, 1.6f)) *
               f8_first(f8_clamp(f8_set(sqrtf(overall)), 0.5f, 2));
        *(i < SCALE_TERMS ? &f->weights[i] : &f->floor) *= step;
    }
    if (f->floor < floor_value(0)) f->floor = floor_value(0);
}

static void round_weights(const float_model *f, float gain, scale_model *scale) {
    scale->floor =
        clamp_int((int)(4 * log2f(gain * f->floor / floor_value(0)) + 0.3f), 0, MAX_FLOOR);
    for (int i = 0; i < SCALE_TERMS; i++)
        scale->weights[i] = (int)fminf(gain * f->weights[i] * WEIGHT_UNIT + 0.5f, MAX_WEIGHT);
}

typedef struct {
    const observations *seen;
    channel_model *model;
    double bits;
} tuning;

/* Keeps `trial` if the observations cost fewer bits under it. */
static int try_scale(tuning *t, scale_model trial) {
    scale_model before = t->model->scale;
    t->model->scale = trial;
    const float_model f = float_model_of(t->model);
    const tail_shape shape = shape_of(trial.shape);
    f32x8 sum = f8_zero();
    for (int at = 0; at < t->seen->count; at += LANES) {
        distribution_vector distributions =
            distributions_of(f8_load(t->seen->fraction + at), observed_scale(t->seen, &f, at));
        sum = f8_add(sum, value_bits(shape, &distributions, i8_load(t->seen->residual + at)));
    }
    double bits = f8_sum(sum);
    if (bits < t->bits) return t->bits = bits, 1;
    t->model->scale = before;
    return 0;
}

/* Moves one field for as long as that helps. `field` points into the model. */
static void climb(tuning *t, const int *field, int step, int highest) {
    size_t place = (size_t)((const char *)field - (const char *)&t->model->scale);
    for (int moved = 0, turns = 0; turns < 2 && !moved; turns++, step = -step) {
        for (;; moved = 1) {
            scale_model trial = t->model->scale;
            int value = clamp_int(*field + step, 0, highest);
            memcpy((char *)&trial + place, &value, sizeof value);
            if (value == *field || !try_scale(t, trial)) break;
        }
    }
}

/* Scales all the weights down for as long as that saves bits. Rounding to integers inflates the
 * measured residuals, which matters when they are mostly zero. */
static void shrink(tuning *t, const float_model *f) {
    scale_model trial = t->model->scale;
    float gain = 1;
    do round_weights(f, gain *= 0.88f, &trial);
    while (try_scale(t, trial));
}

void ISA(emg_tune_scale)(const observations *seen, tune_effort effort, channel_model *model) {
    if (seen->count < 4 * LANES) return;
    float_model f = float_model_of(model);
    for (int round = 0; round < effort.rounds; round++) improve_weights(seen, &f);
    scale_model *scale = &model->scale;
    round_weights(&f, 1, scale);

    tuning t = {seen, model, INFINITY};
    try_scale(&t, *scale);
    climb(&t, &scale->shape, 1, effort.last_shape);
    if (t.bits < 3 * seen->count) shrink(&t, &f);
    for (int round = effort.polish; round > 0; round--) {
        for (int i = 0; i < SCALE_TERMS; i++) climb(&t, &scale->weights[i], round, MAX_WEIGHT);
        climb(&t, &scale->floor, round, MAX_FLOOR);
        climb(&t, &scale->shape, 1, effort.last_shape);
    }
}
