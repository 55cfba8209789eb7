/* The encoder's frame loop, which searches for each subframe's lag, code and gains. */
#include "acelp/codebook.h"
#include "acelp/gains.h"
#include "acelp/lpc.h"
#include "acelp/lsf.h"
#include "acelp/open_loop.h"
#include "acelp/synthesis.h"
#include "acelp/target.h"

enum { LSF_BISECTIONS = 12, MAX_PEAKS = 6, MAX_SURVIVORS = 4 };

/* Excitation is whiter than the input, so the open loop finds better lags after a pre-emphasis. */
#define EMPHASIS 0.7f

/* The energy left for the code is at least this share, since the boost can make a good pitch vector
 * seem to explain more than the whole target. */
#define MIN_ENERGY_LEFT 0.01f

/* How an open-loop peak is refined: not at all, or by one of the two closed loops. */
typedef enum { AS_IT_IS, BY_MATCH, BY_SYNTHESIS } lag_refinement;

typedef struct {
    int peaks; /* open-loop peaks, each of which gets a codebook search */
    lag_refinement refinement;
    int starts, branches; /* of the codebook search */
    int survivors;        /* excitations kept from one subframe to the next */
} search_limits;

static const search_limits limits_by_effort[] = {
    [EMG_FAST] = {1, AS_IT_IS, 1, 1, 1},
    [EMG_NORMAL] = {1, BY_MATCH, 1, 2, 1},
    [EMG_BEST] = {MAX_PEAKS, BY_SYNTHESIS, 2, 4, MAX_SURVIVORS},
};

/* Live frames restart the gain, which costs a subframe its pitch vector. This wider search more
 * than makes up for that. */
static const search_limits restarting_limits = {3, BY_SYNTHESIS, 1, 4, 1};

/* The target's boost (see target.h) by pulses a track. Finer codes shrink the signal less. */
static const float boosts[MAX_TRACK_PULSES] = {0.38f, 0.22f, 0.13f, 0.09f};

/* One way to code the frame so far. */
typedef struct {
    emg_acelp_synthesis state;
    struct emg_acelp_subframe indices[SUBFRAMES];
    float error;
} path;

/* One way to go on from a path. */
typedef struct {
    int parent;
    float error;
    struct emg_acelp_subframe indices;
} extension;

/* The best extensions found, in order. */
typedef struct {
    extension entries[MAX_SURVIVORS];
    int count, capacity;
} shortlist;

typedef struct {
    const search_limits *limits;
    int track_pulses, subframe, must_restart;
    const subframe_model *model;
    open_loop_signal open_loop;
    codebook_problem codebook;
    shortlist best;
} subframe_search;

static void offer(shortlist *list, const extension *offered) {
    int place = list->count;
    while (place > 0 && offered->error <= list->entries[place - 1].error) place--;
    if (place == list->capacity) return;
    if (place < list->count && offered->error == list->entries[place].error) return; /* a repeat */
    if (list->count < list->capacity) list->count++;
    for (int i = list->count - 1; i > place; i--) list->entries[i] = list->entries[i - 1];
    list->entries[place] = *offered;
}

/* Sets up the search for what the pitch vector leaves of the target, and returns that energy. */
static float aim_codebook(const subframe_target *target, const pitch_candidate *pitch,
                          const float *shared, codebook_problem *problem) {
    float left[SUBFRAME];
    float limit = emg_pitch_gains[PITCH_GAINS - 1];
    float gain = f8_first(f8_clamp(f8_set(pitch->correlation / pitch->energy), -limit, limit));
    for (int n = 0; n < SUBFRAME; n++) left[n] = target->backward[n] - gain * shared[n];
    ISA(emg_codebook_aim)(problem, left);
    float energy = target->energy - gain * (2 * pitch->correlation - gain * pitch->energy);
    return energy > MIN_ENERGY_LEFT * target->energy ? energy : MIN_ENERGY_LEFT * target->energy;
}

/* Estimates the code gain from the energies of both the target and the residual. The target's alone
 * is a poor guide behind a sharp filter. */
static float guess_gain(const subframe_search *search, float energy_left, float target_energy) {
    float by_target = ISA(emg_codebook_gain)(&search->codebook, energy_left, search->track_pulses);
    float share = energy_left / (target_energy + ACELP_TINY_ENERGY);
    float by_residual =
        sqrtf(share * search->model->residual_energy / (float)(TRACKS * search->track_pulses));
    float mean = sqrtf(by_target * sqrtf(by_target * by_residual));
    return mean > 0.5f * by_target ? mean : 0.5f * by_target;
}

static gain_problem measure_code(const subframe_target *target, const pitch_candidate *pitch,
                                 const float *shared, pulse pulses[TRACKS][MAX_TRACK_PULSES],
                                 int track_pulses, float energy) {
    gain_problem gains = {.pitch_energy = pitch->energy,
                          .pitch_match = pitch->correlation,
                          .code_energy = fabsf(energy) + ACELP_TINY_ENERGY};
    for (int i = 0; i < track_pulses; i++) {
        for (size_t t = 0; t < TRACKS; t++) {
            size_t position = t + TRACKS * (size_t)pulse_slot(pulses[t][i]);
            gains.code_match += pulse_height(pulses[t][i]) * target->backward[position];
            gains.overlap += pulse_height(pulses[t][i]) * shared[position];
        }
    }
    return gains;
}

/* Offers codes and gains that go with one lag. `base` has all but those. */
static void search_codes(subframe_search *search, const subframe_target *target,
                         const pitch_candidate *pitch, int predicted_level, const extension *base) {
    float shared[SUBFRAME]; /* each pulse's overlap with the pitch vector */
    filter_backward(&search->model->filter, pitch->filtered, shared);
    float energy = aim_codebook(target, pitch, shared, &search->codebook);
    float gain = guess_gain(search, energy, target->energy);

    for (int start = 0; start < search->limits->starts; start++) {
        extension trial = *base;
        pulse pulses[TRACKS][MAX_TRACK_PULSES];
        codebook_effort effort = {search->track_pulses, search->limits->branches, start};
        float code_energy = ISA(emg_codebook_search)(&search->codebook, gain, effort, pulses);
        emg_track_indices(pulses, search->track_pulses, trial.indices.tracks);
        gain_problem gains =
            measure_code(target, pitch, shared, pulses, search->track_pulses, code_energy);
        trial.error += ISA(emg_gains_quantise)(&gains, predicted_level, &trial.indices);
        offer(&search->best, &trial);
    }
}

static void extend_path(subframe_search *search, path *paths, int parent) {
    const search_limits *limits = search->limits;
    emg_acelp_synthesis *state = &paths[parent].state;
    subframe_target target;
    ISA(emg_subframe_target)
    (search->model, state->output, boosts[search->track_pulses - 1], &target);

    extension base = {.parent = parent, .error = paths[parent].error + target.energy};
    if (search->must_restart) {
        const pitch_candidate none = {.energy = ACELP_TINY_ENERGY};
        search_codes(search, &target, &none, state->predicted_level, &base);
        return;
    }

    lag_range range = lag_range_of(search->subframe, state->quarter_lag);
    float *excitation = state->excitation + HISTORY;
    const search_filter *filter = &search->model->filter;
    int lags[MAX_PEAKS];
    ISA(emg_open_loop_peaks)(&search->open_loop, search->subframe, range, limits->peaks, lags);
    for (int i = 0; i < limits->peaks; i++) {
        pitch_candidate pitch;
        int lag = lags[i];
        if (limits->refinement == BY_MATCH)
            lag = ISA(emg_matching_lag)(excitation, target.backward, range, lag);
        if (limits->refinement == BY_SYNTHESIS)
            ISA(emg_closed_loop_search)(excitation, target.backward, filter, range, lag, 1, &pitch);
        else ISA(emg_try_lag)(excitation, target.backward, filter, lag, &pitch);
        base.indices.lag = (uint16_t)((pitch.lag - range.first) / range.step);
        search_codes(search, &target, &pitch, state->predicted_level, &base);
    }
}

static void prepare_open_loop(const float *input, open_loop_signal *signal) {
    float emphasised[HISTORY + FRAME + 1];
    emphasised[0] = emphasised[HISTORY + FRAME] = 0;
    for (int n = 1; n < HISTORY + FRAME; n++) emphasised[n] = input[n] - EMPHASIS * input[n - 1];
    ISA(emg_open_loop_prepare)(emphasised, HISTORY + FRAME, signal);
}

static void take_input(emg_acelp_encoder *encoder, const float *samples) {
    memcpy(encoder->input, encoder->input + FRAME, HISTORY * sizeof(float));
    for (int n = 0; n < FRAME; n += LANES) {
        f32x8 sample = f8_load(samples + n);
        sample = f8_select(f8_less(f8_set(ACELP_SILENCE), f8_abs(sample)), sample, f8_zero());
        f8_store(encoder->input + HISTORY + n, f8_clamp(sample, -EMG_ACELP_PEAK, EMG_ACELP_PEAK));
    }
}

static void code_spectrum(emg_acelp_spectrum *spectrum, const float *input, uint16_t *indices,
                          double lpc[ORDER + 1][SUBFRAMES]) {
    double reflection[LP_SETS][ORDER];
    float lsf[LP_SETS][ORDER];
    ISA(emg_lp_analyse)(input + FRAME - LP_WINDOW, reflection);
    ISA(emg_reflection_to_lsf)(reflection, LSF_BISECTIONS, lsf);
    ISA(emg_lsf_quantise)(spectrum, lsf, indices);
    ISA(emg_lsf_decode)(spectrum, indices, lpc);
}

void ISA(emg_encode_frame)(emg_acelp_encoder *encoder, const float *samples,
                           emg_acelp_frame *frame) {
    const float *input = encoder->input + HISTORY;
    double lpc[ORDER + 1][SUBFRAMES], decoded[SUBFRAME];
    subframe_model models[SUBFRAMES];
    take_input(encoder, samples);
    code_spectrum(&encoder->decoder.spectrum, input, frame->lsf, lpc);
    ISA(emg_model_subframes)(input, lpc, models);

    path room[2][MAX_SURVIVORS], *paths = room[0];
    paths->state = encoder->decoder.synthesis;
    paths->error = 0;
    subframe_search search;
    search.limits = &limits_by_effort[encoder->effort];
    if (encoder->restarts_gain && encoder->effort == EMG_NORMAL) search.limits = &restarting_limits;
    search.track_pulses = encoder->decoder.pulses / TRACKS;
    prepare_open_loop(encoder->input, &search.open_loop);
    for (int s = 0, count = 1; s < SUBFRAMES; s++, count = search.best.count) {
        search.subframe = s;
        search.must_restart = encoder->restarts_gain && s == 0;
        search.model = &models[s];
        search.best.count = 0;
        /* A frame is sent at once, so only one path may survive its last subframe. */
        search.best.capacity = s == SUBFRAMES - 1 ? 1 : search.limits->survivors;
        ISA(emg_codebook_prepare)(&search.codebook, &models[s].filter);
        for (int parent = 0; parent < count; parent++) extend_path(&search, paths, parent);

        const path *parents = paths;
        if (search.limits->survivors > 1)
            paths = room[1 - s % 2]; /* a lone path goes on in place */
        for (int i = 0; i < search.best.count; i++) {
            const extension *chosen = &search.best.entries[i];
            path *next = &paths[i];
            if (paths != parents) *next = parents[chosen->parent];
            next->indices[s] = chosen->indices;
            /* Errors are kept relative to the best, or a loud subframe would swamp a quiet one. */
            next->error = chosen->error - search.best.entries[0].error;
            emg_acelp_parameters parameters;
            for (int k = 0; k <= ORDER; k++) parameters.lpc[k] = lpc[k][s];
            emg_code_vector(chosen->indices.tracks, search.track_pulses, parameters.code);
            ISA(emg_synthesise)(&next->state, s, &chosen->indices, &parameters, decoded);
        }
    }
    encoder->decoder.synthesis = paths->state;
    memcpy(frame->subframes, paths->indices, sizeof frame->subframes);
}
