/* The search of the algebraic codebook. */
#ifndef EMG_ACELP_CODEBOOK_H
#define EMG_ACELP_CODEBOOK_H

#include "acelp/pulses.h"
#include "acelp/response.h"

/* The code c that minimises |target - gain * filter(c)|^2 depends on these alone.
 * All are indexed by track, then slot, so that a track is one vector. */
typedef struct {
    _Alignas(32) float overlap[TRACKS][SLOTS][TRACKS][SLOTS]; /* of two filtered pulses */
    float half_energy[TRACKS][SLOTS];                         /* of one */
    float correlation[TRACKS][SLOTS];                         /* of one with the target */
} codebook_problem;

typedef struct {
    int track_pulses;
    int width;       /* partial codes kept at each step: 2, 4 or 8 */
    int first_track; /* different starts find different codes */
} codebook_effort;

/* `backward` is the backward-filtered target. The outer product of `discount` is taken off the
 * overlaps: what a later change of the pitch gain can absorb is not counted as error. */
EMG_KERNEL(void, emg_codebook_prepare, codebook_problem *problem, const search_filter *filter,
           const float *backward, const float *discount);

/* The gain at which unrelated pulses would have the given filtered energy. */
EMG_KERNEL(float, emg_codebook_gain, const codebook_problem *problem, float energy,
           int track_pulses);

/* Finds a code that is good at about the given gain, and gives each track's index. */
EMG_KERNEL(void, emg_codebook_search, const codebook_problem *problem, float gain,
           codebook_effort effort, uint16_t indices[TRACKS]);

#endif
