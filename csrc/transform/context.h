/* The context model, which gives each value of a time-frequency plane the scale of its
 * distribution.
 *
 * The envelopes predict a magnitude. That is corrected by how the values in the bins below
 * compared with their own predictions, in the same frame and in the frames on each side. */
#ifndef EMG_TRANSFORM_CONTEXT_H
#define EMG_TRANSFORM_CONTEXT_H

#include "entropy/distribution.h"
#include "transform/tf_plane.h"

#define RATIO_DAMPING 0.375f /* pulls a ratio toward 1 where little was expected */
#define MAX_RATIO 8.0f
#define MAX_MEAN 0x1p24f
#define SPARSE_WIDENING 0x1.4p-8f

/* The weights sum to 1, so the correction is 1 when all three running means are. */
#define RATIO_RATE 0.125f
#define OWN_WEIGHT 0.40625f
#define BESIDE_WEIGHT 0.09375f
#define FIXED_WEIGHT 0.40625f

typedef struct {
    const tf_plane *tf_plane;
    float *ratios; /* each frame's running mean of magnitude over envelope */
} context_model;

static inline context_model context_start(const tf_plane *s, const transform_memory *memory) {
    context_model model = {s, memory->ratios};
    for (int i = -1; i <= s->stride; i++) model.ratios[i] = 1;
    return model;
}

/* Turns an expected magnitude into a scale. A small mean mostly says how often a value is not
 * zero, which takes a wider distribution. */
EMG_INLINE f32x8 scale_for_mean(f32x8 mean) {
    f32x8 square = f8_mul(mean, mean);
    return f8_sqrt(f8_sqrt(f8_mac(f8_mul(square, square), mean, f8_set(SPARSE_WIDENING))));
}

/* Gives the scale of one bin's value in every frame. */
EMG_INLINE void context_scales(const context_model *model, int bin, float *scales) {
    for (int t = 0; t < model->tf_plane->stride; t += LANES) {
        f32x8 beside = f8_add(f8_load(model->ratios + t - 1), f8_load(model->ratios + t + 1));
        f32x8 correction =
            f8_mac(f8_set(FIXED_WEIGHT), f8_set(OWN_WEIGHT), f8_load(model->ratios + t));
        correction = f8_mac(correction, f8_set(BESIDE_WEIGHT), beside);
        f32x8 mean = f8_mul(tf_plane_envelopes(model->tf_plane, bin, t), correction);
        f8_store(scales + t, scale_for_mean(f8_min(mean, f8_set(MAX_MEAN))));
    }
}

/* Updates the running means with one bin's values. */
EMG_INLINE void context_learn(const context_model *model, int bin, const float *values) {
    for (int t = 0; t < model->tf_plane->stride; t += LANES) {
        f32x8 seen = f8_add(f8_abs(f8_load(values + t)), f8_set(RATIO_DAMPING));
        f32x8 expected = f8_add(tf_plane_envelopes(model->tf_plane, bin, t), f8_set(RATIO_DAMPING));
        f32x8 ratio = f8_min(f8_div(seen, expected), f8_set(MAX_RATIO));
        f32x8 mean = f8_load(model->ratios + t);
        f8_store(model->ratios + t, f8_mac(mean, f8_set(RATIO_RATE), f8_sub(ratio, mean)));
    }
}

#endif
