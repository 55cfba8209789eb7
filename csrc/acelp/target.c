#include "acelp/target.h"

#define WEIGHTING_GAMMA 0.3

/* All four subframes at once, since each recursion alone would wait on itself. */
static void weighted_responses(double lpc[ORDER + 1][SUBFRAMES],
                               double weighting[ORDER + 1][SUBFRAMES],
                               float taps[SUBFRAMES][SUBFRAME]) {
    double response[ORDER + SUBFRAME][SUBFRAMES] = {{0}};
    memcpy(response[ORDER], weighting, (ORDER + 1) * sizeof response[0]);
    for (int n = ORDER; n < ORDER + SUBFRAME; n++) {
        double sum[SUBFRAMES];
        memcpy(sum, response[n], sizeof sum);
        EMG_UNROLL
        for (int k = ORDER; k >= 1; k--)
            for (int s = 0; s < SUBFRAMES; s++) sum[s] -= lpc[k][s] * response[n - k][s];
        memcpy(response[n], sum, sizeof sum);
    }
    for (int s = 0; s < SUBFRAMES; s++)
        for (int n = 0; n < SUBFRAME; n++) taps[s][n] = (float)response[ORDER + n][s];
}

/* Eight outputs of an FIR filter. ORDER samples precede `in`. */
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

/* The target is the weighted error of a silent excitation: the filtered residual, plus what the
 * last ORDER errors leave in the memories of 1 / A(z) and of the weighting. */
void ISA(emg_subframe_target)(const subframe_model *model, const double output[ORDER], float boost,
                              subframe_target *target) {
    enum { MEMORY_REACH = 2 * LANES };
    float errors[ORDER + MEMORY_REACH] = {0}, driven[SUBFRAME], weighted[SUBFRAME];
    for (int k = 0; k < ORDER; k++) errors[k] = (float)(model->input[k - ORDER] - output[k]);

    memcpy(driven, model->residual, sizeof driven);
    for (int n = 0; n < MEMORY_REACH; n += LANES)
        f8_store(driven + n,
                 f8_sub(f8_load(driven + n), fir_vector(model->lpc, errors + ORDER + n)));
    filter_forward(&model->filter.forward, driven, weighted);
    for (int n = 0; n < MEMORY_REACH; n += LANES)
        f8_store(weighted + n,
                 f8_add(f8_load(weighted + n), fir_vector(model->weighting, errors + ORDER + n)));

    target->energy = dot_product(weighted, weighted, SUBFRAME);
    filter_backward(&model->filter.reversed, weighted, target->backward);
    for (int n = 0; n < SUBFRAME; n++) target->backward[n] += boost * model->residual[n];
}
