#include "acelp/synthesis.h"

#include "acelp/gains.h"
#include "acelp/lsf.h"
#include "acelp/pitch.h"
#include "acelp/pulses.h"

/* These limits lie far above any real signal, and keep a hostile stream from reaching infinity. */
#define EXCITATION_LIMIT 0x1p24f
#define OUTPUT_LIMIT 0x1p30

enum { QUAD = DOUBLE_LANES };

/* Runs the synthesis filter. It is in double precision, since with clustered LSFs a direct form in
 * floats can be unstable. Four outputs are made side by side, each from its oldest term to its
 * newest. A term that does not apply to a lane has a zero tap there, which changes no bit. */
static void synthesis_filter(const double *lpc, const float *excitation, double memory[ORDER],
                             double *samples) {
    double padded[QUAD + ORDER + QUAD], *taps = padded + QUAD - 1;
    d4_store(padded, d4_set(0));
    d4_store(taps + ORDER + 1, d4_set(0));
    memcpy(taps + 1, lpc + 1, ORDER * sizeof(double));
    f64x4 past[ORDER + SUBFRAME];
    EMG_UNROLL
    for (int k = 0; k < ORDER; k++) past[k] = d4_set(memory[k]);
    EMG_UNROLL
    for (int n = 0; n < SUBFRAME; n += QUAD) {
        f64x4 sums = d4_load_floats(excitation + n), *output = past + ORDER + n;
        EMG_UNROLL
        for (int i = -ORDER; i < QUAD - 1; i++) {
            if (i >= 0) output[i] = d4_spread(sums, i);
            sums = d4_sub(sums, d4_mul(output[i], d4_load(taps - i)));
        }
        output[QUAD - 1] = d4_spread(sums, QUAD - 1);
        d4_store(samples + n, sums);
    }
    double size = 0;
    EMG_UNROLL
    for (int k = 0; k < ORDER; k++) size += fabs(memory[k] = samples[SUBFRAME - ORDER + k]);
    if (size < ACELP_SILENCE || size > OUTPUT_LIMIT) memset(memory, 0, ORDER * sizeof(double));
}

void ISA(emg_synthesise)(emg_acelp_synthesis *state, int subframe,
                         const struct emg_acelp_subframe *indices, emg_acelp_parameters *parameters,
                         double *samples) {
    lag_range range = lag_range_of(subframe, state->quarter_lag);
    state->quarter_lag =
        clamp_int(range.first + range.step * indices->lag, range.first, range.last);
    parameters->lag = (float)state->quarter_lag / LAG_FRACTIONS;
    parameters->pitch_gain = emg_pitch_gains[indices->pitch_gain];
    parameters->code_gain = ISA(emg_code_gain_decode)(indices, &state->predicted_level);

    float *excitation = state->excitation + HISTORY;
    ISA(emg_adaptive_vector)(excitation, state->quarter_lag);
    for (int n = 0; n < SUBFRAME; n += LANES) {
        f32x8 sum = f8_mac(f8_mul(f8_set(parameters->pitch_gain), f8_load(excitation + n)),
                           f8_set(parameters->code_gain), f8_load(parameters->code + n));
        sum = f8_select(f8_less(f8_abs(sum), f8_set(ACELP_SILENCE)), f8_zero(), sum);
        f8_store(excitation + n, f8_clamp(sum, -EXCITATION_LIMIT, EXCITATION_LIMIT));
    }
    synthesis_filter(parameters->lpc, excitation, state->output, samples);
    EMG_UNROLL
    for (int n = 0; n < HISTORY; n += LANES)
        f8_store(state->excitation + n, f8_load(state->excitation + SUBFRAME + n));
}

void ISA(emg_decode_frame)(emg_acelp_decoder *decoder, const emg_acelp_frame *frame,
                           double *samples, emg_acelp_parameters parameters[SUBFRAMES]) {
    double lpc[ORDER + 1][SUBFRAMES];
    ISA(emg_lsf_decode)(&decoder->spectrum, frame->lsf, lpc);
    for (int s = 0; s < SUBFRAMES; s++) {
        for (int k = 0; k <= ORDER; k++) parameters[s].lpc[k] = lpc[k][s];
        emg_code_vector(frame->subframes[s].tracks, decoder->pulses / TRACKS, parameters[s].code);
    }
    for (int s = 0; s < SUBFRAMES; s++)
        ISA(emg_synthesise)
        (&decoder->synthesis, s, &frame->subframes[s], &parameters[s], samples + s * SUBFRAME);
}
