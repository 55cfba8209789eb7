#include "spectral/spectral.h"

#include "dsp/integer.h"
#include "entropy/fields.h"

enum { SIZE_FLAGS = 6, FIRST_LEVEL_BITS = 8 };

/* The adaptive probabilities of a parameter's steps. The last step's sign is the context of the
 * next, since a step tends to undo the one before. */
typedef struct {
    adaptive_flag exceeds[SIZE_FLAGS], falls[3];
} step_model;

static adaptive_flag *size_flag(step_model *model, int size) {
    return &model->exceeds[min_int(size, SIZE_FLAGS - 1)];
}

static adaptive_flag *sign_flag(step_model *model, int last_step) {
    return &model->falls[(last_step > 0) + (last_step >= 0)];
}

/* Codes each value after the first as a step from the one before: its size in unary, then its
 * sign. */
static void put_steps(range_encoder *coder, step_model *model, const int32_t *values, int count,
                      int stride) {
    for (int i = 1, last_step = 0; i < count; i++) {
        int step = values[i * stride] - values[(i - 1) * stride], size = step < 0 ? -step : step;
        for (int below = 0; below <= size && below < SPECTRAL_TOP_LEVEL; below++)
            emg_put_flag(coder, size_flag(model, below), size > below);
        if (size) emg_put_flag(coder, sign_flag(model, last_step), step < 0);
        last_step = step;
    }
}

static void get_steps(range_decoder *coder, step_model *model, int32_t *values, int count,
                      int stride, int lowest, int highest) {
    values[0] = min_int(max_int(values[0], lowest), highest);
    for (int i = 1, step = 0; i < count; i++) {
        int size = 0;
        while (size < SPECTRAL_TOP_LEVEL && emg_get_flag(coder, size_flag(model, size))) size++;
        step = size && emg_get_flag(coder, sign_flag(model, step)) ? -size : size;
        values[i * stride] = min_int(max_int(values[(i - 1) * stride] + step, lowest), highest);
    }
}

static int span_count(const emg_envelope *envelope) {
    return (envelope->frames + SPECTRAL_SPAN - 1) / SPECTRAL_SPAN;
}

size_t emg_envelope_pack(const emg_envelope *envelope, uint8_t *stream, size_t capacity) {
    range_encoder coder = emg_range_encoder(stream, capacity);
    step_model levels = {0}, ratios = {0};
    emg_put_bits(&coder, (uint32_t)envelope->levels[0], FIRST_LEVEL_BITS);
    put_steps(&coder, &levels, envelope->levels, envelope->frames, 1);
    for (int j = 0; j < SPECTRAL_ORDER; j++) {
        emg_put_integer(&coder, envelope->ratios[j], 2);
        put_steps(&coder, &ratios, envelope->ratios + j, span_count(envelope), SPECTRAL_ORDER);
    }
    size_t size = emg_range_finish(&coder);
    return coder.overflow ? capacity + 1 : size;
}

void emg_envelope_unpack(emg_envelope *envelope, const uint8_t *stream, size_t size) {
    range_decoder coder = emg_range_decoder(stream, size);
    step_model levels = {0}, ratios = {0};
    envelope->levels[0] = (int32_t)emg_get_bits(&coder, FIRST_LEVEL_BITS);
    get_steps(&coder, &levels, envelope->levels, envelope->frames, 1, 0, SPECTRAL_TOP_LEVEL);
    for (int j = 0; j < SPECTRAL_ORDER; j++) {
        envelope->ratios[j] = emg_get_integer(&coder, 2);
        get_steps(&coder, &ratios, envelope->ratios + j, span_count(envelope), SPECTRAL_ORDER,
                  -SPECTRAL_MAX_RATIO, SPECTRAL_MAX_RATIO);
    }
}
