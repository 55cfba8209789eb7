#include "dsp/samples.h"

/* Adding and subtracting this rounds to an integer; sizes that it would not are limited anyway. */
#define ROUNDER 0x1.8p52

EMG_INLINE void make_samples(sample_recipe recipe, int signals, int length, void *samples,
                             int size) {
    double limit = size == 2 ? 0x1p15 : 0x1p31, low = -limit - recipe.centre,
           high = limit - 1 - recipe.centre;
    for (int i = 0; i < length; i++) {
        double value = recipe.signals[0][i] * recipe.gains[0];
        if (signals == 2) value += recipe.signals[1][i] * recipe.gains[1];
        if (recipe.additions) value += recipe.additions[i];
        value = value > low ? value : low;
        value = value < high ? value : high;
        int32_t sample = (int32_t)((value + ROUNDER) - (ROUNDER - recipe.centre));
        if (size == 2) ((int16_t *)samples)[i] = (int16_t)sample;
        else ((int32_t *)samples)[i] = sample;
    }
}

void ISA(emg_make_samples)(const sample_recipe *recipe, int length, void *samples, int size) {
    if (size == 2 && recipe->signals[1]) make_samples(*recipe, 2, length, samples, 2);
    else if (size == 2) make_samples(*recipe, 1, length, samples, 2);
    else if (recipe->signals[1]) make_samples(*recipe, 2, length, samples, 4);
    else make_samples(*recipe, 1, length, samples, 4);
}

double ISA(emg_squared_error)(const void *samples, const void *originals, int length, int size) {
    if (size == 2) {
        uint64_t total = 0;
        for (int i = 0; i < length; i++) {
            uint32_t miss =
                (uint32_t)(((const int16_t *)samples)[i] - ((const int16_t *)originals)[i]);
            total += miss * miss;
        }
        return (double)total;
    }
    double total = 0;
    for (int i = 0; i < length; i++) {
        double miss = (double)((const int32_t *)samples)[i] - ((const int32_t *)originals)[i];
        total += miss * miss;
    }
    return total;
}

void ISA(emg_sum_deviations)(const void *samples, int length, int size, int32_t centre,
                             double sums[2]) {
    int64_t sum = 0;
    uint64_t exact = 0;
    double squares = 0;
    for (int i = 0; size == 2 && i < length; i++) {
        int32_t distance = ((const int16_t *)samples)[i] - centre;
        sum += distance, exact += (uint32_t)distance * (uint32_t)distance;
    }
    for (int i = 0; size == 4 && i < length; i++) {
        int64_t distance = (int64_t)((const int32_t *)samples)[i] - centre;
        sum += distance, squares += (double)distance * (double)distance;
    }
    sums[0] = (double)sum, sums[1] = (double)exact + squares;
}

void ISA(emg_scale_deviations)(const void *samples, int length, int size, int32_t centre,
                               double gain, float *signal) {
    for (int i = 0; size == 2 && i < length; i++)
        signal[i] = (float)(((const int16_t *)samples)[i] - centre) * (float)gain;
    for (int i = 0; size == 4 && i < length; i++)
        signal[i] = (float)(((double)((const int32_t *)samples)[i] - centre) * gain);
}
