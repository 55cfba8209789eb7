#include "acelp/lpc.h"

#include "acelp/tables.h"
#include "dsp/vec.h"

/* A noise floor and a Gaussian lag window keep the filter's peaks moderate. That gives up
 * prediction gain on oversampled signals, but ten pulses steer a sharper filter so poorly that the
 * coded error is lower this way. */
#define NOISE_FLOOR 3e-4
#define LAG_WINDOW_AT_1 0.998
#define MAX_REFLECTION 0.99995
#define PI 3.14159265f

enum { HALF_ORDER = ORDER / 2, LAG_PADDING = 2 * LANES };

static void autocorrelate(const float *samples, const float *window, double r[ORDER + 1]) {
    float windowed[LP_WINDOW + LAG_PADDING];
    for (int n = 0; n < LP_WINDOW; n++) windowed[n] = samples[n] * window[n];
    memset(windowed + LP_WINDOW, 0, LAG_PADDING * sizeof(float));

    f32x8 sums[ORDER + 1];
    EMG_UNROLL
    for (int lag = 0; lag <= ORDER; lag++) sums[lag] = f8_zero();
    for (int n = 0; n < LP_WINDOW; n += LANES) {
        f32x8 here = f8_load(windowed + n);
        EMG_UNROLL
        for (int lag = 0; lag <= ORDER; lag++)
            sums[lag] = f8_mac(sums[lag], here, f8_load(windowed + n + lag));
    }
    double taper = 1, ratio = LAG_WINDOW_AT_1;
    EMG_UNROLL
    for (int lag = 0; lag <= ORDER; lag++) {
        r[lag] = f8_sum(sums[lag]) * taper;
        taper *= ratio;
        ratio *= LAG_WINDOW_AT_1 * LAG_WINDOW_AT_1;
    }
    r[0] = r[0] * (1 + NOISE_FLOOR) + ACELP_TINY_ENERGY;
}

/* Schur's recursion, for both sets together so that their divisions overlap. */
void ISA(emg_lp_analyse)(const float *samples, double reflection[LP_SETS][ORDER]) {
    double forward[LP_SETS][ORDER + 1], backward[LP_SETS][ORDER + 1];
    for (int set = 0; set < LP_SETS; set++)
        autocorrelate(samples, emg_lp_windows[set], forward[set]);
    memcpy(backward, forward, sizeof backward);

    EMG_UNROLL
    for (int order = 1; order <= ORDER; order++) {
        EMG_UNROLL
        for (int set = 0; set < LP_SETS; set++) {
            double *f = forward[set] + order, *b = backward[set];
            double k = -f[0] / b[0];
            if (!(fabs(k) < MAX_REFLECTION)) k = 0;
            reflection[set][order - 1] = k;
            EMG_UNROLL
            for (int i = 0; i <= ORDER - order; i++) {
                double before = f[i];
                f[i] += k * b[i];
                b[i] += k * before;
            }
        }
    }
}

/* The sum polynomial of A(z), in s = 2 + 2 cos(w), is the last of the sequence
 * R[m+1] = (s - centre[m]) R[m] - coupling[m] R[m-1], which follows from the split Levinson
 * recursion. The difference polynomial is the same for A(-z), so in s = 2 - 2 cos(w). */
typedef struct {
    float centre[HALF_ORDER], coupling[HALF_ORDER];
} sturm_sequence;

static sturm_sequence sturm_from_reflection(const double *reflection, double odd_sign) {
    sturm_sequence sequence;
    double k_before = 1, beta_before = 0;
    for (int m = 0; m < HALF_ORDER; m++) {
        double k_odd = odd_sign * reflection[2 * m], k_even = reflection[2 * m + 1];
        double beta_odd = (1 + k_before) * (1 - k_odd), beta_even = (1 + k_odd) * (1 - k_even);
        sequence.centre[m] = (float)(beta_odd + beta_even);
        sequence.coupling[m] = (float)(beta_before * beta_odd);
        k_before = k_even;
        beta_before = beta_even;
    }
    return sequence;
}

/* Counts the roots above s, which is how often the Sturm sequence changes sign. */
EMG_INLINE i32x8 roots_above(const sturm_sequence *sequence, f32x8 s) {
    f32x8 before = f8_set(1), value = f8_sub(s, f8_set(sequence->centre[0]));
    i32x8 changes = i8_shr(f8_bits(value), 31);
    EMG_UNROLL
    for (int m = 1; m < HALF_ORDER; m++) {
        f32x8 next = f8_sub(f8_mul(f8_sub(s, f8_set(sequence->centre[m])), value),
                            f8_mul(f8_set(sequence->coupling[m]), before));
        changes = i8_add(changes, i8_shr(i8_xor(f8_bits(next), f8_bits(value)), 31));
        before = value;
        value = next;
    }
    return changes;
}

/* Returns the angle w at which 2 + 2 cos(w) is s, by formula 4.4.46 of Abramowitz and Stegun. */
EMG_INLINE f32x8 angle_of(f32x8 s) {
    static const float terms[] = {-0.0012624911f, 0.0066700901f, -0.0170881256f, 0.0308918810f,
                                  -0.0501743046f, 0.0889789874f, -0.2145988016f, 1.5707963050f};
    f32x8 cosine = f8_mac(f8_set(-1), f8_set(0.5f), s), size = f8_abs(cosine);
    f32x8 series = f8_set(terms[0]);
    EMG_UNROLL
    for (int i = 1; i < 8; i++) series = f8_mac(f8_set(terms[i]), series, size);
    f32x8 angle = f8_mul(series, f8_sqrt(f8_sub(f8_set(1), size)));
    return f8_select(f8_less(cosine, f8_zero()), f8_sub(f8_set(PI), angle), angle);
}

/* Lane i bisects for the i-th largest root. Counting roots cannot miss a close pair, as a search
 * for sign changes at fixed points does on oversampled signals. */
void ISA(emg_reflection_to_lsf)(double reflection[LP_SETS][ORDER], int bisections,
                                float lsf[LP_SETS][ORDER]) {
    enum { POLYNOMIALS = 2 * LP_SETS };
    sturm_sequence sequences[POLYNOMIALS];
    f32x8 roots[POLYNOMIALS];
    for (int p = 0; p < POLYNOMIALS; p++) {
        sequences[p] = sturm_from_reflection(reflection[p / 2], p % 2 ? -1 : 1);
        roots[p] = f8_set(2);
    }
    float step = 1;
    for (int round = 0; round < bisections; round++, step *= 0.5f) {
        EMG_UNROLL
        for (int p = 0; p < POLYNOMIALS; p++) {
            i32x8 is_above = i8_less(i8_ramp(), roots_above(&sequences[p], roots[p]));
            roots[p] = f8_add(roots[p], f8_select(is_above, f8_set(step), f8_set(-step)));
        }
    }
    for (int set = 0; set < LP_SETS; set++) {
        float sum[LANES], difference[LANES];
        f8_store(sum, angle_of(roots[2 * set]));
        f8_store(difference, angle_of(roots[2 * set + 1]));
        for (int i = 0; i < HALF_ORDER; i++) {
            lsf[set][2 * i] = sum[i];
            lsf[set][2 * i + 1] = PI - difference[HALF_ORDER - 1 - i];
        }
    }
}

/* Computes the first half of the product of 1 - 2 lsp / z + 1 / z^2 over every other LSP. */
EMG_INLINE void expand_pairs(double lsp[][SUBFRAMES], double product[HALF_ORDER + 1][SUBFRAMES]) {
    for (int s = 0; s < SUBFRAMES; s++) {
        product[0][s] = 1;
        product[1][s] = -2 * lsp[0][s];
    }
    EMG_UNROLL
    for (int m = 2; m <= HALF_ORDER; m++) {
        double middle[SUBFRAMES];
        for (int s = 0; s < SUBFRAMES; s++) middle[s] = -2 * lsp[2 * m - 2][s];
        for (int s = 0; s < SUBFRAMES; s++) product[m][s] = product[m - 2][s];
        EMG_UNROLL
        for (int i = m; i >= 2; i--)
            for (int s = 0; s < SUBFRAMES; s++)
                product[i][s] += middle[s] * product[i - 1][s] + product[i - 2][s];
        for (int s = 0; s < SUBFRAMES; s++) product[1][s] += middle[s];
    }
}

void ISA(emg_lsp_to_lpc)(double lsp[ORDER][SUBFRAMES], double lpc[ORDER + 1][SUBFRAMES]) {
    double p[HALF_ORDER + 1][SUBFRAMES], q[HALF_ORDER + 1][SUBFRAMES];
    expand_pairs(lsp, p);
    expand_pairs(lsp + 1, q);
    for (int s = 0; s < SUBFRAMES; s++) lpc[0][s] = 1;
    for (int i = 1; i <= HALF_ORDER; i++) {
        for (int s = 0; s < SUBFRAMES; s++) {
            double sum = p[i][s] + p[i - 1][s], difference = q[i][s] - q[i - 1][s];
            lpc[i][s] = 0.5 * (sum + difference);
            lpc[ORDER + 1 - i][s] = 0.5 * (sum - difference);
        }
    }
}
