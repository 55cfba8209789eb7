#include "predictive/model.h"

#include <stdlib.h>

#include "dsp/integer.h"
#include "entropy/distribution.h"

enum { OFFSET_FREE_BITS = 5, LEVEL_FREE_BITS = 2 };

/* Returns the raw bits with which to send the next coefficient. They follow a running mean of the
 * sizes so far, since adjacent coefficients are alike in size. */
static int free_bits_after(uint32_t *recent, int32_t coefficient) {
    *recent = (*recent + 2 * (uint32_t)abs(coefficient)) / 2;
    return bit_length(*recent);
}

static void put_predictor(range_encoder *coder, const predictor *p, int channel) {
    emg_put_integer(coder, p->offset, OFFSET_FREE_BITS);
    emg_put_bits(coder, (uint32_t)(p->order / 2 - 1), 4);
    emg_put_bits(coder, (uint32_t)p->neighbours,
                 bit_length((uint32_t)min_int(channel, MAX_NEIGHBOURS)));
    if (p->neighbours) {
        emg_put_bits(coder, (uint32_t)(p->taps - 1), 2);
        emg_put_bits(coder, (uint32_t)p->lead, 1);
    }
    for (int i = 0; i < p->neighbours; i++)
        emg_put_bits(coder, (uint32_t)p->neighbour[i], bit_length((uint32_t)channel - 1));
    emg_put_bits(coder, (uint32_t)p->precision, 4);
    emg_put_bits(coder, (uint32_t)p->octave, 5);
    uint32_t recent = (1u << p->precision) / 2;
    for (int i = 0, bits = bit_length(recent); i < own_coefficients(p) + p->order; i++) {
        emg_put_integer(coder, p->coefficients[i], bits);
        bits = free_bits_after(&recent, p->coefficients[i]);
    }
}

static int get_predictor(range_decoder *coder, predictor *p, int channel) {
    p->offset = emg_get_integer(coder, OFFSET_FREE_BITS);
    p->order = 2 * (int)emg_get_bits(coder, 4) + 2;
    p->neighbours =
        (int)emg_get_bits(coder, bit_length((uint32_t)min_int(channel, MAX_NEIGHBOURS)));
    p->taps = p->neighbours ? (int)emg_get_bits(coder, 2) + 1 : 0;
    p->lead = p->neighbours ? (int)emg_get_bits(coder, 1) : 0;
    for (int i = 0; i < p->neighbours; i++) {
        p->neighbour[i] = (int)emg_get_bits(coder, bit_length((uint32_t)channel - 1));
        if (p->neighbour[i] >= channel) return 0;
    }
    p->precision = (int)emg_get_bits(coder, 4);
    p->octave = (int)emg_get_bits(coder, 5);
    uint32_t recent = (1u << p->precision) / 2;
    for (int i = 0, bits = bit_length(recent); i < own_coefficients(p) + p->order; i++) {
        p->coefficients[i] = emg_get_integer(coder, bits);
        if (p->coefficients[i] > MAX_COEFFICIENT || p->coefficients[i] < -MAX_COEFFICIENT) return 0;
        bits = free_bits_after(&recent, p->coefficients[i]);
    }
    return 1;
}

void emg_model_put(range_encoder *coder, const channel_model *model, int channel, int segments) {
    put_predictor(coder, &model->predictor, channel);
    emg_put_bits(coder, (uint32_t)model->scale.shape, SHAPE_BITS);
    emg_put_bits(coder, (uint32_t)model->scale.floor, 7);
    for (int i = 0; i < SCALE_TERMS; i++) emg_put_bits(coder, (uint32_t)model->scale.weights[i], 6);
    for (int s = 0, octave = model->predictor.octave; s < segments;
         octave = model->starts[s++].octave) {
        emg_put_integer(coder, model->starts[s].octave - octave, 0);
        emg_put_integer(coder, model->starts[s].level, LEVEL_FREE_BITS);
    }
}

int emg_model_get(range_decoder *coder, channel_model *model, int channel, int segments) {
    if (!get_predictor(coder, &model->predictor, channel)) return 0;
    model->scale.shape = (int)emg_get_bits(coder, SHAPE_BITS);
    model->scale.floor = (int)emg_get_bits(coder, 7);
    for (int i = 0; i < SCALE_TERMS; i++) model->scale.weights[i] = (int)emg_get_bits(coder, 6);
    for (int s = 0, octave = model->predictor.octave; s < segments; s++) {
        octave = model->starts[s].octave = wrapping_add(octave, emg_get_integer(coder, 0));
        if (octave < 0 || octave > MAX_OCTAVE) return 0;
        model->starts[s].level = emg_get_integer(coder, LEVEL_FREE_BITS);
    }
    return 1;
}
