#include "dsp/energies.h"

#include <math.h>

/* The sums from which a line is fitted. */
typedef struct {
    double count, times, squared_times, values, moments;
} line_sums;

static line_sums sum_known(const double *samples, int length) {
    line_sums sums = {0, 0, 0, 0, 0};
    for (int t = 0; t < length; t++) {
        if (isnan(samples[t])) continue;
        sums.count += 1, sums.times += t, sums.squared_times += (double)t * t;
        sums.values += samples[t], sums.moments += samples[t] * t;
    }
    return sums;
}

/* The residuals are summed in a second pass, since a steep line would swamp them in one. */
static double detrended_energy(const double *samples, int length) {
    line_sums sums = sum_known(samples, length);
    if (sums.count <= 2) return 0;
    double slope = (sums.moments - sums.values * sums.times / sums.count) /
                   (sums.squared_times - sums.times * sums.times / sums.count);
    double intercept = (sums.values - slope * sums.times) / sums.count, energy = 0;
    for (int t = 0; t < length; t++) {
        double residual = samples[t] - intercept - slope * t;
        if (!isnan(samples[t])) energy += residual * residual;
    }
    return energy;
}

void emg_detrended_energies(const double *signal, const int32_t *edges, int windows,
                            double *energies) {
    for (int i = 0; i < windows; i++)
        energies[i] = detrended_energy(signal + edges[i], edges[i + 1] - edges[i]);
}

/* The slices are summed side by side, so that no addition waits for the one before. */
void emg_slice_powers(const float *signal, int cells, int width, double *powers) {
    for (int cell = 0; cell < cells; cell++, signal += CELL_SLICES * width) {
        float sums[CELL_SLICES] = {0}, squares[CELL_SLICES] = {0}, mean = 0;
        for (int i = 0; i < width; i++)
            for (int s = 0; s < CELL_SLICES; s++) sums[s] += signal[CELL_SLICES * i + s];
        for (int s = 0; s < CELL_SLICES; s++) mean += sums[s] / (float)(CELL_SLICES * width);
        for (int i = 0; i < width; i++)
            for (int s = 0; s < CELL_SLICES; s++)
                squares[s] += (signal[s * width + i] - mean) * (signal[s * width + i] - mean);
        for (int s = 0; s < CELL_SLICES; s++) *powers++ = (double)squares[s] / width;
    }
}
