#include "predictive/pre_analysis.h"

#include "dsp/integer.h"

/* When every value is in use, about as many values are followed by the next integer as occur
 * twice. */
int emg_uses_every_value(const int32_t *sorted, size_t count) {
    size_t successors = 0, twins = 0;
    for (size_t i = 1; i < count; i++) successors += wrapping_sub(sorted[i], sorted[i - 1]) == 1;
    for (size_t i = 2; i < count; i++)
        twins += (sorted[i] == sorted[i - 1]) & (sorted[i - 1] != sorted[i - 2]);
    return successors >= 3 && 4 * successors >= 3 * twins;
}

int emg_wanders(const int64_t *samples, size_t count) {
    size_t rises = 0, falls = 0, changes_twice = 0;
    for (size_t i = 1; i < count; i++) {
        rises += samples[i] > samples[i - 1];
        falls += samples[i] < samples[i - 1];
        changes_twice += i > 1 && samples[i] != samples[i - 1] && samples[i - 1] != samples[i - 2];
    }
    return rises > 1 && falls > 1 && changes_twice > 0;
}
