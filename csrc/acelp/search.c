#include "acelp/search.h"

#include "acelp/codebook.h"
#include "acelp/gains.h"
#include "acelp/lpc.h"
#include "acelp/lsf.h"
#include "acelp/pitch.h"
#include "acelp/synthesis.h"
#include "acelp/target.h"

enum { LSF_BISECTIONS = 17, MAX_PEAKS = 6, MAX_SURVIVORS = 4 };

/* How much of a code's overlap with the pitch vector is left to the pitch gain. At 1 the gain
 * would often have to leave its table, most of all behind a sharp filter. */
#define PITCH_DISCOUNT 0.4f

/* The boost can make a good pitch vector seem to explain more than all of the target. */
#define MIN_ENERGY_LEFT 0.01f

typedef struct {
    int peaks;           /* open-loop peaks that the closed loop examines */
    int reach;           /* whole lags tried on each side of a peak */
    int code_every_peak; /* search the codebook for each, not just for the best */
    int starts, width;   /* of the codebook search */
    int survivors;       /* excitations kept from one subframe to the next */
} search_plan;

static const search_plan plans[] = {
    [EMG_FAST] = {1, 0, 0, 1, 2, 1},
    [EMG_NORMAL] = {1, 1, 0, 1, 8, 1},
    [EMG_BEST] = {MAX_PEAKS, 1, 1, 2, 8, MAX_SURVIVORS},
};

/* Restarts cost a subframe its pitch vector. A wider search more than makes up for that. */
static const search_plan restarting_plan = {3, 1, 1, 1, 8, 1};

/* By pulses a track: finer codes shrink the signal less. */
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
    emg_acelp_parameters parameters;
} extension;

/* The best extensions found, in order. */
typedef struct {
    extension entries[MAX_SURVIVORS];
    int count, capacity;
} shortlist;

typedef struct {
    const search_plan *plan;
    int track_pulses, subframe, must_restart;
    const subframe_model *model;
    float lag_scores[LAG_COUNT];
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
static float prepare_codebook(const search_filter *filter, const subframe_target *target,
                              const pitch_candidate *pitch, codebook_problem *problem) {
    float shared[SUBFRAME], left[SUBFRAME];
    filter_backward(&filter->reversed, pitch->filtered, shared);
    float limit = emg_pitch_gains[PITCH_GAINS - 1];
    float gain = f8_first(f8_clamp(f8_set(pitch->correlation / pitch->energy), -limit, limit));
    float discount = sqrtf(PITCH_DISCOUNT / pitch->energy);
    for (int n = 0; n < SUBFRAME; n++) {
        left[n] = target->backward[n] - gain * shared[n];
        shared[n] *= discount;
    }
    ISA(emg_codebook_prepare)(problem, filter, left, shared);
    float energy = target->energy - gain * (2 * pitch->correlation - gain * pitch->energy);
    return energy > MIN_ENERGY_LEFT * target->energy ? energy : MIN_ENERGY_LEFT * target->energy;
}

/* Behind a sharp filter the target's energy is a poor guide, so the residual's has a say. */
static float guess_gain(const subframe_search *search, const codebook_problem *problem,
                        float energy_left, float target_energy) {
    float by_target = ISA(emg_codebook_gain)(problem, energy_left, search->track_pulses);
    float share = energy_left / (target_energy + ACELP_TINY_ENERGY);
    float by_residual =
        sqrtf(share * search->model->residual_energy / (float)(TRACKS * search->track_pulses));
    float mean = sqrtf(by_target * sqrtf(by_target * by_residual));
    return mean > 0.5f * by_target ? mean : 0.5f * by_target;
}

/* Offers codes and gains that go with one lag. `base` has all but those. */
static void search_codes(subframe_search *search, const subframe_target *target,
                         const pitch_candidate *pitch, int predicted_level, const extension *base) {
    const search_filter *filter = &search->model->filter;
    codebook_problem problem;
    float energy = prepare_codebook(filter, target, pitch, &problem);
    float gain = guess_gain(search, &problem, energy, target->energy);

    for (int start = 0; start < search->plan->starts; start++) {
        extension trial = *base;
        float *code = trial.parameters.code, filtered[SUBFRAME];
        codebook_effort effort = {search->track_pulses, search->plan->width, start};
        ISA(emg_codebook_search)(&problem, gain, effort, trial.indices.tracks);
        emg_code_vector(trial.indices.tracks, search->track_pulses, code);
        filter_forward(&filter->forward, code, filtered);
        gain_problem gains = {
            .pitch_energy = pitch->energy,
            .code_energy = dot_product(filtered, filtered, SUBFRAME) + ACELP_TINY_ENERGY,
            .overlap = dot_product(filtered, pitch->filtered, SUBFRAME),
            .pitch_match = pitch->correlation,
            .code_match = dot_product(code, target->backward, SUBFRAME),
        };
        trial.error += ISA(emg_gains_quantise)(&gains, predicted_level, &trial.indices);
        offer(&search->best, &trial);
    }
}

static void extend_path(subframe_search *search, path *paths, int parent) {
    const search_plan *plan = search->plan;
    emg_acelp_synthesis *state = &paths[parent].state;
    subframe_target target;
    ISA(emg_subframe_target)(search->model, state->output, boosts[search->track_pulses - 1],
                             &target);

    extension base = {.parent = parent, .error = paths[parent].error + target.energy};
    if (search->must_restart) {
        const pitch_candidate none = {.energy = ACELP_TINY_ENERGY};
        search_codes(search, &target, &none, state->predicted_level, &base);
        return;
    }

    lag_range range = lag_range_of(search->subframe, state->quarter_lag);
    int peaks[MAX_PEAKS], best = 0;
    pitch_candidate pitches[MAX_PEAKS];
    ISA(emg_open_loop_peaks)(search->lag_scores, range, plan->peaks, peaks);
    for (int i = 0; i < plan->peaks; i++) {
        ISA(emg_closed_loop_search)(state->excitation + HISTORY, target.backward,
                                    &search->model->filter, range, peaks[i], plan->reach,
                                    &pitches[i]);
        if (pitch_merit(&pitches[i]) > pitch_merit(&pitches[best])) best = i;
    }

    for (int i = 0; i < plan->peaks; i++) {
        if (i != best && !plan->code_every_peak) continue;
        base.indices.lag = (uint16_t)((pitches[i].lag - range.first) / range.step);
        search_codes(search, &target, &pitches[i], state->predicted_level, &base);
    }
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

    path paths[2][MAX_SURVIVORS];
    paths[0][0] = (path){.state = encoder->decoder.synthesis};
    subframe_search search;
    search.plan = &plans[encoder->effort];
    if (encoder->restarts_gain && encoder->effort == EMG_NORMAL) search.plan = &restarting_plan;
    search.track_pulses = encoder->decoder.pulses / TRACKS;
    for (int s = 0, count = 1; s < SUBFRAMES; s++, count = search.best.count) {
        search.subframe = s;
        search.must_restart = encoder->restarts_gain && s == 0;
        search.model = &models[s];
        search.best.count = 0;
        /* A frame leaves at once, so its last subframe must decide. */
        search.best.capacity = s == SUBFRAMES - 1 ? 1 : search.plan->survivors;
        ISA(emg_open_loop_scores)(models[s].input, search.lag_scores);
        for (int parent = 0; parent < count; parent++) extend_path(&search, paths[s % 2], parent);

        for (int i = 0; i < search.best.count; i++) {
            extension *chosen = &search.best.entries[i];
            path *next = &paths[1 - s % 2][i];
            *next = paths[s % 2][chosen->parent];
            next->indices[s] = chosen->indices;
            /* Only differences matter, and a loud subframe's error would swamp a quiet one's. */
            next->error = chosen->error - search.best.entries[0].error;
            for (int k = 0; k <= ORDER; k++) chosen->parameters.lpc[k] = lpc[k][s];
            ISA(emg_synthesise)(&next->state, s, &chosen->indices, &chosen->parameters, decoded);
        }
    }
    encoder->decoder.synthesis = paths[0][0].state;
    memcpy(frame->subframes, paths[0][0].indices, sizeof frame->subframes);
}
