#include "acelp/target.h"

#define WEIGHTING_GAMMA 0.3

/* Computes the impulse responses of all four subframes at once, since one recursion alone would
 * stall on its own results. */
static void weighted_responses(double lpc[ORDER + 1][SUBFRAMES],
                               double weighting[ORDER + 1][SUBFRAMES],
                               float taps[SUBFRAMES][SUBFRAME]) {
    double response[ORDER + SUBFRAME][SUBFRAMES];
    f64x4 feedback[ORDER + 1];
    EMG_UNROLL
    for (int k = 1; k <= ORDER; k++) {
        feedback[k] = d4_load(lpc[k]);
        d4_store(response[ORDER - k], d4_set(0));
    }
    for (size_t n = 0; n < SUBFRAME; n++) {
        f64x4 sum = n <= ORDER ? d4_load(weighting[n]) : d4_set(0);
        EMG_UNROLL
        for (int k = ORDER; k >= 1; k--)
            sum = d4_sub(sum, d4_mul(feedback[k], d4_load(response[ORDER - k + n])));
        d4_store(response[ORDER + n], sum);
    }
    for (int s = 0; s < SUBFRAMES; s++)
        for (int n = 0; n < SUBFRAME; n++) taps[s][n] = (float)response[ORDER + n][s];
}

/* Returns eight outputs of an FIR filter. ORDER samples precede `in`. */
EMG_INLINE f32x8 fir_vector(const float *taps, const float *in) {
    f32x8 sum = f8_load(in);
    EMG_UNROLL
    for (int k = 1; k <= ORDER; k++) sum = f8_mac(sum, f8_set(taps[k]), f8_load(in - k));
    return sum;
}

void ISA(emg_model_subframes)(const float *input, double lpc[ORDER + 1][SUBFRAMES],
                              subframe_model models[SUBFRAMES]) {
    double weighting[ORDER + 1][SUBFRAMES], power = 1;
    for (int k = 0; k <= ORDER; k++, power *= WEIGHTING_GAMMA)
        for (int s = 0; s < SUBFRAMES; s++) weighting[k][s] = lpc[k][s] * power;
    float taps[SUBFRAMES][SUBFRAME];
    weighted_responses(lpc, weighting, taps);

    for (int s = 0; s < SUBFRAMES; s++) {
        subframe_model *model = &models[s];
        model->input = input + s * SUBFRAME;
        f8_store(model->lpc + ORDER, f8_zero());
        f8_store(model->weighting + ORDER, f8_zero());
        for (int k = 0; k <= ORDER; k++) {
            model->lpc[k] = (float)lpc[k][s];
            model->weighting[k] = (float)weighting[k][s];
        }
        for (int n = 0; n < SUBFRAME; n += LANES)
            f8_store(model->residual + n, fir_vector(model->lpc, model->input + n));
        model->residual_energy = dot_product(model->residual, model->residual, SUBFRAME);
        search_filter_set(&model->filter, taps[s]);
    }
}

/* Returns what ORDER past errors add to an FIR filter's next eight outputs. `taps` ends in
 * zeros. */
EMG_INLINE f32x8 memory_of(const float *taps, const float errors[ORDER]) {
    f32x8 sum = f8_zero();
    EMG_UNROLL
    for (int age = 1; age <= ORDER; age++)
        sum = f8_mac(sum, f8_set(errors[ORDER - age]), f8_load(taps + age));
    return sum;
}

/* The target is the weighted error of a silent excitation: the filtered residual, plus what the
 * last ORDER errors leave in the memories of 1 / A(z) and of the weighting. The weighting's has
 * died away after eight samples. */
void ISA(emg_subframe_target)(const subframe_model *model, const double output[ORDER], float boost,
                              subframe_target *target) {
    float errors[ORDER], driven[SUBFRAME], weighted[SUBFRAME];
    for (int k = 0; k < ORDER; k++) errors[k] = (float)(model->input[k - ORDER] - output[k]);

    memcpy(driven, model->residual, sizeof driven);
    f8_store(driven, f8_sub(f8_load(driven), memory_of(model->lpc, errors)));
    for (int n = LANES; n < ORDER; n++)
        for (int k = n + 1; k <= ORDER; k++) driven[n] -= model->lpc[k] * errors[ORDER + n - k];
    filter_forward(&model->filter, driven, weighted);
    f8_store(weighted, f8_add(f8_load(weighted), memory_of(model->weighting, errors)));

    target->energy = dot_product(weighted, weighted, SUBFRAME);
    filter_backward(&model->filter, weighted, target->backward);
    for (int n = 0; n < SUBFRAME; n++) target->backward[n] += boost * model->residual[n];
}
