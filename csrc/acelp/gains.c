#include "acelp/gains.h"

#include "dsp/vec.h"

enum { GAIN_TAG_BITS = 5, MAX_PULL_BACK = 4 };

EMG_INLINE float level_gain(int level) {
    uint32_t exponent =
        (uint32_t)(127 + level / LEVELS_PER_OCTAVE - UNIT_LEVEL / LEVELS_PER_OCTAVE);
    uint32_t word = exponent << 23;
    float octave;
    memcpy(&octave, &word, sizeof octave);
    return level ? octave * emg_octave_steps[level % LEVELS_PER_OCTAVE] : 0;
}

EMG_INLINE int stepped_level(int predicted_level, int index) {
    return clamp_int(predicted_level + emg_level_steps[index], 0, LEVELS - 1);
}

float ISA(emg_code_gain_decode)(const struct emg_acelp_subframe *indices, int *predicted_level) {
    if (indices->pitch_gain == RESTART) {
        *predicted_level = (indices->lag * CODE_GAINS + indices->code_gain) % LEVELS;
        return level_gain(*predicted_level);
    }
    /* A small step is partly chance, so the prediction follows only half of it. */
    int level = stepped_level(*predicted_level, indices->code_gain);
    *predicted_level =
        level - clamp_int((level - *predicted_level) / 2, -MAX_PULL_BACK, MAX_PULL_BACK);
    return level_gain(level);
}

EMG_INLINE int nearest_gain(const float *table, int count, float wanted) {
    f32x8 best = f8_set(INFINITY), target = f8_clamp(f8_set(wanted), -64, 64);
    for (int i = 0; i < count; i += LANES)
        best = f8_min(f8_tag(f8_abs(f8_sub(f8_load(table + i), target)), GAIN_TAG_BITS, i), best);
    return tag_of(f8_least(best), GAIN_TAG_BITS);
}

EMG_INLINE float gain_error(const gain_problem *problem, float pitch, float code) {
    return pitch * (pitch * problem->pitch_energy - 2 * problem->pitch_match) +
           code *
               (code * problem->code_energy + 2 * (pitch * problem->overlap - problem->code_match));
}

static float restart_if_better(const gain_problem *problem, float error,
                               struct emg_acelp_subframe *indices) {
    float gain = problem->code_match / problem->code_energy;
    if (-gain * problem->code_match > error) return error;
    int level = 0;
    if (gain > ACELP_SILENCE)
        level =
            clamp_int((int)(LEVELS_PER_OCTAVE * log2f(gain) + (UNIT_LEVEL + 0.5f)), 0, LEVELS - 1);
    float restart_error = gain_error(problem, 0, level_gain(level));
    if (restart_error > error) return error;
    indices->pitch_gain = RESTART;
    indices->lag = (uint16_t)(level / CODE_GAINS);
    indices->code_gain = (uint16_t)(level % CODE_GAINS);
    return restart_error;
}

float ISA(emg_gains_quantise)(const gain_problem *problem, int predicted_level,
                              struct emg_acelp_subframe *indices) {
    float code_per_pitch = problem->overlap / problem->code_energy;
    float code_alone = problem->code_match / problem->code_energy;
    float free_energy = problem->pitch_energy * 1.001f - code_per_pitch * problem->overlap;
    float best_pitch = (problem->pitch_match - code_alone * problem->overlap) / free_energy;

    int pitch_index = nearest_gain(emg_pitch_gains, PITCH_GAINS, best_pitch);
    float pitch = emg_pitch_gains[pitch_index];
    float ratio =
        (code_alone - pitch * code_per_pitch) / (level_gain(predicted_level) + ACELP_TINY_ENERGY);
    int code_index = nearest_gain(emg_level_ratios, CODE_GAINS, ratio);

    indices->pitch_gain = (uint16_t)pitch_index;
    indices->code_gain = (uint16_t)code_index;
    float error =
        gain_error(problem, pitch, level_gain(stepped_level(predicted_level, code_index)));
    return restart_if_better(problem, pitch_index == RESTART ? INFINITY : error, indices);
}
