#include "acelp/lsf.h"

#include "acelp/lpc.h"
#include "acelp/tables.h"
#include "dsp/vec.h"

#define MA_WEIGHT 0.625f

/* These are in table units. Decoded LSFs are multiples of 1/8 of one, so their sums are exact. */
#define LSF_NYQUIST 12868.0f
#define LSF_MIN_GAP 32.0f
#define LSF_WEIGHT_SOFTENING 160.0f

enum { ENTRY_TAG_BITS = 9 };

/* Returns cos(w) as -sin(w - pi/2) by its Taylor series, since libm's last bit differs between
 * platforms. */
EMG_INLINE double lsf_cosine(float lsf) {
    double x = (double)lsf * (1.0 / LSF_UNITS_PER_RADIAN) - 1.5707963267948966, xx = x * x;
    double series = 1.0 / 39916800 - xx * (1.0 / 6227020800);
    series = 1.0 / 362880 - xx * series;
    series = 1.0 / 5040 - xx * series;
    series = 1.0 / 120 - xx * series;
    series = 1.0 / 6 - xx * series;
    return x * (xx * series - 1);
}

EMG_INLINE float predicted_lsf(const emg_acelp_spectrum *spectrum, int i) {
    return emg_lsf_mean[i] + MA_WEIGHT * spectrum->residual[i];
}

void ISA(emg_spectrum_init)(emg_acelp_spectrum *spectrum) {
    for (int i = 0; i < ORDER; i++) {
        spectrum->residual[i] = 0;
        spectrum->lsp[i] = lsf_cosine(emg_lsf_mean[i]);
    }
}

/* Computes the weights of the LSFs' squared errors. Close LSFs weigh most, since they make a
 * spectral peak. */
static void lsf_weights(float lsf[LP_SETS][ORDER], float weights[ORDER]) {
    float gaps[2 * LANES] = {0}, closeness[2 * LANES];
    gaps[0] = lsf[0][0] + lsf[1][0];
    for (int i = 1; i < ORDER; i++)
        gaps[i] = (lsf[0][i] - lsf[0][i - 1]) + (lsf[1][i] - lsf[1][i - 1]);
    gaps[ORDER] = 2 * LSF_NYQUIST - lsf[0][ORDER - 1] - lsf[1][ORDER - 1];
    for (int i = 0; i < 2 * LANES; i++)
        closeness[i] = 1 / (0.5f * fabsf(gaps[i]) + LSF_WEIGHT_SOFTENING);
    for (int i = 0; i < ORDER; i++)
        weights[i] = (closeness[i] + closeness[i + 1]) * (closeness[i] + closeness[i + 1]);
}

/* Returns the codebook entry nearest to `target`. An error in the second LSF of either set counts
 * `weight` times as much as one in the first. */
static int nearest_entry(int first, int count, const float target[4], float weight) {
    f32x8 best = f8_set(INFINITY);
    i32x8 entries = i8_ramp();
    for (int start = first; start < first + count; start += 8 * LANES) {
        EMG_UNROLL
        for (int entry = 0; entry < 8 * LANES; entry += LANES) {
            f32x8 squares[4];
            EMG_UNROLL
            for (int row = 0; row < 4; row++) {
                f32x8 residual =
                    f8_sub(f8_set(target[row]), f8_load(emg_lsf_codebook[row] + start + entry));
                squares[row] = f8_mul(residual, residual);
            }
            f32x8 error = f8_mac(f8_add(squares[0], squares[2]), f8_set(weight),
                                 f8_add(squares[1], squares[3]));
            best = f8_min(f8_tag_with(error, ENTRY_TAG_BITS, entries), best);
            entries = i8_add(entries, i8_set(LANES));
        }
    }
    return tag_of(f8_least(best), ENTRY_TAG_BITS);
}

void ISA(emg_lsf_quantise)(const emg_acelp_spectrum *spectrum, float lsf[LP_SETS][ORDER],
                           uint16_t indices[LSF_SPLITS]) {
    float scaled[LP_SETS][ORDER], weights[ORDER];
    for (int set = 0; set < LP_SETS; set++)
        for (int i = 0; i < ORDER; i++) scaled[set][i] = lsf[set][i] * LSF_UNITS_PER_RADIAN;
    lsf_weights(scaled, weights);

    for (int split = 0, first = 0; split < LSF_SPLITS; first += 1 << lsf_split_bits(split++)) {
        float target[4], weight = weights[2 * split + 1] / weights[2 * split];
        for (int row = 0; row < 4; row++) {
            int i = 2 * split + row % 2;
            target[row] = scaled[row / 2][i] - predicted_lsf(spectrum, i);
        }
        indices[split] = (uint16_t)nearest_entry(first, 1 << lsf_split_bits(split), target, weight);
    }
}

/* Keeps the LSFs ascending, apart and inside (0, pi), which makes the filter stable. */
static void enforce_gaps(float lsf[ORDER]) {
    float lowest = LSF_MIN_GAP;
    for (int i = 0; i < ORDER; i++) {
        float highest = LSF_NYQUIST - LSF_MIN_GAP * (float)(ORDER - i);
        float value = lsf[i] > lowest ? lsf[i] : lowest;
        lsf[i] = value < highest ? value : highest;
        lowest = lsf[i] + LSF_MIN_GAP;
    }
}

void ISA(emg_lsf_decode)(emg_acelp_spectrum *spectrum, const uint16_t indices[LSF_SPLITS],
                         double lpc[ORDER + 1][SUBFRAMES]) {
    float lsf[LP_SETS][ORDER];
    for (int split = 0, first = 0; split < LSF_SPLITS; first += 1 << lsf_split_bits(split++)) {
        for (int row = 0; row < 2; row++) {
            int i = 2 * split + row, entry = first + indices[split];
            float predicted = predicted_lsf(spectrum, i);
            spectrum->residual[i] = emg_lsf_codebook[2 + row][entry];
            lsf[0][i] = predicted + emg_lsf_codebook[row][entry];
            lsf[1][i] = predicted + spectrum->residual[i];
        }
    }
    double cosines[LP_SETS][ORDER], lsp[ORDER][SUBFRAMES];
    for (int set = 0; set < LP_SETS; set++) enforce_gaps(lsf[set]);
    for (int set = 0; set < LP_SETS; set++)
        for (int i = 0; i < ORDER; i++) cosines[set][i] = lsf_cosine(lsf[set][i]);
    for (int i = 0; i < ORDER; i++) {
        lsp[i][0] = 0.5 * (spectrum->lsp[i] + cosines[0][i]);
        lsp[i][1] = cosines[0][i];
        lsp[i][2] = 0.5 * (cosines[0][i] + cosines[1][i]);
        lsp[i][3] = spectrum->lsp[i] = cosines[1][i];
    }
    ISA(emg_lsp_to_lpc)(lsp, lpc);
}
