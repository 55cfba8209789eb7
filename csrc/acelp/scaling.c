#include "acelp/scaling.h"

#include <math.h>

#include "dsp/vec.h"

/* Adding and subtracting this rounds to an integer. */
#define ROUNDER 0x1.8p52

static double peak_of(const double *values, size_t count) {
    enum { STRIDE = 4 * DOUBLE_LANES };
    double peaks[STRIDE] = {0}, peak = 0;
    size_t n = 0;
    for (; n + STRIDE <= count; n += STRIDE) {
        EMG_UNROLL
        for (size_t i = 0; i < STRIDE; i += DOUBLE_LANES)
            d4_store(peaks + i, d4_max(d4_load(peaks + i), d4_abs(d4_load(values + n + i))));
    }
    for (; n < count; n++) peak = fabs(values[n]) > peak ? fabs(values[n]) : peak;
    for (int i = 0; i < STRIDE; i++) peak = peaks[i] > peak ? peaks[i] : peak;
    return peak;
}

double ISA(emg_to_full_scale)(const double *values, size_t count, float *scaled) {
    double peak = peak_of(values, count);
    if (peak == 0) peak = 1;
    double gain = EMG_ACELP_PEAK / peak;
    for (size_t n = 0; n < count; n++) scaled[n] = (float)(values[n] * gain);
    return peak;
}

void ISA(emg_to_int16)(const double *values, size_t count, double scale, int16_t centre,
                       int16_t *samples) {
    double low = INT16_MIN - centre, high = INT16_MAX - centre;
    for (size_t n = 0; n < count; n++) {
        double value = values[n] * scale;
        value = value > low ? value : low;
        value = value < high ? value : high;
        samples[n] = (int16_t)(int32_t)((value + ROUNDER) - (ROUNDER - centre));
    }
}
