#include "acelp/study.h"

#include "acelp/codebook.h"
#include "acelp/pitch.h"

int emg_study_open_loop(const float *signal) {
    float scores[LAG_COUNT];
    int lag;
    ISA(emg_open_loop_scores)(signal + HISTORY, scores);
    ISA(emg_open_loop_peaks)(scores, lag_range_of(0, 0), 1, &lag);
    return lag / LAG_FRACTIONS;
}

float emg_study_closed_loop(const float *target, const float *response, const float *history,
                            int centre, int reach, float *vector) {
    search_filter filter;
    float backward[SUBFRAME], excitation[HISTORY + SUBFRAME];
    pitch_candidate best;
    search_filter_set(&filter, response);
    filter_backward(&filter.reversed, target, backward);
    memcpy(excitation, history, HISTORY * sizeof(float));
    ISA(emg_closed_loop_search)(excitation + HISTORY, backward, &filter, lag_range_of(0, 0),
                                LAG_FRACTIONS * centre, reach, &best);
    memcpy(vector, best.vector, sizeof best.vector);
    return (float)best.lag / LAG_FRACTIONS;
}

void emg_study_codebook(const float *target, const float *response, int pulses, int first_track,
                        float *code) {
    search_filter filter;
    codebook_problem problem;
    float backward[SUBFRAME], no_discount[SUBFRAME] = {0};
    uint16_t indices[TRACKS];
    search_filter_set(&filter, response);
    filter_backward(&filter.reversed, target, backward);
    ISA(emg_codebook_prepare)(&problem, &filter, backward, no_discount);
    codebook_effort effort = {pulses / TRACKS, 8, first_track};
    float energy = dot_product(target, target, SUBFRAME);
    float gain = ISA(emg_codebook_gain)(&problem, energy, effort.track_pulses);
    ISA(emg_codebook_search)(&problem, gain, effort, indices);
    emg_code_vector(indices, effort.track_pulses, code);
}
