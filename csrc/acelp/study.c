#include "acelp/study.h"

#include "acelp/codebook.h"
#include "acelp/open_loop.h"

int emg_study_open_loop(const float *signal) {
    open_loop_signal prepared;
    float padded[HISTORY + SUBFRAME + 1] = {0};
    int lag;
    memcpy(padded, signal, (HISTORY + SUBFRAME) * sizeof(float));
    ISA(emg_open_loop_prepare)(padded, HISTORY + SUBFRAME, &prepared);
    ISA(emg_open_loop_peaks)(&prepared, 0, lag_range_of(0, 0), 1, &lag);
    return lag / LAG_FRACTIONS;
}

float emg_study_closed_loop(const float *target, const float *response, const float *history,
                            int centre, int reach, float *vector) {
    search_filter filter;
    float backward[SUBFRAME], excitation[HISTORY + SUBFRAME];
    pitch_candidate best;
    search_filter_set(&filter, response);
    filter_backward(&filter, target, backward);
    memcpy(excitation, history, HISTORY * sizeof(float));
    ISA(emg_closed_loop_search)(excitation + HISTORY, backward, &filter, lag_range_of(0, 0),
                                LAG_FRACTIONS * centre, reach, &best);
    ISA(emg_adaptive_vector)(excitation + HISTORY, best.lag);
    memcpy(vector, excitation + HISTORY, SUBFRAME * sizeof(float));
    return (float)best.lag / LAG_FRACTIONS;
}

void emg_study_codebook(const float *target, const float *response, int pulses, int first_track,
                        float *code) {
    search_filter filter;
    codebook_problem problem;
    float backward[SUBFRAME];
    pulse found[TRACKS][MAX_TRACK_PULSES];
    uint16_t indices[TRACKS];
    search_filter_set(&filter, response);
    filter_backward(&filter, target, backward);
    ISA(emg_codebook_prepare)(&problem, &filter);
    ISA(emg_codebook_aim)(&problem, backward);
    codebook_effort effort = {pulses / TRACKS, 4, first_track};
    float energy = dot_product(target, target, SUBFRAME);
    float gain = ISA(emg_codebook_gain)(&problem, energy, effort.track_pulses);
    ISA(emg_codebook_search)(&problem, gain, effort, found);
    emg_track_indices(found, effort.track_pulses, indices);
    emg_code_vector(indices, effort.track_pulses, code);
}
